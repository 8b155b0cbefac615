#include "tests/dataplane/pipeline/random_world.hpp"

#include "common/reunite_wire.hpp"

namespace ramify::test {

std::string RandomWorld::interface_name() {
    if (has_bridges_ && !one_in(3)) {
        return one_in(3) ? "p2" : bridge_name();
    }
    if (one_in(4)) {
        return fmt::format("t{}", below(4));
    }
    return one_in(3) ? fmt::format("p{}.{}", below(4), 1 + below(2)) : fmt::format("p{}", below(4));
}

Address RandomWorld::source() {
    return address(pick({"10.0.0.2", "10.0.1.2", "10.0.2.200", "198.51.100.7"}));
}

Address RandomWorld::group() {
    return address(pick({"232.1.1.1", "232.129.1.1", "239.255.0.1", "239.192.0.1", "224.0.1.1"}));
}

/// Among them are a subnet's broadcast address and the tunnels' ends.
Address RandomWorld::destination() {
    return address(
        pick({"10.0.1.2", "10.0.1.2", "10.0.1.255", "10.0.2.200", "198.51.100.7", "10.0.0.1"}));
}

TunnelLink RandomWorld::tunnel(std::size_t number) {
    constexpr std::array kinds{TunnelKind::ipip, TunnelKind::gre, TunnelKind::gre,
                               TunnelKind::source_route};
    return {kinds.at(number), address("10.0.0.1"),
            address(number % 2 == 0 ? "198.51.100.7" : "10.0.1.2"),
            number == 2 ? std::optional(7U) : std::nullopt,
            number == 3 ? TunnelLink::default_ttl : pick<std::uint8_t>({1, 64})};
}

Entry RandomWorld::unicast_entry() {
    const auto name = [&] {
        return has_bridges_ || one_in(3) ? interface_name() : fmt::format("p{}", below(3));
    };
    if (one_in(8)) {
        return HostInterface{name()};
    }
    if (one_in(2)) {
        return Neighbor{{name(), address(pick({"10.0.1.2", "10.0.9.9"}))},
                        mac_of_port(20 + below(3))};
    }
    UnicastRoute route{{destination(), pick<std::uint8_t>({0, 0, 8, 23, 24, 32})}};
    if (one_in(6)) {
        route.action = pick({RouteAction::host, RouteAction::discard});
        return route;
    }
    for (auto left = pick<std::size_t>({1, 1, 2, 3}); left > 0; --left) {
        route.next_hops.push_back(
            {name(), one_in(4) ? std::nullopt : std::optional(address("10.0.9.9"))});
    }
    return route;
}

Interface RandomWorld::interface() {
    Interface made{.name = interface_name()};
    const std::string port = made.name.substr(0, 2);
    made.link = PortLink{port};
    if (made.name[0] == 't') {
        made.link = tunnel(made.name[1] - '0');
    } else if (made.name[0] == 'p' && made.name != port) {
        made.link = VlanLink{port, static_cast<std::uint16_t>(made.name.back() - '0')};
    }
    for (std::size_t left = below(3); left > 0; --left) {
        made.addresses.push_back({Address(source().bits() ^ 1U), pick<std::uint8_t>({16, 24, 31})});
    }
    made.mtu = pick<std::uint16_t>({0, 0, 0, 0, 68, 299, 1500});
    made.ttl_threshold = pick<std::uint8_t>({0, 1, 1, 1, 1, 3, 32});
    made.reunite = one_in(2);
    if (one_in(6)) {
        made.boundaries.emplace_back(group(), pick<std::uint8_t>({6, 8, 14, 32}));
    }
    while (one_in(6)) {
        made.group_filter.push_back({{group(), pick<std::uint8_t>({4, 8, 32})}, one_in(2)});
    }
    return made;
}

Mroute RandomWorld::mroute() {
    Mroute made{.key = {source(), {group(), 32}}};
    if (one_in(3)) {
        made.key = {std::nullopt, {group(), pick<std::uint8_t>({4, 8, 9, 17, 31, 32, 32})}};
    }
    made.accept = pick({Accept::input, Accept::input, Accept::rpf, Accept::io_set});
    if (made.accept == Accept::input) {
        made.input = one_in(2) && !has_bridges_ ? "p0" : interface_name();
        if (one_in(4)) {
            made.input_mac = mac_of_port(pick({98, 99}));
        }
    }
    for (std::size_t left = below(7); left > 0; --left) {
        const std::string name = interface_name();
        if (name != made.input && std::ranges::count(made.outputs, name, &Output::interface) == 0) {
            made.outputs.push_back({name, pick<std::uint8_t>({0, 0, 0, 0, 2, 63, 64})});
        }
    }
    made.others_miss = made.accept == Accept::io_set && one_in(2);
    if (one_in(4)) {  // At these rates a byte takes a whole number of ticks.
        made.policer = Policer{pick<std::uint64_t>({8000, 8000, 8'000'000}),
                               pick<std::uint32_t>({0, 1, 92, 5000})};
    }
    return made;
}

Change RandomWorld::change() {
    Change made;
    made.operation = one_in(4) ? Operation::erase : Operation::put;
    if (one_in(3)) {
        made.entry = unicast_entry();
    } else if (one_in(2)) {
        made.entry = mroute();
    } else if (one_in(3)) {
        const Prefix prefix(source(), pick<std::uint8_t>({0, 8, 16, 23, 24, 25, 32}));
        made.entry = RpfRoute{prefix, interface_name()};
    } else {
        made.entry = interface();
    }
    return made;
}

Octets RandomWorld::options() {
    Octets made;
    do {
        const auto type = pick<std::uint8_t>({1, 7, 7, 68, 68, 68, 148, 131, 137, 30, 0});
        const auto length = pick<std::uint8_t>({2, 3, 4, 7, 8, 11, 12});
        const auto pointer = pick<std::uint8_t>({3, 4, 4, 5, 5, 8, 9, 13});
        const auto flags = pick<std::uint8_t>({0, 1, 2, 3, 3, 0xe0, 0xf1});
        Octets option{type, length, pointer, flags, 10, 0, pick<std::uint8_t>({0, 1}), 3};
        option.resize(type == 1 ? 1 : length);
        made.insert(made.end(), option.begin(), option.end());
    } while (one_in(2));
    made.resize(std::min<std::size_t>(40, (made.size() + 3) / 4 * 4));
    return made;
}

Datagram RandomWorld::clean_datagram() {
    Datagram made = datagram("1.1.1.1", "225.1.1.1", below(0x1'0000),
                             pick<std::size_t>({20, 46, 46, 50, 51, 68, 257, 300, 1500, 1501}));
    made.source = source();
    made.destination = group();
    made.ttl = pick<std::uint8_t>({2, 3, 4, 32, 33, 64, 64, 64, 255});
    made.flags = one_in(4) ? Datagram::dont_fragment : 0;
    return made;
}

Datagram RandomWorld::odd_datagram() {
    Datagram made = clean_datagram();
    switch (below(8)) {
        case 0:
            made.ttl = below(2);
            break;
        case 1:
            made.source = address(pick({"0.0.0.0", "127.0.0.1", "232.1.1.1", "255.255.255.255"}));
            break;
        case 2:  // The last is a (*,G) route's group without its top bit.
            made.source = one_in(2) ? Address() : made.source;
            made.destination = address(pick({"224.0.0.1", "224.0.0.255", "10.0.0.3",
                                             "255.255.255.255", "127.0.0.1", "104.1.1.1"}));
            [[fallthrough]];
        case 3:
            made.protocol = pick<std::uint8_t>({2, 89, 103, 17});
            break;
        case 4:
            made.flags = below(8);
            made.offset = pick<std::size_t>({0, 8, 1480, 64'032, 65'528});
            made.type_of_service = below(256);
            break;
        default:
            made.options = options();
    }
    return made;
}

Datagram RandomWorld::in_a_tunnel(const Datagram& packet) {
    TunnelLink link = tunnel(below(4));
    std::swap(link.local, link.remote);
    if (packet.options.size() > 28) {
        return packet;
    }
    Datagram made = packet.wrapped(link);
    made.identification = below(0x1'0000);
    switch (below(16)) {
        case 0:
            made.source = source();
            break;
        case 1:
            made.flags = Datagram::more_fragments;
            break;
        case 2:
            if (!made.data.empty()) {
                made.data[below(std::min<std::size_t>(made.data.size(), 8))] ^= 1U << below(8);
            }
            break;
        case 3:
            made.data.resize(below(12));
            break;
        case 4:  // As a router on the way may leave them.
            std::ranges::rotate(made.options,
                                made.options.begin() + (made.options.empty() ? 0 : 1));
            break;
        case 5:
            return in_a_tunnel(made);
        default:
            break;
    }
    return made;
}

void RandomWorld::damage(Octets& frame, std::size_t port) {
    switch (below(5)) {
        case 0:
            frame.resize(below(frame.size()));
            break;
        case 1:
            frame.resize(frame.size() + 1 + below(30), 0xaa);
            break;
        case 2:
            std::ranges::copy(
                pick({mac_of_port(port), mac_of_port(9), MacAddress::broadcast(), Group().mac()})
                    .bytes,
                frame.begin());
            break;
        case 3:
            frame[13] = 6;
            break;
        default:
            frame[below(34)] ^= 1U << below(8);
    }
}

std::vector<Octets> RandomWorld::frames(std::size_t port) {
    // The fast paths take whole bursts, so some bursts must be entirely sound and alike.
    const bool one_flow = one_in(2);
    const bool one_length = one_in(2);
    const bool sound = one_in(2);
    const bool tagged = one_in(3);
    const bool mixed = one_in(2);
    const Datagram model = clean_datagram();
    std::vector<Octets> made;
    for (auto left = pick<std::size_t>({1, 2, 9, 40, 150}); left > 0; --left) {
        Datagram packet = sound || one_in(2) ? clean_datagram() : odd_datagram();
        if (one_flow && packet.destination.is_multicast()) {
            packet.source = model.source;
            packet.destination = model.destination;
        }
        if (one_length) {
            packet.data.resize(model.data.size());
        }
        if (mixed && one_in(2)) {
            packet.destination = destination();
        }
        if (mixed && one_in(3)) {
            packet = in_a_tunnel(packet);
        }
        made.push_back(tagged && !one_in(4)
                           ? frame_of(packet, pick<std::uint16_t>({0, 1, 1, 2, 0xe002, 3}))
                           : frame_of(packet));
        if (!packet.destination.is_multicast()) {
            std::ranges::copy(mac_of_port(port).bytes, made.back().begin());
        }
        if (!sound && one_in(4)) {
            damage(made.back(), port);
        }
    }
    return made;
}

MftKey RandomWorld::mft_key() {
    return {endpoint(pick({"10.0.0.2:5000", "10.0.0.2:5000", "10.0.2.200:5000"})),
            {destination(), pick<std::uint16_t>({6000, reunite_wire::router_port})}};
}

MftEntry RandomWorld::mft_entry() {
    MftEntry made{mft_key()};
    if (one_in(3)) {
        made.input = one_in(2) ? "p0" : interface_name();
    }
    const bool with_sources = one_in(5);
    for (auto left = pick<std::uint16_t>({0, 1, 3, 4, 5, 9}); left > 0; --left) {
        made.receivers.push_back({{destination(), static_cast<std::uint16_t>(left * 7001)}});
        if (with_sources && !one_in(3)) {
            made.receivers.back().source = address(pick({"10.0.0.1", "10.0.3.1"}));
        }
    }
    if (one_in(4)) {
        MftGateway& gateway = made.gateway.emplace(Endpoint{group(), 5004});
        for (std::size_t left = below(4); left > 0; --left) {
            gateway.outputs.push_back(interface_name());
        }
    }
    return made;
}

Change RandomWorld::reunite_change() {
    if (one_in(3)) {
        return change();
    }
    return {
        {one_in(5) ? Operation::erase : Operation::put, one_in(2) ? mft_entry() : unicast_entry()}};
}

Octets RandomWorld::reunite_payload() {
    Octets made(pick<std::size_t>({0, 7, 18, 18, 19, 24, 40, 229, 272, 1472, 1473}));
    std::ranges::generate(made, [&] { return below(256); });
    ByteWriter writer(made);
    if (one_in(8)) {
        writer.bytes(reunite_wire::signature);
    } else if (made.size() >= reunite_wire::DataHeader::size && !one_in(8)) {
        const auto offset = pick<std::uint16_t>({0, 0, 8, 63'000});
        const std::size_t end = offset + made.size() - reunite_wire::DataHeader::size;
        const reunite_wire::DataHeader header{
            .piece = static_cast<std::uint8_t>(offset != 0 ? 3 : 0),
            .stream = pick({0U, 9U}),
            .sequence = static_cast<std::uint32_t>(below(40) + pick({0U, 1024U, 0xffff'0000U})),
            .offset = offset,
            .length = static_cast<std::uint16_t>(end + pick({0, 0, 100})),
        };
        header.write(writer);
    }
    return made;
}

Datagram RandomWorld::reunite_datagram(const MftKey& key, bool sound) {
    const bool names_root = !sound && one_in(4);
    const Endpoint from{
        names_root ? address(pick({"10.0.7.7", "10.0.7.7", "127.0.0.1"})) : key.root.address,
        key.root.port};
    Datagram made = udp_datagram(from, key.destination, reunite_payload());
    made.identification = below(0x1'0000);
    made.type_of_service = below(256);
    made.flags = one_in(4) ? Datagram::dont_fragment : 0;
    if (one_in(4)) {
        made.data[6] = made.data[7] = 0;
    }
    switch (sound ? SIZE_MAX : below(14)) {
        case 0:
            made.ttl = below(3);
            break;
        case 1:
            made.flags = Datagram::more_fragments;
            made.offset = pick({0, 0, 8});
            break;
        case 2:
            made.protocol = pick<std::uint8_t>({6, 6, 1, 89});
            break;
        case 3:
            made.data[below(8)] ^= 1U << below(8);
            break;
        case 4:
            made.data.resize(below(9));
            break;
        case 5:
            made.options = options();
            break;
        case 6:
            made.options = Octets(pick({32, 36}), 1);
            break;
        default:
            break;
    }
    if (names_root) {
        const Octets others = std::exchange(made.options, Octets(reunite_wire::root_option_size));
        ByteWriter writer(made.options);
        reunite_wire::write_root_option(writer, key.root.address);
        made.options[2] += one_in(8) ? 1 : 0;
        made.options.insert(one_in(2) ? made.options.begin() : made.options.end(), others.begin(),
                            others.size() <= 32 ? others.end() : others.begin());
    }
    return made;
}

std::vector<Octets> RandomWorld::reunite_frames(std::size_t port) {
    const bool one_flow = one_in(3);
    const bool sound = one_in(2);
    const bool tagged = one_in(4);
    const MftKey key = mft_key();
    std::vector<Octets> made;
    for (auto left = pick<std::size_t>({1, 2, 9, 9, 40, 150}); left > 0; --left) {
        Datagram packet = reunite_datagram(one_flow ? key : mft_key(), sound);
        if (!sound && one_in(8)) {
            packet = one_in(3) ? datagram("10.0.0.2", "232.1.1.1") : in_a_tunnel(packet);
        }
        made.push_back(tagged ? frame_of(packet, below(3)) : frame_of(packet));
        if (!packet.destination.is_multicast()) {
            std::ranges::copy(mac_of_port(port).bytes, made.back().begin());
        }
        if (!sound && one_in(8)) {
            damage(made.back(), port);
        }
    }
    return made;
}

}  // namespace ramify::test
