#include "controlplane/sim/reference_forwarder.hpp"

#include <algorithm>
#include <ranges>

#include "common/bytes.hpp"

namespace ramify::reference {
namespace {

unsigned word_at(const Octets& frame, std::size_t at) {
    return (frame[at] * 256U) + frame[at + 1];
}

std::uint16_t vlan_of(const Interface& interface) {
    const auto* vlan = std::get_if<VlanLink>(&interface.link);
    return vlan != nullptr ? vlan->id : 0;
}

std::optional<DropReason> check_scope(const Interface& interface, Address group) {
    for (const Prefix boundary : interface.boundaries) {
        if (boundary.contains(group) ||
            (scoped_groups.contains(boundary) && local_scope.contains(group))) {
            return DropReason::boundary;
        }
    }
    for (const GroupRule& rule : interface.group_filter) {
        if (rule.groups.contains(group)) {
            return rule.allow ? std::nullopt : std::optional(DropReason::group_filter);
        }
    }
    return std::nullopt;
}

std::optional<DropReason> check_routable(const Interface& input, const Datagram& packet) {
    if (!packet.destination.is_multicast()) {
        return DropReason::no_unicast_route;
    }
    if (!packet.has_sound_options()) {
        return DropReason::bad_option;
    }
    if (packet.has_strict_source_route()) {
        return DropReason::strict_source_route;
    }
    if (packet.ttl < 2) {
        return DropReason::ttl_expired;
    }
    if (const auto barred = check_scope(input, packet.destination)) {
        return barred;
    }
    return packet.source.is_routable_source() ? std::nullopt
                                              : std::optional(DropReason::martian_source);
}

Octets frame_for(const Datagram& packet, MacAddress source, std::uint16_t vlan) {
    const Octets body = packet.serialise();
    Octets frame(body.size() + (vlan != 0 ? 18 : 14));
    ByteWriter writer(frame);
    writer.bytes(Group(packet.destination).mac().bytes).bytes(source.bytes);
    if (vlan != 0) {
        writer.u16(0x8100).u16(vlan);
    }
    writer.u16(0x0800).bytes(body);
    return frame;
}

}  // namespace

void Forwarder::apply(const Update& update) {
    const auto change = [&](auto& table, const auto& key, const auto& value) {
        if (update.operation == Operation::put) {
            table.insert_or_assign(key, value);
        } else {
            table.erase(key);
        }
    };
    std::visit(Overloaded{
                   [&](const Interface& each) { change(interfaces_, each.name, each); },
                   [&](const Mroute& each) { change(routes_, each.key, each); },
                   [&](const RpfRoute& each) { change(rpf_routes_, each.prefix, each.interface); },
                   [](const auto&) {},
               },
               update.entry);
}

Outcome Forwarder::receive(const std::string& port, Octets frame, std::uint32_t time) const {
    Outcome outcome;
    const auto refuse = [&](DropReason reason) {
        const Interface* untagged = find_interface(port, 0);
        outcome.input = untagged != nullptr ? untagged->name : "";
        outcome.drops.push_back({outcome.input, reason});
        return outcome;
    };
    const bool tagged = frame.size() >= 14 && word_at(frame, 12) == 0x8100;
    if (frame.size() < (tagged ? 18 : 14)) {
        return refuse(DropReason::truncated);
    }
    const std::uint16_t vlan = tagged ? word_at(frame, 14) % 4096 : 0;
    const Interface* input = find_interface(port, vlan);
    if (input == nullptr) {
        return refuse(vlan != 0 ? DropReason::unknown_vlan : DropReason::no_interface);
    }
    if (tagged) {
        frame.erase(frame.begin() + 12, frame.begin() + 16);
    }
    outcome.input = input->name;
    receive_on(*input, std::move(frame), time, outcome);
    return outcome;
}

void Forwarder::receive_on(const Interface& input, Octets frame, std::uint32_t time,
                           Outcome& outcome) const {
    MacAddress destination;
    std::copy_n(frame.begin(), 6, destination.bytes.begin());
    const unsigned type = word_at(frame, 12);
    if (!destination.is_multicast() && destination != ports_.at(port_of(input)).mac) {
        outcome.drops.push_back({input.name, DropReason::other_host});
        return;
    }
    if (type != 0x0800) {
        outcome.punt = {type == 0x0806 ? PuntClass::arp : PuntClass::other_protocol, frame};
        return;
    }
    const auto packet = Datagram::parse({frame.begin() + 14, frame.end()});
    if (!packet) {
        outcome.drops.push_back({input.name, packet.error()});
    } else if (const auto kind = punt_class(*packet, destination)) {
        frame.resize(14 + packet->length());
        outcome.punt = {*kind, frame};
    } else if (const auto reason = check_routable(input, *packet)) {
        outcome.drops.push_back({input.name, *reason});
    } else {
        MacAddress station;
        std::copy_n(frame.begin() + 6, 6, station.bytes.begin());
        route(input, station, *packet, time, outcome);
    }
}

void Forwarder::route(const Interface& input, MacAddress station, const Datagram& packet,
                      std::uint32_t time, Outcome& outcome) const {
    const Mroute* route = find_route(packet.source, packet.destination);
    if (route == nullptr) {
        outcome.drops.push_back({input.name, DropReason::no_route});
        return;
    }
    outcome.route = route->key;
    outcome.length = packet.length();
    if (route->input_mac && route->input_mac != station) {
        outcome.drops.push_back({input.name, DropReason::wrong_input});
        return;
    }
    if (const auto reason = check_input(*route, packet.source, input.name)) {
        outcome.drops.push_back({input.name, *reason});
        return;
    }
    outcome.accepted = true;
    for (const Output& output : route->outputs) {
        if (output.interface != input.name) {
            send(output, packet, time, outcome);
        }
    }
    if (outcome.sent.empty() && outcome.drops.empty()) {
        outcome.drops.push_back({input.name, DropReason::no_outputs});
        outcome.unwanted = true;
    }
}

void Forwarder::send(const Output& output, Datagram packet, std::uint32_t time,
                     Outcome& outcome) const {
    const Interface& interface = interfaces_.at(output.interface);
    const Port& port = ports_.at(port_of(interface));
    const std::size_t mtu = interface.mtu == 0 ? port.mtu : std::min(interface.mtu, port.mtu);
    const auto drop = [&](DropReason reason) { outcome.drops.push_back({interface.name, reason}); };
    if (packet.ttl <= output.ttl_threshold || packet.ttl <= interface.ttl_threshold) {
        drop(DropReason::ttl_threshold);
    } else if (const auto barred = check_scope(interface, packet.destination)) {
        drop(*barred);
    } else if (!port.up) {
        drop(DropReason::link_down);
    } else if (packet.length() > mtu && (packet.flags & Datagram::dont_fragment) != 0) {
        drop(DropReason::mtu_exceeded);
    } else if (packet.length() > mtu && packet.offset + packet.length() > 65'535) {
        drop(DropReason::bad_header);
    } else {
        --packet.ttl;
        packet.record_hop(interface.addresses.empty() ? Address() : interface.addresses[0].address,
                          time, [this](Address address) { return is_own(address); });
        for (const Datagram& piece : packet.fragments(mtu)) {
            outcome.sent.push_back({port_of(interface), interface.name,
                                    frame_for(piece, port.mac, vlan_of(interface))});
        }
    }
}

std::optional<PuntClass> Forwarder::punt_class(const Datagram& packet,
                                               MacAddress destination) const {
    const Address to = packet.destination;
    const bool for_router =
        to.is_multicast()
            ? link_local_groups.contains(to) || packet.protocol == 2
            : destination == MacAddress::broadcast() || to.is_broadcast() || is_own(to);
    if (!for_router) {
        return std::nullopt;
    }
    static const std::map<int, PuntClass> by_protocol{
        {2, PuntClass::igmp}, {89, PuntClass::ospf}, {103, PuntClass::pim}};
    if (by_protocol.contains(packet.protocol)) {
        return by_protocol.at(packet.protocol);
    }
    return to.is_multicast() ? PuntClass::link_local : PuntClass::local;
}

std::optional<DropReason> Forwarder::check_input(const Mroute& route, Address source,
                                                 const std::string& input) const {
    if (route.accept == Accept::rpf && !toward(source)) {
        return DropReason::no_route_to_source;
    }
    const bool right = (route.accept == Accept::input && route.input == input) ||
                       (route.accept == Accept::rpf && toward(source) == input) ||
                       (route.accept == Accept::io_set &&
                        std::ranges::count(route.outputs, input, &Output::interface) != 0);
    return right ? std::nullopt : std::optional(DropReason::wrong_input);
}

const Interface* Forwarder::find_interface(const std::string& port, std::uint16_t vlan) const {
    for (const Interface& interface : interfaces_ | std::views::values) {
        if (port_of(interface) == port && vlan_of(interface) == vlan) {
            return &interface;
        }
    }
    return nullptr;
}

const Mroute* Forwarder::find_route(Address source, Address group) const {
    auto found = routes_.find({source, Prefix(group, 32)});
    for (std::uint8_t length = 32; found == routes_.end() && length >= 4; --length) {
        found = routes_.find({std::nullopt, Prefix(group, length)});
    }
    return found != routes_.end() ? &found->second : nullptr;
}

std::optional<std::string> Forwarder::toward(Address source) const {
    for (int length = 32; length >= 0; --length) {
        const Prefix prefix(source, static_cast<std::uint8_t>(length));
        if (rpf_routes_.contains(prefix)) {
            return rpf_routes_.at(prefix);
        }
        for (const auto& [name, interface] : interfaces_) {
            if (std::ranges::count(interface.addresses, prefix, &InterfaceAddress::subnet) != 0) {
                return name;
            }
        }
    }
    return std::nullopt;
}

const std::string& Forwarder::port_of(const Interface& interface) const {
    const auto* vlan = std::get_if<VlanLink>(&interface.link);
    return std::get<PortLink>((vlan != nullptr ? interfaces_.at(vlan->parent) : interface).link)
        .port;
}

bool Forwarder::is_own(Address address) const {
    return std::ranges::any_of(interfaces_ | std::views::values, [&](const Interface& interface) {
        return std::ranges::count(interface.addresses, address, &InterfaceAddress::address) != 0;
    });
}

}  // namespace ramify::reference
