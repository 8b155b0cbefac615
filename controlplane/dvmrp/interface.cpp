#include "controlplane/dvmrp/interface.hpp"

#include <algorithm>

#include "common/limits.hpp"
#include "controlplane/dvmrp/counters.hpp"

namespace ramify::control::dvmrp {

bool Interface::has_two_way_neighbor() const {
    return std::ranges::any_of(neighbors | std::views::values, &Neighbor::two_way);
}

Address Interface::own_address() const {
    return beside() != nullptr ? beside()->local : link.address();
}

std::vector<Prefix> Interface::find_subnets() const {
    std::set<Prefix> found(settings().subnets.begin(), settings().subnets.end());
    for (const InterfaceAddress own : link.entry.addresses) {
        // No host sends from a tunnel, or from the router's own /32.
        if (link.tunnel() == nullptr && !own.subnet().is_single()) {
            found.insert(own.subnet());
        }
    }
    return {found.begin(), found.end()};
}

std::size_t Interface::message_limit() const {
    return std::clamp<std::size_t>(link.entry.mtu, limits::min_mtu,
                                   longest_message + envelope_size) -
           envelope_size;
}

void Interface::send(const Packet& packet, std::optional<Address> neighbor) const {
    send_message(packet.serialise(), neighbor);
}

void Interface::send(const rfc1075::Packet& packet, std::optional<Address> neighbor) const {
    send_message(rfc1075::serialise(packet), neighbor);
}

const TunnelLink* Interface::beside() const {
    const TunnelLink* tunnel = link.tunnel();
    if (tunnel == nullptr || settings().tunnel_control == TunnelControl::inside) {
        return nullptr;
    }
    // mrouted's tunnels and RFC 1075's work so. Those who use GRE expect everything inside.
    const bool is_usual = tunnel->kind != TunnelKind::gre || is_rfc1075();
    return is_usual || settings().tunnel_control == TunnelControl::beside ? tunnel : nullptr;
}

void Interface::send_message(const Octets& message, std::optional<Address> neighbor) const {
    Core::count(link, counters::sent);
    // No Router Alert: neither specification has it, and routers on the way would heed it.
    if (const TunnelLink* tunnel = beside()) {
        core_.send_routed({address, tunnel->remote, tunnel->ttl, false}, message);
    } else {
        // Section 3.7: the far end of a tunnel may have no address on it.
        const bool to_all = !neighbor || link.tunnel() != nullptr;
        core_.send(link, {address, to_all ? all_dvmrp_routers : *neighbor, 1, false}, message);
    }
}

const Neighbor* find_neighbor(const Interfaces& interfaces, Peer peer) {
    const auto interface = interfaces.find(peer.link);
    if (interface == interfaces.end()) {
        return nullptr;
    }
    const auto neighbor = interface->second.neighbors.find(peer.address);
    return neighbor != interface->second.neighbors.end() ? &neighbor->second : nullptr;
}

}  // namespace ramify::control::dvmrp
