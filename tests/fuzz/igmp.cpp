#include "controlplane/igmp/packet.hpp"
#include "controlplane/igmp/router.hpp"
#include "controlplane/igmp/status.hpp"
#include "tests/fuzz/target.hpp"

namespace ramify::control::igmp {
namespace {

using fuzzing::require;

constexpr std::uint16_t mtu = 68;
constexpr std::uint32_t limit = 3;

/// Holds whatever is sent to the MTU and to our own parser.
class Wire : public Platform {
public:
    void send(const std::string& /*interface*/, Octets packet) override {
        const auto message = Message::parse(packet);
        require(packet.size() <= mtu && message && parse(message->body));
    }
    void write(Update /*update*/) override {}
    void read_counts(Flow /*flow*/, const std::string& /*input*/, const std::string& /*output*/,
                     std::function<void(TrafficCounts)> /*done*/) override {}
    std::chrono::system_clock::time_point wall_time() const override { return {}; }
    void log(log::Level /*level*/, std::string_view /*message*/) override {}
};

bool can_be_sent(const Packet& packet) {
    const auto* report = std::get_if<Report>(&packet);
    return report == nullptr ||
           (!report->records.empty() &&
            std::ranges::count(report->records, RecordType::unknown, &Record::type) == 0);
}

void check_round_trip(Bytes body) {
    if (const auto packet = parse(body); packet && can_be_sent(*packet)) {
        const std::size_t room = body.size() + 20;
        const auto again =
            std::visit([&](const auto& each) { return encode(each, room); }, *packet);
        require(again.size() == 1 && parse(again[0].body) == packet);
    }
}

ControlConfig make_config(unsigned choice) {
    ControlConfig config;
    IgmpSettings& settings = config.defaults.igmp;
    settings.version = 3 - (choice % 3);
    settings.fast_leave = (choice & 0x80U) != 0;
    settings.max_groups = settings.max_sources = limit;
    settings.join_groups = {{Group(Address(0xefef'efef))}};
    return config;
}

/// The input is a byte of settings, and then messages, each behind its sender, a pause and a size.
void check_router(Bytes input) {
    ByteReader reader(input);
    const ControlConfig config = make_config(reader.u8());
    Scheduler scheduler;
    Wire wire;
    Core core(config, scheduler, wire, 1);
    Router router(core);
    core.links.set({.name = "lan", .addresses = {{Address(0x0a00'0080), 24}}, .mtu = mtu}, true);
    while (!reader.rest().empty()) {
        const Address sender(0x0a00'0000U + reader.u8());
        scheduler.advance_to(scheduler.now() + std::chrono::milliseconds(100) * reader.u8());
        if (const Bytes body = reader.take(reader.u8()); body.size() >= 4) {
            router.receive(*core.links.find("lan"), {{sender, all_systems}, body});
        }
        const auto groups = list_groups(router, {}, limit + 1);
        require(groups.size() <= limit && groups.size() == core.members.all().size());
        for (const GroupStatus& group : groups) {
            require(group.sources.size() <= limit);
        }
    }
    scheduler.advance_to(scheduler.now() + std::chrono::seconds(30));
    core.links.set(core.links.find("lan")->entry, false);
    // The longest membership interval that a querier can ask for is under three days.
    scheduler.advance_to(scheduler.now() + std::chrono::days(3));
    require(!scheduler.next_deadline() && list_interfaces(router).at(0).groups == 0);
}

}  // namespace
}  // namespace ramify::control::igmp

void ramify::fuzzing::run(Bytes input) {
    control::igmp::check_round_trip(input);
    control::igmp::check_router(input);
}
