#include "controlplane/central/adoption.hpp"

namespace ramify::control::central {
namespace {

struct HeldRoute {
    RouterIndex router = 0;
    const Mroute* route = nullptr;
};

class Adopter {
public:
    Adopter(const std::vector<Holdings>& holdings, Topology& topology, Census& census)
        : topology_(topology), census_(census) {
        for (RouterIndex router = 0; router < holdings.size(); ++router) {
            for (const Mroute& route : holdings[router].routes) {
                routes[Group(route.key.groups.address())].push_back({router, &route});
            }
            for (const Interface& entry : holdings[router].tunnels) {
                const auto* tunnel = std::get_if<TunnelLink>(&entry.link);
                if (tunnel != nullptr && !topology.underlay.is_own(tunnel->remote)) {
                    peers_[{router, entry.name}] = tunnel->remote;
                    topology.prefer_border(router);
                }
            }
        }
    }

    /// A group's tunnels to other domains, and the hosts that have been served through them.
    void adopt_tunnels(Group group, Uplink& uplink) const {
        std::set<Address> peers;
        std::set<Address> hosts;
        std::set<PortId> served;
        for (const auto [router, route] : routes.at(group)) {
            for_each_reference(*route, [&](const std::string& name) {
                if (const auto peer = peers_.find({router, name}); peer != peers_.end()) {
                    peers.insert(peer->second);
                }
                if (!route->outputs.empty()) {
                    served.insert(topology_.ports.find(router, name));
                }
            });
            if (const auto source = route->key.source; source && !route->outputs.empty()) {
                hosts.insert(*source);
            }
        }
        if (const Census::Presence* presence = census_.find(group)) {
            for (const auto& [port, member] : presence->members) {
                if (served.contains(port)) {
                    hosts.insert(member.reporters.begin(), member.reporters.end());
                }
            }
        }
        if (!peers.empty() && uplink.is_global(group)) {
            uplink.adopt(group, peers, hosts);
        }
    }

    std::map<Address, Tree> adopt_trees(Group group) {
        const bool is_shared = census_.kind_of(group) == TreeKind::shared;
        std::map<Address, Tree> trees;
        std::map<Address, std::vector<PortId>> outputs;
        for (const auto [router, route] : routes.at(group)) {
            const Address source = route->key.source.value_or(any_source);
            const std::vector<PortId> ports = ports_of(router, *route);
            if (source != any_source && route->idle_timeout.count() != 0) {
                sight(ports, *route, {source, group});
            }
            if ((source == any_source) == is_shared && !route->outputs.empty()) {
                std::ranges::copy(ports, std::back_inserter(trees[source]));
                std::ranges::copy_if(ports, std::back_inserter(outputs[source]), [&](PortId port) {
                    return topology_.ports[port].name != route->input;
                });
            }
        }
        std::vector<PortId> leaves;
        for (auto& [source, tree] : trees) {
            std::ranges::sort(tree);
            std::ranges::copy_if(outputs[source], std::back_inserter(leaves),
                                 [&, &ports = tree](PortId port) { return is_leaf(ports, port); });
        }
        census_.inherit(group, leaves);
        return trees;
    }

    std::map<Group, std::vector<HeldRoute>> routes;

private:
    std::vector<PortId> ports_of(RouterIndex router, const Mroute& route) const {
        std::vector<PortId> ports;
        for_each_reference(route, [&](const std::string& name) {
            if (const PortId port = topology_.ports.find(router, name);
                topology_.graph().has(port)) {
                ports.push_back(port);
            }
        });
        return ports;
    }

    /// An io-set does not say where its flow came in. If that matters, the flow will miss again.
    void sight(const std::vector<PortId>& ports, const Mroute& route, Flow flow) {
        for (const PortId port : ports) {
            const Port& input = topology_.ports[port];
            const bool is_foreign = input.kind == Port::Kind::border &&
                                    route.accept == Accept::io_set &&
                                    !topology_.is_inside(flow.source);
            if (input.name == route.input || input.has_on_subnet(flow.source) || is_foreign) {
                census_.sight(port, flow);
            }
        }
    }

    bool is_leaf(const Tree& tree, PortId port) const {
        const Graph& graph = topology_.graph();
        return topology_.ports[port].kind == Port::Kind::link &&
               std::ranges::count_if(graph.ports_at[graph.network_of(port)], [&](PortId each) {
                   return std::ranges::binary_search(tree, each);
               }) == 1;
    }

    Topology& topology_;
    Census& census_;
    std::map<std::pair<RouterIndex, std::string>, Address> peers_;
};

}  // namespace

std::vector<LinkReport> links_in_use(const Holdings& holdings) {
    std::set<std::string> named;
    for (const Mroute& route : holdings.routes) {
        for_each_reference(route, [&](const std::string& name) { named.insert(name); });
    }
    std::vector<LinkReport> links = holdings.links;
    for (LinkReport& link : links) {
        link.protocol =
            named.contains(link.entry.name) ? ProtocolKind::central : ProtocolKind::static_rpf;
    }
    return links;
}

AdoptedTrees adopt(const std::vector<Holdings>& holdings, Topology& topology, Census& census,
                   Uplink& uplink) {
    Adopter adopter(holdings, topology, census);
    for (const Group group : adopter.routes | std::views::keys) {
        adopter.adopt_tunnels(group, uplink);
    }
    topology.settle();
    AdoptedTrees trees;
    for (const Group group : adopter.routes | std::views::keys) {
        trees[group] = adopter.adopt_trees(group);
    }
    return trees;
}

}  // namespace ramify::control::central
