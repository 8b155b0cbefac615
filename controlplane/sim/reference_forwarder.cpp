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

const TunnelLink* tunnel_of(const Interface& interface) {
    return std::get_if<TunnelLink>(&interface.link);
}

/// A packet out of a tunnel is given a frame to this address.
constexpr MacAddress tunnel_mac{{2, 0, 0, 0, 0, 0}};

bool is_subnet_broadcast(const Interface& interface, Address address) {
    return std::ranges::any_of(interface.addresses, [&](const InterfaceAddress& own) {
        return own.length < 31 && own.subnet().contains(address) &&
               !own.subnet().contains(Address(address.bits() + 1));
    });
}

std::optional<DropReason> check_header(const Datagram& packet) {
    if (!packet.has_sound_options()) {
        return DropReason::bad_option;
    }
    if (packet.has_strict_source_route()) {
        return DropReason::strict_source_route;
    }
    return packet.ttl < 2 ? std::optional(DropReason::ttl_expired) : std::nullopt;
}

Octets frame_for(const Octets& body, MacAddress destination, MacAddress source,
                 std::uint16_t vlan) {
    Octets frame(body.size() + (vlan != 0 ? 18 : 14));
    ByteWriter writer(frame);
    writer.bytes(destination.bytes).bytes(source.bytes);
    if (vlan != 0) {
        writer.u16(0x8100).u16(vlan);
    }
    writer.u16(0x0800).bytes(body);
    return frame;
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
    std::visit(Overloaded{
                   [&](const Interface& each) { change(interfaces_, each.name, each); },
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
    MacAddress destination;
    std::copy_n(frame.begin(), 6, destination.bytes.begin());
    const unsigned type = word_at(frame, 12);
    if (tunnel_of(input) == nullptr && !destination.is_multicast() &&
        destination != ports_.at(port_of(input)).mac) {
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
        MacAddress station;
        std::copy_n(frame.begin() + 6, 6, station.bytes.begin());
        route(input, station, *packet, time, outcome);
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
    if (outcome.sent.empty() && outcome.drops.empty()) {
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

void Forwarder::open_tunnel(const Interface& input, const Datagram& packet, std::uint32_t time,
                            Outcome& outcome) {
    const auto unwrapped = packet.unwrapped();
    const auto joins = [&](const TunnelLink& each) {
        return each.local == packet.destination && each.remote == packet.source;
    };
    const Interface* tunnel = find_tunnel([&](const TunnelLink& each) {
        return joins(each) && each.kind == packet.tunnel_kind() && unwrapped &&
               each.key == unwrapped->key;
    });
    const auto drop = [&](DropReason reason) { outcome.drops.push_back({input.name, reason}); };
    const bool from_far_end = find_tunnel(joins) != nullptr;
    if (tunnel_of(input) != nullptr) {
        drop(DropReason::tunnel_loop);
    } else if (from_far_end && packet.is_fragment() &&
               packet.tunnel_kind() != TunnelKind::source_route) {
        drop(DropReason::reassembly_failed);
    } else if (from_far_end && !unwrapped) {
        drop(DropReason::bad_tunnel_packet);
    } else if (tunnel == nullptr || !unwrapped) {
        drop(DropReason::unknown_tunnel);
    } else {
        outcome.carrier = std::exchange(outcome.input, tunnel->name);
        receive_on(*tunnel, frame_for(unwrapped->inner, tunnel_mac, {}, 0), time, outcome);
    }
}

void Forwarder::route_unicast(const Interface& input, const Octets& frame, const Datagram& packet,
                              std::uint32_t time, Outcome& outcome) const {
    const UnicastRoute* route = find_unicast_route(packet.destination);
    if (route != nullptr && route->action == RouteAction::host) {
        outcome.punt = {PuntClass::host_route, frame};
        return;
    }
    if (const auto fault = check_unicast(packet);
        fault || route == nullptr || route->action == RouteAction::discard) {
        const DropReason reason = fault.value_or(route == nullptr ? DropReason::no_unicast_route
                                                                  : DropReason::discard_route);
        outcome.drops.push_back({input.name, reason});
        if (reason == DropReason::ttl_expired || reason == DropReason::no_unicast_route) {
            outcome.undeliverable = frame;
        }
        return;
    }
    const NextHop& hop = choose(*route, packet.source, packet.destination);
    const Interface& output = interfaces_.at(hop.interface);
    const TunnelLink* tunnel = tunnel_of(output);
    const Address next_hop = hop.gateway.value_or(packet.destination);
    if (is_subnet_broadcast(output, packet.destination)) {
        outcome.punt = {PuntClass::local, frame};
    } else if (tunnel != nullptr &&
               (packet.source == tunnel->local || packet.source == tunnel->remote)) {
        outcome.drops.push_back({output.name, DropReason::tunnel_loop});
    } else if (const auto reason = send(output, next_hop, packet, time, outcome)) {
        outcome.drops.push_back({output.name, *reason});
        if (reason == DropReason::mtu_exceeded && twins_.contains(output.name) &&
            find_way(output, next_hop)) {
            outcome.undeliverable = frame;
        }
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

std::optional<DropReason> Forwarder::send(const Interface& output, Address next_hop,
                                          Datagram packet, std::uint32_t time,
                                          Outcome& outcome) const {
    const auto way = find_way(output, next_hop);
    if (!way) {
        return way.error();
    }
    if (packet.length() > way->mtu && (packet.flags & Datagram::dont_fragment) != 0) {
        return DropReason::mtu_exceeded;
    }
    if (packet.length() > way->mtu && packet.offset + packet.length() > 65'535) {
        return DropReason::bad_header;
    }
    --packet.ttl;
    packet.record_hop(output.addresses.empty() ? Address() : output.addresses[0].address, time,
                      [this](Address address) { return is_own(address); });
    for (Datagram& piece : packet.fragments(way->mtu)) {
        send_piece(*way, std::move(piece), outcome);
    }
    return std::nullopt;
}

void Forwarder::send_piece(const Way& way, Datagram piece, Outcome& outcome) const {
    if (const TunnelLink* tunnel = tunnel_of(*way.interface)) {
        if (tunnel->kind == TunnelKind::source_route && piece.options.size() > 28) {
            outcome.drops.push_back({way.interface->name, DropReason::options_too_long});
            return;
        }
        outcome.entered.push_back({way.interface->name, piece.length()});
        piece = piece.wrapped(*tunnel);
    }
    const Interface& carrier = *way.carrier;
    const auto neighbor = neighbors_.find({carrier.name, way.next_hop});
    if (!way.next_hop.is_multicast() && neighbor == neighbors_.end()) {
        outcome.drops.push_back({carrier.name, DropReason::no_neighbor});
        return;
    }
    const MacAddress to =
        way.next_hop.is_multicast() ? Group(way.next_hop).mac() : neighbor->second;
    outcome.sent.push_back(
        {port_of(carrier), carrier.name,
         frame_for(piece.serialise(), to, ports_.at(port_of(carrier)).mac, vlan_of(carrier))});
}

std::expected<Forwarder::Way, DropReason> Forwarder::find_way(const Interface& output,
                                                              Address next_hop) const {
    const std::size_t own_mtu = output.mtu != 0 ? output.mtu : SIZE_MAX;
    const TunnelLink* tunnel = tunnel_of(output);
    if (tunnel == nullptr) {
        const Port& port = ports_.at(port_of(output));
        if (!port.up) {
            return std::unexpected(DropReason::link_down);
        }
        return Way{&output, &output, next_hop, std::min<std::size_t>(own_mtu, port.mtu)};
    }
    const UnicastRoute* route = find_unicast_route(tunnel->remote);
    if (route == nullptr) {
        return std::unexpected(DropReason::no_unicast_route);
    }
    if (route->action != RouteAction::forward) {
        return std::unexpected(route->action == RouteAction::host ? DropReason::no_host_interface
                                                                  : DropReason::discard_route);
    }
    const NextHop& hop = choose(*route, tunnel->local, tunnel->remote);
    const Interface& carrier = interfaces_.at(hop.interface);
    if (tunnel_of(carrier) != nullptr) {
        return std::unexpected(DropReason::tunnel_loop);
    }
    const Way outer = TRY(find_way(carrier, hop.gateway.value_or(tunnel->remote)));
    const std::size_t room = outer.mtu - (Datagram().wrapped(*tunnel).length() - 20);
    if (room < 68) {
        return std::unexpected(DropReason::mtu_exceeded);
    }
    return Way{&output, &carrier, outer.next_hop, std::min(own_mtu, room)};
}

const UnicastRoute* Forwarder::find_unicast_route(Address destination) const {
    for (int length = 32; length >= 0; --length) {
        const auto found = unicast_routes_.find({destination, static_cast<std::uint8_t>(length)});
        if (found != unicast_routes_.end()) {
            return &found->second;
        }
    }
    return nullptr;
}

const NextHop& Forwarder::choose(const UnicastRoute& route, Address source,
                                 Address destination) const {
    const std::size_t count = route.next_hops.size();
    const std::size_t preferred = spread(source, destination, count);
    for (std::size_t i = preferred; i < preferred + count; ++i) {
        const Interface& output = interfaces_.at(route.next_hops[i % count].interface);
        if (tunnel_of(output) != nullptr || ports_.at(port_of(output)).up) {
            return route.next_hops[i % count];
        }
    }
    return route.next_hops[preferred];
}

const Interface* Forwarder::find_tunnel(
    const std::function<bool(const TunnelLink&)>& matches) const {
    for (const Interface& interface : interfaces_ | std::views::values) {
        if (const TunnelLink* tunnel = tunnel_of(interface);
            tunnel != nullptr && matches(*tunnel)) {
            return &interface;
        }
    }
    return nullptr;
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
        if (tunnel_of(interface) == nullptr && port_of(interface) == port &&
            vlan_of(interface) == vlan) {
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
        const TunnelLink* tunnel = tunnel_of(interface);
        return std::ranges::count(interface.addresses, address, &InterfaceAddress::address) != 0 ||
               (tunnel != nullptr && tunnel->local == address);
    });
}

}  // namespace ramify::reference
