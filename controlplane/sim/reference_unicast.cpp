// The reference forwarder's unicast routes and tunnels, and the way out that all packets take.
#include <algorithm>
#include <ranges>

#include "controlplane/sim/reference_forwarder.hpp"
#include "controlplane/sim/reference_link.hpp"

namespace ramify::reference {
namespace {

/// A packet out of a tunnel is given a frame to this address.
constexpr MacAddress tunnel_mac{{2, 0, 0, 0, 0, 0}};

bool is_subnet_broadcast(const Interface& interface, Address address) {
    return std::ranges::any_of(interface.addresses, [&](const InterfaceAddress& own) {
        return own.length < 31 && own.subnet().contains(address) &&
               !own.subnet().contains(Address(address.bits() + 1));
    });
}

}  // namespace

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
        receive_on(*tunnel, frame_for(unwrapped->inner, tunnel_mac, {}), time, outcome);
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
    transmit(carrier, frame_for(piece.serialise(), to, link_of(carrier).mac), outcome);
}

std::expected<Forwarder::Way, DropReason> Forwarder::find_way(const Interface& output,
                                                              Address next_hop) const {
    const std::size_t own_mtu = output.mtu != 0 ? output.mtu : SIZE_MAX;
    const TunnelLink* tunnel = tunnel_of(output);
    if (tunnel == nullptr) {
        const Port port = link_of(output);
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
        if (tunnel_of(output) != nullptr || link_of(output).up) {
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

}  // namespace ramify::reference
