#include "controlplane/dvmrp/forwarding.hpp"

#include <algorithm>

namespace ramify::control::dvmrp {

Forwarding::Forwarding(Core& core, const Interfaces& interfaces, const RouteTable& routes,
                       const LeafHoldDown& leaves, const ReceivedPrunes& received, SentPrunes& sent)
    : core_(core),
      interfaces_(interfaces),
      routes_(routes),
      leaves_(leaves),
      received_(received),
      sent_(sent) {
    core.mroutes.add(*this);
}

std::optional<Upstream> Forwarding::upstream(Address source) const {
    const Route* route = routes_.toward(Prefix(source, 32));
    if (route == nullptr || !route->way) {
        return std::nullopt;
    }
    Upstream upstream{route->prefix, &route->way->interface->link};
    if (const Neighbor* neighbor = route->way->neighbor) {
        upstream.neighbor = neighbor->peer.address;
        // Under flooding every router on a LAN sends a copy, and only the next hop's counts.
        if (core_.config.dvmrp.algorithm == Algorithm::rpf && upstream.link->tunnel() == nullptr) {
            upstream.station = neighbor->station;
        }
    }
    return upstream;
}

void Forwarding::add_outputs(const Traffic& traffic, Outputs& outputs) const {
    const Algorithm algorithm =
        std::min(core_.config.dvmrp.algorithm,
                 core_.is_pervasive(traffic.group) ? Algorithm::rpb : Algorithm::rpm);
    // For a source that only another protocol knows, no neighbour would accept the traffic.
    const Route* route = routes_.toward(traffic.sources);
    Links links =
        route != nullptr ? with_listeners(traffic, *route, algorithm) : with_members(traffic);
    if (route != nullptr && algorithm != Algorithm::rpf) {
        for (const auto& [link, offer] : route->dominant()) {
            links.erase(link);
        }
    }
    for (const LinkId link : links) {
        outputs.add(interfaces_.at(link).link);
    }
}

Obstacle Forwarding::obstacle(Flow flow, const Link* output) const {
    const Prefix source(flow.source, 32);
    const Route* route = routes_.toward(source);
    const bool has_output = route != nullptr && output != nullptr;
    if (has_output && core_.config.dvmrp.algorithm != Algorithm::rpf &&
        route->dominant().contains(output->id)) {
        return Obstacle::other_forwarder;
    }
    if (sent_.covers(flow)) {
        return Obstacle::prune_sent;
    }
    const auto has_pruned = [&](const Neighbor* neighbor) {
        return neighbor->peer.link == output->id &&
               received_.pruned_for(neighbor->peer, *route, source, flow.group);
    };
    return has_output && std::ranges::any_of(route->served(), has_pruned) ? Obstacle::prune_received
                                                                          : Obstacle::none;
}

Forwarding::Links Forwarding::with_members(const Traffic& traffic) const {
    Links links;
    for (const auto& [link, filter] : core_.members.of(traffic.group)) {
        if (interfaces_.contains(link->id) && filter.wants_any(traffic.sources)) {
            links.insert(link->id);
        }
    }
    return links;
}

/// The links where the algorithm sees a use for the traffic, whichever router is to forward it.
Forwarding::Links Forwarding::with_listeners(const Traffic& traffic, const Route& route,
                                             Algorithm algorithm) const {
    Links links = with_members(traffic);
    for (const Neighbor* neighbor : route.served()) {
        if (!received_.pruned_for(neighbor->peer, route, traffic.sources, traffic.group)) {
            links.insert(neighbor->peer.link);
        }
    }
    for (const Interface* interface : leaves_.in_doubt(route.prefix)) {
        links.insert(interface->link.id);
    }
    if (algorithm <= Algorithm::rpb) {
        for (const auto& [id, interface] : interfaces_) {
            // A tunnel has no hosts: only flooding uses one whose far end does not depend on it.
            if (interface.link.tunnel() == nullptr
                    ? interface.running
                    : algorithm == Algorithm::rpf && interface.has_two_way_neighbor()) {
                links.insert(id);
            }
        }
    }
    return links;
}

}  // namespace ramify::control::dvmrp
