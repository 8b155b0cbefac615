// The input is a script for a whole router: messages from a few neighbours, link changes, flows and
// the passing of time. Whatever it does must stay valid.
#include "controlplane/node.hpp"

#include "controlplane/border/packet.hpp"
#include "controlplane/dvmrp/packet.hpp"
#include "controlplane/dvmrp/packet_rfc1075.hpp"
#include "controlplane/dvmrp/status.hpp"
#include "tests/fuzz/target.hpp"

namespace ramify::fuzzing {
namespace {

using namespace control;
using namespace control::dvmrp;

class Checker final : public Platform {
public:
    void send(const std::string& /*interface*/, Octets packet) override {
        require(Message::parse(packet).has_value());
    }
    void write(Update update) override {
        require(update.operation == Operation::erase || validate(update.entry).has_value());
    }
    void read_counts(Flow /*flow*/, const std::string& /*input*/, const std::string& /*output*/,
                     std::function<void(TrafficCounts)> done) override {
        readers.push_back(std::move(done));
    }
    std::chrono::system_clock::time_point wall_time() const override { return {}; }
    void log(log::Level /*level*/, std::string_view /*message*/) override {}

    std::vector<std::function<void(TrafficCounts)>> readers;
};

/// Links 0 and 1 speak version 3 in two domains, link 2 RFC 1075, and link 3 is static.
ControlConfig configuration() {
    ControlConfig config{.log_level = log::Level::error};
    config.defaults.protocol = ProtocolKind::dvmrp;
    config.interfaces["2"] = config.defaults;
    config.interfaces["2"].dvmrp.version = DvmrpVersion::rfc1075;
    config.interfaces["3"] = {};
    config.interfaces["1"] = {ProtocolKind::dvmrp, config.domains.size()};
    config.domains.push_back({"second", ProtocolKind::dvmrp});
    config.dvmrp.max_routes = 12;
    config.dvmrp.max_prunes = 8;
    return config;
}

Address station(unsigned link, unsigned host) {
    return Address(0x0a00'0000 | link << 8U | host);
}

Interface interface(unsigned link, unsigned host) {
    const std::string name = std::to_string(link);
    return {.name = name,
            .link = PortLink{name},
            .addresses = {{station(link, host), 24}},
            .mtu = 1500};
}

/// Well-formed messages about a few networks, which random bytes would seldom be.
Octets message(unsigned kind, unsigned link, Flow flow, std::uint8_t value) {
    const Prefix network(flow.source, (value & 8U) != 0 ? 16 : 24);
    const Advert advert{network, static_cast<Reach>(value % 3),
                        static_cast<std::uint8_t>(1 + (value >> 4U))};
    const Subject subject{flow.source, flow.group, (value & 1U) != 0 ? 32 : network.length()};
    const std::chrono::seconds time(value);
    if (link == 3) {
        return border::Hello{{flow.source, static_cast<std::uint8_t>(value >> 4U)}, time}
            .serialise();
    }
    if (link == 2) {
        const std::array<rfc1075::Packet, 5> packets{
            rfc1075::Request(), rfc1075::Response{{advert}},
            rfc1075::NonMembership{{{flow.group, time}}}, rfc1075::Cancellation{{flow.group}},
            rfc1075::Request{{flow.source}}};
        return rfc1075::serialise(packets.at(kind));
    }
    const std::array<Packet::Body, 5> bodies{
        Probe{value & 1U, {station(link, value < 240 ? 2 : 9)}}, Report{{advert}},
        Prune{subject, time}, Graft{subject}, GraftAck{subject}};
    return Packet{bodies.at(kind), capability::ours}.serialise();
}

void step(ByteReader& script, Node& node) {
    const unsigned action = script.u8() % 12;
    const unsigned choice = script.u8();
    const std::uint8_t value = script.u8();
    const unsigned link = choice & 3U;
    const std::string name = std::to_string(link);
    const Address peer = station(link, (choice & 4U) != 0 ? 1 : 3);
    const Flow flow{station(choice >> 3U & 7U, 7), Group(Address(0xef00'0001 + (choice >> 6U)))};
    Core& core = node.core();
    if (action < 5) {
        node.receive(name, {}, wrap({peer, all_dvmrp_routers}, message(action, link, flow, value)));
    } else if (action == 5) {
        if (const Bytes body = script.take(value); body.size() >= 4) {
            node.receive(name, {}, wrap({peer, station(link, 2)}, body));
        }
    } else if (action == 6) {
        const std::uint8_t type = (value & 1U) != 0 ? 0x16 : 0x17;  // IGMP's report and leave.
        const Octets body =
            std::move(OctetWriter().u8(type).u8(0).u16(0).u32(flow.group.address().bits())).take();
        node.receive(name, {}, wrap({peer, flow.group.address()}, body));
    } else if (action == 7) {
        core.mroutes.find(flow) != nullptr ? core.mroutes.unwanted(flow)
                                           : void(core.mroutes.miss(flow));
    } else if (action == 8) {
        core.mroutes.idle(flow);
    } else if (action == 9) {
        value == 0 ? core.links.remove(name)
                   : core.links.set(interface(link, value > 240 ? 4 : 2), value > 9);
    } else {
        core.scheduler.advance_to(core.now() + std::chrono::milliseconds(value * value));
    }
}

}  // namespace

void run(Bytes input) {
    const ControlConfig config = configuration();
    Scheduler scheduler;
    Checker platform;
    Node node(config, scheduler, platform, 1);
    for (unsigned link = 0; link < 4; ++link) {
        node.core().links.set(interface(link, 2), true);
    }
    for (ByteReader script(input); !script.rest().empty();) {
        step(script, node);
        for (const auto& done : std::exchange(platform.readers, {})) {
            done({});
        }
        scheduler.advance_to(scheduler.now());
    }
    require(list_routes(node.dvmrp(), {}, SIZE_MAX).size() == usage_of(node.dvmrp()).routes);
    require(list_prunes(node.dvmrp(), {}, SIZE_MAX).size() <=
            std::size_t{2} * config.dvmrp.max_prunes);
}

}  // namespace ramify::fuzzing
