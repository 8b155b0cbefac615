#include "common/wire.hpp"
#include "controlplane/bridge/status.hpp"
#include "tests/fuzz/target.hpp"

namespace ramify::control::bridge {
namespace {

using fuzzing::require;

constexpr std::uint32_t limit = 3;
constexpr MacAddress station{{2, 0, 0, 0, 0, 1}};
constexpr std::array<std::string_view, 3> port_names{"a", "b", "c"};

/// Holds whatever is written to the data plane's own checks.
class Tables : public Platform {
public:
    void send(const std::string& /*interface*/, Octets /*packet*/) override {}
    void send_frame(const std::string& /*port*/, const Octets& frame) override {
        require(Frame::parse(frame).has_value());
    }
    void write(Update update) override { require(validate(update.entry).has_value()); }
    void read_counts(Flow /*flow*/, const std::string& /*input*/, const std::string& /*output*/,
                     std::function<void(TrafficCounts)> /*done*/) override {}
    std::chrono::system_clock::time_point wall_time() const override { return {}; }
    void log(log::Level /*level*/, std::string_view /*message*/) override {}
};

void check_round_trip(Bytes input) {
    const auto frame = Frame::parse(input);
    const auto bpdu = frame ? parse_bpdu(*frame) : std::unexpected(frame.error());
    if (const auto* config = bpdu ? std::get_if<ConfigBpdu>(&*bpdu) : nullptr) {
        require(parse_bpdu(*Frame::parse(encode(*config, station))) == bpdu);
    }
    if (const auto group = frame ? parse_report(*frame) : std::unexpected(frame.error())) {
        require(parse_report(*Frame::parse(encode_report(*group, all_bridges))) == group);
    }
}

/// Gives `body` the headers and checksums that a fuzzer would take long to find.
Octets dress(unsigned kind, Bytes body) {
    if (kind == 0) {
        OctetWriter writer;
        writer.u16(0x4242).u8(3).u16(0).bytes(body);
        const Octets payload = std::move(writer).take();
        return Frame{bridge_group_address, station, static_cast<std::uint16_t>(payload.size()),
                     payload}
            .encode();
    }
    if (kind == 1 && body.size() > 4) {
        const Octets packet = wrap({Address(body[0] * 0x0100'0000U), all_systems}, body.subspan(1));
        return Frame{Group(all_systems).mac(), station, ethernet::type_ipv4, packet}.encode();
    }
    if (kind == 2) {
        return encode_report(MacAddress::from_bits(ByteReader(body).u64()), all_bridges);
    }
    return {body.begin(), body.end()};
}

/// The input is a byte of settings, and then frames, each behind a byte for its port and its kind,
/// a pause and a size.
void check_bridge(Bytes input) {
    ByteReader reader(input);
    const unsigned choice = reader.u8();
    ControlConfig config;
    config.defaults.bridge = {.snooping = {.querier = (choice & 1U) != 0},
                              .reports = {.enabled = true},
                              .max_groups = limit};
    config.defaults.bridge_port = {.edge = (choice & 2U) != 0, .fast_leave = (choice & 4U) != 0};
    std::vector<Attachment> all{{{"br0", BridgeLink{}}, station, true}};
    for (const std::string_view name : port_names) {
        all.push_back({{.name = std::string(name), .bridge = "br0"},
                       station,
                       true,
                       0,
                       PortState::forwarding});
    }
    Scheduler scheduler;
    Tables tables;
    Router router(config, scheduler, tables);
    router.set_interfaces(all);
    while (!reader.rest().empty()) {
        const unsigned what = reader.u8();
        const std::string_view port = port_names.at(what % port_names.size());
        scheduler.advance_to(scheduler.now() + std::chrono::milliseconds(100) * reader.u8());
        router.set_link(port, what < 0xf0);
        router.receive(port, dress(what / 4 % 4, reader.take(reader.u8())));
        const BridgeStatus status = list_bridges(router).front();
        require(status.groups <= limit && status.root <= status.id &&
                status.root_port.empty() == (status.root == status.id));
    }
    scheduler.advance_to(scheduler.now() + std::chrono::seconds(41));
    require(list_bridges(router).front().root_port.empty());
    router.set_interfaces({});
    require(!scheduler.next_deadline());
}

}  // namespace
}  // namespace ramify::control::bridge

void ramify::fuzzing::run(Bytes input) {
    control::bridge::check_round_trip(input);
    control::bridge::check_bridge(input);
}
