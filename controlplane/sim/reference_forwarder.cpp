#include "controlplane/sim/reference_forwarder.hpp"

#include <algorithm>
#include <ranges>

#include "controlplane/sim/reference_link.hpp"

namespace ramify::reference {
namespace {

std::optional<DropReason> check_header(const Datagram& packet) {
    if (!packet.has_sound_options()) {
        return DropReason::bad_option;
    }
    if (packet.has_strict_source_route()) {
        return DropReason::strict_source_route;
    }
    return packet.ttl < 2 ? std::optional(DropReason::ttl_expired) : std::nullopt;
}

}  // namespace

std::optional<DropReason> Forwarder::check_scope(const Interface& interface, Address group) {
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

std::optional<DropReason> Forwarder::check_unicast(const Datagram& packet) {
    if (!packet.source.is_routable_source()) {
        return DropReason::martian_source;
    }
    return packet.destination.is_routable_source() ? check_header(packet)
                                                   : DropReason::martian_destination;
}

std::optional<DropReason> Forwarder::check_routable(const Interface& input,
                                                    const Datagram& packet) {
    if (const auto reason = check_header(packet)) {
        return reason;
    }
    if (const auto barred = check_scope(input, packet.destination)) {
        return barred;
    }
    return packet.source.is_routable_source() ? std::nullopt
                                              : std::optional(DropReason::martian_source);
}

void Forwarder::apply(const Update& update) {
    const auto change = [&](auto& table, const auto& key, const auto& value) {
        if (update.operation == Operation::put) {
            table.insert_or_assign(key, value);
        } else {
            table.erase(key);
        }
    };
    forget_stations(update);
    std::visit(Overloaded{
                   [&](const Interface& each) { change(interfaces_, each.name, each); },
                   [&](const BridgePort& each) { change(port_states_, each.interface, each); },
                   [&](const BridgeControl& each) { change(controls_, each.bridge, each); },
                   [&](const BridgeMember& each) { change(members_, each.key, each); },
                   [&](const BridgeAddress& each) { change(statics_, each.key, each.interface); },
                   [&](const Mroute& each) {
                       change(routes_, each.key, each);
                       forget_changed_bucket(each.key);
                   },
                   [&](const RpfRoute& each) { change(rpf_routes_, each.prefix, each.interface); },
                   [&](const Neighbor& each) { change(neighbors_, each.key, each.mac); },
                   [&](const UnicastRoute& each) { change(unicast_routes_, each.prefix, each); },
                   [&](const HostInterface& each) { twins_.insert(each.interface); },
                   [&](const MftEntry& each) {
                       change(mft_, each.key, each);
                       forget_unused_gateways();
                   },
               },
               update.entry);
    if (update.operation == Operation::erase && std::holds_alternative<Interface>(update.entry)) {
        forget_bridging_on(std::get<Interface>(update.entry).name);
    }
    if (update.operation == Operation::erase) {
        std::erase_if(twins_, [&](const std::string& name) {
            return !interfaces_.contains(name) || update.entry == Entry(HostInterface{name});
        });
    }
}

Outcome Forwarder::receive(const std::string& port, Octets frame, std::uint32_t time) {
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
    // A bridge takes the VLANs that are no interfaces, and keeps their tags.
    if (const Interface* taker = input != nullptr ? input : find_interface(port, 0);
        taker != nullptr && !taker->bridge.empty()) {
        if (vlan_of(*taker) != 0) {
            frame.erase(frame.begin() + 12, frame.begin() + 16);
        }
        bridge_from(*taker, frame, time, outcome);
        return outcome;
    }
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
                           Outcome& outcome) {
    const MacAddress destination = mac_at(frame, 0);
    const unsigned type = word_at(frame, 12);
    if (tunnel_of(input) == nullptr && !destination.is_multicast() &&
        destination != link_of(input).mac) {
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
        return;
    }
    frame.resize(14 + packet->length());
    const auto ends_here = [&](const TunnelLink& each) {
        return each.local == packet->destination;
    };
    if (packet->tunnel_kind() && find_tunnel(ends_here) != nullptr) {
        open_tunnel(input, *packet, time, outcome);
    } else if (!destination.is_multicast() && take_reunite(input, frame, *packet, time, outcome)) {
        return;
    } else if (const auto kind = punt_class(*packet, destination)) {
        outcome.punt = {*kind, frame};
    } else if (!packet->destination.is_multicast() && destination.is_multicast()) {
        outcome.drops.push_back({input.name, DropReason::link_multicast});
    } else if (!packet->destination.is_multicast()) {
        route_unicast(input, frame, *packet, time, outcome);
    } else if (const auto reason = check_routable(input, *packet)) {
        outcome.drops.push_back({input.name, *reason});
    } else {
        route(input, mac_at(frame, 6), *packet, time, outcome);
    }
}

void Forwarder::route(const Interface& input, MacAddress station, const Datagram& packet,
                      std::uint32_t time, Outcome& outcome) {
    outcome.flow = {packet.source, Group(packet.destination)};
    const Mroute* route = find_route(packet.source, packet.destination);
    if (route == nullptr ||
        (route->others_miss && check_input(*route, packet.source, input.name))) {
        outcome.drops.push_back({input.name, DropReason::no_route});
        return;
    }
    outcome.route = route->key;
    outcome.length = packet.length();
    if (route->input_mac && route->input_mac != station && tunnel_of(input) == nullptr) {
        outcome.drops.push_back({input.name, DropReason::wrong_input});
        return;
    }
    if (const auto reason = check_input(*route, packet.source, input.name)) {
        outcome.drops.push_back({input.name, *reason});
        return;
    }
    outcome.accepted = true;
    if (!conforms(*route, packet.length())) {
        outcome.policed = true;
        outcome.drops.push_back({input.name, DropReason::policed});
        return;
    }
    for (const Output& output : route->outputs) {
        if (output.interface == input.name) {
            continue;
        }
        if (const auto reason = replicate(output, packet, time, outcome)) {
            outcome.drops.push_back({output.interface, *reason});
        }
    }
    if (std::ranges::all_of(route->outputs,
                            [&](const Output& each) { return each.interface == input.name; })) {
        outcome.drops.push_back({input.name, DropReason::no_outputs});
        outcome.unwanted = true;
    }
}

bool Forwarder::conforms(const Mroute& route, std::size_t length) {
    if (!route.policer || !now) {
        return true;
    }
    const double bytes_a_second = static_cast<double>(route.policer->rate_bps) / 8;
    const double depth =
        route.policer->burst_bytes != 0 ? route.policer->burst_bytes : bytes_a_second / 20;
    Bucket& bucket = buckets_.try_emplace(route.key, Bucket{*route.policer}).first->second;
    const std::chrono::duration<double> passed = *now - std::exchange(bucket.time, *now);
    bucket.spent = std::max(0.0, bucket.spent - (passed.count() * bytes_a_second));
    if (bucket.spent >= depth) {
        return false;
    }
    bucket.spent += static_cast<double>(length);
    return true;
}

void Forwarder::forget_changed_bucket(const MrouteKey& key) {
    const auto route = routes_.find(key);
    if (const auto bucket = buckets_.find(key);
        bucket != buckets_.end() &&
        (route == routes_.end() || route->second.policer != bucket->second.policer)) {
        buckets_.erase(bucket);
    }
}

std::optional<DropReason> Forwarder::replicate(const Output& output, const Datagram& packet,
                                               std::uint32_t time, Outcome& outcome) const {
    const Interface& interface = interfaces_.at(output.interface);
    if (packet.ttl <= output.ttl_threshold || packet.ttl <= interface.ttl_threshold) {
        return DropReason::ttl_threshold;
    }
    const auto barred = check_scope(interface, packet.destination);
    return barred ? barred : send(interface, packet.destination, packet, time, outcome);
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
        if (tunnel_of(interface) == nullptr && bridge_of(interface) == nullptr &&
            port_of(interface) == port && vlan_of(interface) == vlan) {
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

Port Forwarder::link_of(const Interface& interface) const {
    if (const BridgeLink* bridge = bridge_of(interface)) {
        const auto named = ports_.find(interface.name);
        return {bridge->mac.value_or(named != ports_.end() ? named->second.mac : MacAddress()),
                interface.mtu != 0 ? interface.mtu : std::uint16_t{1500}};
    }
    return ports_.at(port_of(interface));
}

bool Forwarder::is_own(Address address) const {
    return std::ranges::any_of(interfaces_ | std::views::values, [&](const Interface& interface) {
        const TunnelLink* tunnel = tunnel_of(interface);
        return std::ranges::count(interface.addresses, address, &InterfaceAddress::address) != 0 ||
               (tunnel != nullptr && tunnel->local == address);
    });
}

}  // namespace ramify::reference
