#pragma once

#include <expected>

#include "dataplane/tables/tables.hpp"

/// From a route or an interface to the link and the neighbour that a packet really leaves by. The
/// answers hold until the worker quiesces, or the writer is let go.
namespace ramify {

struct Exit {
    const InterfaceState* interface;
    const InterfaceState* carrier;  ///< `interface` itself, or the one that a tunnel runs over.
    Address neighbor;               ///< On `carrier`. 0.0.0.0 if its link has no addresses.
    std::uint16_t mtu;              ///< Of `interface`.
};

using MaybeExit = std::expected<Exit, DropReason>;

/// An interface, and the address on it that a packet is handed to.
struct Step {
    const InterfaceState& interface;
    Address neighbor;
};

/// The next hop that a flow takes on a route that forwards.
inline Step choose_step(const Tables& tables, const Treatment& route, Address source,
                        Address destination) {
    const auto step_at = [&](std::size_t index) {
        const StoredHop hop = route.hops[index];
        return Step{*tables.interfaces.by_id(hop.interface),
                    hop.gateway != Address() ? hop.gateway : destination};
    };
    const std::size_t count = route.hops.size();
    if (count == 1) {
        return step_at(0);
    }
    const std::size_t preferred = tables.unicast.spread(source, destination, count);
    for (std::size_t i = 0; i < count; ++i) {
        if (const Step step = step_at((preferred + i) % count); step.interface.port->link().up) {
            return step;
        }
    }
    return step_at(preferred);
}

/// The same for a packet that the router makes, which has no twin to go back through.
std::expected<Step, DropReason> route_own_packet(const Tables& tables, Address source,
                                                 Address destination);

MaybeExit exit_through_tunnel(const Tables& tables, const InterfaceState& tunnel);

inline MaybeExit exit_to_link(const Step& step) {
    const InterfaceState& output = step.interface;
    const LinkState link = output.port->link();
    if (!link.up) {
        return std::unexpected(DropReason::link_down);
    }
    const bool needs_none = link.point_to_point && step.neighbor.is_host();
    return Exit{&output, &output, needs_none ? Address() : step.neighbor, output.mtu_on(link)};
}

inline MaybeExit exit_for(const Tables& tables, const Step& step) {
    return step.interface.is_tunnel() ? exit_through_tunnel(tables, step.interface)
                                      : exit_to_link(step);
}

/// The MTU that is in force. A tunnel with no way out is taken to run over Ethernet.
std::uint16_t mtu_of(const Tables& tables, const InterfaceState& interface);

}  // namespace ramify
