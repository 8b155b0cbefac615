#include "controlplane/dvmrp/forwarding.hpp"

#include <algorithm>

namespace ramify::control::dvmrp {

Forwarding::Forwarding(Core& core, DomainIndex domain, const Interfaces& interfaces,
                       const RouteTable& routes, const LeafHoldDown& leaves,
                       const ReceivedPrunes& received, SentPrunes& sent)
    : core_(core),
      domain_(domain),
      interfaces_(interfaces),
      routes_(routes),
      leaves_(leaves),
      received_(received),
      sent_(sent) {
    core.mroutes.add(*this);
}

std::optional<Upstream> Forwarding::upstream(Address source) const {
    const Route* route = routes_.toward(Prefix(source, 32));
    if (route == nullptr || !route->way || route->way->interface == nullptr) {
        return std::nullopt;
    }
    Upstream upstream{route->prefix, &route->way->interface->link};
    upstream.metric = route->way->distance().metric;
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
    const Route* route = routes_.toward(traffic.sources);
    // No other router delivers a source that only this one knows.
    const bool is_ours_alone = route == nullptr || is_overruled(*route, traffic);
    for (const LinkId link : with_listeners(traffic, route, algorithm)) {
        const Interface& interface = interfaces_.at(link);
        if (is_ours_alone || algorithm == Algorithm::rpf ||
            !routes_.is_foreign(traffic.sources, interface)) {
            outputs.add(interface.link);
        }
    }
}

/// Whether an RPF prefix that leads to one of DVMRP's links is longer than DVMRP's route. Those of
/// other domains are advertised.
bool Forwarding::is_overruled(const Route& route, const Traffic& traffic) const {
    if (traffic.input.settings.domain() != domain_ ||
        (route.tree.input != nullptr && &route.tree.input->link == &traffic.input)) {
        return false;
    }
    const auto best = core_.mroutes.upstream(traffic.sources.address());
    return best && best->second != this && best->first.sources.length() > route.prefix.length();
}

Obstacle Forwarding::obstacle(Flow flow, const Link* output) const {
    const Prefix source(flow.source, 32);
    const auto interface = output != nullptr ? interfaces_.find(output->id) : interfaces_.end();
    const bool has_output = interface != interfaces_.end();
    if (has_output && core_.config.dvmrp.algorithm != Algorithm::rpf &&
        routes_.is_foreign(source, interface->second)) {
        return Obstacle::other_forwarder;
    }
    if (sent_.covers(flow)) {
        return Obstacle::prune_sent;
    }
    const auto has_pruned = [&](const RouteTable::Dependent& dependent) {
        return dependent.peer.link == output->id &&
               received_.pruned_for(dependent, source, flow.group);
    };
    return has_output && std::ranges::any_of(routes_.dependents(source), has_pruned)
               ? Obstacle::prune_received
               : Obstacle::none;
}

/// The links where the algorithm sees a use for the traffic, whichever router is to forward it.
std::set<LinkId> Forwarding::with_listeners(const Traffic& traffic, const Route* route,
                                            Algorithm algorithm) const {
    std::set<LinkId> links;
    for (const auto& [link, filter] : core_.members.of(traffic.group)) {
        if (interfaces_.contains(link->id) && filter.wants_any(traffic.sources)) {
            links.insert(link->id);
        }
    }
    if (route == nullptr) {
        return links;
    }
    for (const RouteTable::Dependent& dependent : routes_.dependents(traffic.sources)) {
        if (!received_.pruned_for(dependent, traffic.sources, traffic.group)) {
            links.insert(dependent.peer.link);
        }
    }
    for (const Interface* interface : leaves_.in_doubt(route->prefix)) {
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
