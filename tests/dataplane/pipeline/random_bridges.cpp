// The part of RandomWorld that makes up bridges and their frames.
#include "tests/dataplane/pipeline/random_world.hpp"

namespace ramify::test {

std::vector<Change> RandomWorld::start_bridging() {
    has_bridges_ = true;
    std::vector<Change> changes;
    for (const char* command : {
             "interface del p0",
             "interface del p1",
             "interface del p3",
             "bridge add b0 --no-stp --mac 02:11:22:33:44:50",
             "bridge add b1 --no-stp --mac 02:11:22:33:44:51",
             "interface add p0 --port p0 --bridge b0",
             "interface add p1 --port p1 --bridge b0",
             "interface add p3 --port p3 --bridge b0",
             "interface add p2.1 --parent p2 --vlan 1 --bridge b0",
             "interface add p2.2 --parent p2 --vlan 2 --bridge b1",
             "interface add p0.1 --parent p0 --vlan 1 --bridge b1",
             "interface add p3.2 --parent p3 --vlan 2 --bridge b1",
         }) {
        changes.push_back(test::change(command));
    }
    return changes;
}

std::string RandomWorld::bridge_name() {
    return one_in(4) ? "b1" : "b0";
}

MacAddress RandomWorld::station() {
    return mac_of_port(pick({97, 98, 99, 99, 96, 95}));
}

MacAddress RandomWorld::ethernet_group() {
    return MacAddress::from_bits(pick<std::uint64_t>(
        {0x0300'0000'0001, 0x0700'0000'0001, 0x3333'0000'0001, 0x0100'5e01'0101}));
}

Interface RandomWorld::bridge() {
    Interface made = interface();
    made.name = bridge_name();
    BridgeLink link{.mac = mac_of_port(0x50 + made.name[1] - '0'), .stp = one_in(5)};
    link.ageing_time = std::chrono::seconds(pick({4, 20, 300}));
    link.max_addresses = pick({2U, 100U, 100U, 100U});
    if (one_in(4)) {
        link.single_segment = value_or_throw(
            MacBlock::parse(pick({"05:00:00:00:00:00/05:00:00:00:00:00", "01:00:5e:01:00:00/32"})));
    }
    made.link = link;
    return made;
}

Change RandomWorld::bridge_change() {
    const std::string port =
        one_in(3) ? fmt::format("p{}.{}", below(4), 1 + below(2)) : fmt::format("p{}", below(4));
    Change made{{one_in(4) ? Operation::erase : Operation::put}};
    switch (below(12)) {
        case 0:
            made.entry = bridge();
            break;
        case 1:
            made.entry = Interface{.name = port,
                                   .link = PortLink{port},
                                   .mtu = pick<std::uint16_t>({0, 0, 299, 1500}),
                                   .bridge = bridge_name()};
            if (port.size() > 2) {
                std::get<Interface>(made.entry).link =
                    VlanLink{port.substr(0, 2), static_cast<std::uint16_t>(port.back() - '0')};
            }
            break;
        case 2:
            made.entry = BridgePort{
                port, one_in(2) ? PortState::forwarding : static_cast<PortState>(below(3)),
                pick({0U, 0U, 1U})};
            break;
        case 3:
            made.entry = BridgeControl{bridge_name(), !one_in(3),
                                       one_in(2),     static_cast<UnknownGroups>(below(3)),
                                       one_in(6),     std::chrono::seconds(pick({0, 0, 2, 6}))};
            break;
        case 4:
        case 5:
            made.entry =
                BridgeMember{{port,
                              pick({BridgeGroup{Group(group())}, BridgeGroup{Group(group())},
                                    BridgeGroup{ethernet_group()}, BridgeGroup{}}),
                              pick({"", "igmp"})}};
            break;
        case 6:
            made.operation = one_in(3) ? Operation::put : Operation::erase;
            made.entry = BridgeAddress{{bridge_name(), station()}, port};
            break;
        default:
            made = change();
            // A burst's raised frames are routed after its others, which a bucket would show.
            if (auto* route = std::get_if<Mroute>(&made.entry)) {
                route->policer.reset();
            }
    }
    return made;
}

Octets RandomWorld::protocol_frame(std::optional<std::uint16_t> tag) {
    Datagram packet = datagram(
        "10.0.0.2", pick({"224.0.0.1", "224.0.0.5", "224.0.0.13", "224.0.0.22", "232.1.1.1"}), 0,
        pick<std::size_t>({28, 28, 28, 23}));
    packet.protocol = pick<std::uint8_t>({2, 2, 2, 89, 103});
    packet.data[0] = pick<std::uint8_t>(
        {0x11, 0x12, 0x13, 0x14, 0x16, 0x17, 0x1f, 0x20, 0x20, 0x22, 0x30, 0x31, 0x32});
    packet.data[1] = below(2);
    packet.flags = one_in(12) ? Datagram::more_fragments : 0;
    packet.options = one_in(2) ? Octets{148, 4, 0, 0} : Octets();
    return frame_of(packet, tag);
}

/// What the router sends to a neighbour follows the stations that the whole burst has taught the
/// bridge. So neighbours speak alone, and never in a packet that is routed.
std::vector<Octets> RandomWorld::bridge_frames(std::size_t port) {
    const auto put = [](Octets& frame, std::size_t at, MacAddress mac) {
        std::ranges::copy(mac.bytes, &frame[at]);
    };
    if (one_in(8)) {
        Octets frame = frame_of(datagram("10.0.0.2", "224.0.0.251"), below(3));
        put(frame, 6, mac_of_port(20 + below(3)));
        return {frame};
    }
    const bool is_odd = one_in(2);
    std::vector<Octets> made = frames(port);
    for (Octets& frame : made) {
        if (is_odd && one_in(4)) {
            frame =
                protocol_frame(one_in(3) ? std::optional<std::uint16_t>(below(4)) : std::nullopt);
        }
        if (frame.size() < 18) {
            continue;
        }
        put(frame, 6, station());
        if ((frame[0] & 1U) == 0 && !one_in(8)) {
            put(frame, 0, one_in(2) ? station() : mac_of_port(pick({0x50, 0x50, 0x51})));
        }
        switch (is_odd ? below(24) : SIZE_MAX) {
            case 0:
                put(frame, 6, pick({MacAddress(), ethernet_group(), mac_of_port(0x50)}));
                break;
            case 1:
                put(frame, 0,
                    MacAddress::from_bits(bridge_group_address.bits() + pick({0, 0, 1, 15, 16})));
                break;
            case 2:
                put(frame, 0, pick({MacAddress(), MacAddress::broadcast(), ethernet_group()}));
                break;
            case 3:
                put(frame, 0, ethernet_group());
                frame[12] = 0x86;
                break;
            case 4:  // A tag within its own, if it has one.
                frame.insert(frame.begin() + (frame[12] == 0x81 ? 16 : 12),
                             {0x81, 0, 0x20, pick<std::uint8_t>({0, 7})});
                break;
            default:
                break;
        }
    }
    return made;
}

}  // namespace ramify::test
