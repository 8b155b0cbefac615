#include "dataplane/tables/exit.hpp"

#include "common/encapsulation.hpp"

namespace ramify {

std::expected<Step, DropReason> route_own_packet(const Tables& tables, Address source,
                                                 Address destination) {
    const Treatment* route = tables.unicast.find(destination);
    if (route == nullptr) {
        return std::unexpected(DropReason::no_unicast_route);
    }
    if (route->action != RouteAction::forward) {
        return std::unexpected(route->action == RouteAction::host ? DropReason::no_host_interface
                                                                  : DropReason::discard_route);
    }
    return choose_step(tables, *route, source, destination);
}

MaybeExit exit_through_tunnel(const Tables& tables, const InterfaceState& tunnel) {
    const TunnelLink& link = tunnel.tunnel;
    const Step step = TRY(route_own_packet(tables, link.local, link.remote));
    if (step.interface.is_tunnel()) {
        return std::unexpected(DropReason::tunnel_loop);
    }
    Exit exit = TRY(exit_to_link(step));
    if (exit.mtu < limits::min_mtu + overhead_of(link)) {
        return std::unexpected(DropReason::mtu_exceeded);
    }
    exit.interface = &tunnel;
    exit.mtu = std::min<std::uint16_t>(tunnel.mtu, exit.mtu - overhead_of(link));
    return exit;
}

std::uint16_t mtu_of(const Tables& tables, const InterfaceState& interface) {
    if (!interface.is_tunnel()) {
        return interface.mtu_on(interface.port->link());
    }
    const MaybeExit exit = exit_through_tunnel(tables, interface);
    const std::uint16_t usual = ethernet::default_mtu - overhead_of(interface.tunnel);
    return exit ? exit->mtu : std::min(interface.mtu, usual);
}

}  // namespace ramify
