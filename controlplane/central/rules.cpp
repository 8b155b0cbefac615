#include "controlplane/central/rules.hpp"

namespace ramify::control::central {
namespace {

/// No packet has a TTL above this, so such a member of an io-set only receives.
constexpr std::uint8_t input_only = 255;

/// Collects one rule a router. Rules are slow to move, so those of a tree are made in their order.
class RuleBook {
public:
    RuleBook(const Graph& graph, Address source, const Tree& tree, std::size_t spare)
        : source_(source), places_(graph.routers, none) {
        PortSet on_tree(graph.routers);
        for (const PortId port : tree) {
            if (graph.has(port)) {
                on_tree.insert(graph.ports[port].router);
            }
        }
        const std::vector<RouterIndex> routers = on_tree.tree();
        rules_.reserve(routers.size() + spare);
        for (const RouterIndex router : routers) {
            add(router);
        }
        ordered_ = rules_.size();
    }

    Rule& operator[](RouterIndex router) {
        return places_[router] != none ? rules_[places_[router]] : add(router);
    }
    const Rule* find(RouterIndex router) const {
        const Rule* rule = places_[router] != none ? &rules_[places_[router]] : nullptr;
        return rule != nullptr && !is_blank(*rule) ? rule : nullptr;
    }

    Rules sorted() && {
        const auto late = rules_.begin() + ordered_;
        std::ranges::sort(late, rules_.end(), {}, &Rule::router);
        std::ranges::inplace_merge(rules_, late, {}, &Rule::router);
        std::erase_if(rules_, is_blank);
        return std::move(rules_);
    }

private:
    static bool is_blank(const Rule& rule) { return rule.inputs.empty() && rule.outputs.empty(); }

    Rule& add(RouterIndex router) {
        places_[router] = rules_.size();
        Rule& rule = rules_.emplace_back();
        rule.source = source_;
        rule.router = router;
        return rule;
    }

    Address source_;
    std::vector<std::uint32_t> places_;
    Rules rules_;
    std::size_t ordered_ = 0;
};

void add_once(Rule::PortList& list, PortId port) {
    const auto place = std::lower_bound(list.begin(), list.end(), port);
    if (place == list.end() || *place != port) {
        list.insert(place, port);
    }
}

/// Whether the tree has the port's network, through other routers.
bool is_beside(const Graph& graph, const Tree& tree, PortId port) {
    const auto is_on_tree = [&](PortId each) { return std::ranges::binary_search(tree, each); };
    return !is_on_tree(port) &&
           std::ranges::any_of(graph.ports_at[graph.network_of(port)], is_on_tree);
}

Mroute route_of(const Rule& rule, Group group, const Ports& ports, std::chrono::seconds timeout) {
    Mroute route{.key = route_key(rule.source, group)};
    for (const PortId port : rule.outputs) {
        route.outputs.push_back({ports[port].name});
    }
    if (rule.inputs.size() == 1) {
        route.input = ports[rule.inputs.front()].name;
    } else {
        route.accept = Accept::io_set;
        route.others_miss = rule.source == any_source;
        for (const PortId port : rule.inputs) {
            if (std::ranges::count(rule.outputs, port) == 0) {
                route.outputs.push_back({ports[port].name, input_only});
            }
        }
    }
    std::ranges::sort(route.outputs);
    route.protocol = protocol_names.at(std::to_underlying(ProtocolKind::central));
    route.idle_timeout = rule.is_watched ? timeout : std::chrono::seconds();
    route.policer = rule.policer;
    return route;
}

void count_ports(const Rule& rule, Topology& topology, int change) {
    for (const Rule::PortList* list : {&rule.inputs, &rule.outputs}) {
        for (const PortId port : *list) {
            topology.count_route(port, change);
        }
    }
}

}  // namespace

Rules shared_rules(const Graph& graph, const Step& step, Sightings& sightings) {
    const Tree tree = merged(step.tree, step.leaving);
    RuleBook book(graph, any_source, tree, sightings.size());
    for (const PortId port : tree) {
        book[graph.ports[port].router].outputs.push_back(port);
    }
    std::erase_if(sightings, [&](const auto& each) {
        return !each.second.is_first_hop && !is_beside(graph, tree, each.second.port);
    });
    Rules own;
    for (const auto& [key, sighting] : sightings) {
        Rule& rule = own.emplace_back(key.first, key.second);
        if (const Rule* shared = book.find(key.second); shared != nullptr && !sighting.is_denied) {
            rule.outputs = shared->outputs;
            rule.policer = sighting.policer;
        } else {
            rule.inputs = {sighting.port};
        }
        rule.is_watched = true;
    }
    Rules rules = std::move(book).sorted();
    std::ranges::move(own, std::back_inserter(rules));
    return rules;
}

Rules source_rules(const Graph& graph, const Step& step, Address source, Vertex root,
                   std::span<const PortId> tunnels, Sightings& sightings) {
    const Tree tree = merged(step.tree, step.leaving);
    RuleBook book(graph, source, tree, 0);
    for (const Tree* each : {&step.tree, &step.leaving}) {
        const Layout layout(graph, *each, std::span(&root, root != none ? 1 : 0));
        for (const Layout::Node& node : layout.nodes() | std::views::drop(1)) {
            Rule& rule = book[graph.ports[node.port].router];
            Rule::PortList& list = graph.is_router(node.vertex) ? rule.inputs : rule.outputs;
            if (each == &step.tree) {
                list.push_back(node.port);
            } else {
                add_once(list, node.port);
            }
        }
    }
    if (tunnels.size() > 1 &&
        std::ranges::any_of(tunnels, [&](PortId port) { return graph.network_of(port) == root; })) {
        for (const PortId port : tunnels) {
            add_once(book[graph.ports[port].router].inputs, port);
            add_once(book[graph.ports[port].router].outputs, port);
        }
    }
    for (auto [each, end] = sightings_of(sightings, source); each != end;) {
        const RouterIndex router = each->first.second;
        const Sighting& sighting = each->second;
        if (!sighting.is_first_hop &&
            (book.find(router) != nullptr || !is_beside(graph, tree, sighting.port))) {
            each = sightings.erase(each);
            continue;
        }
        Rule& rule = book[router];
        if (rule.inputs.empty()) {
            rule.inputs = {sighting.port};
        } else {
            rule.policer = sighting.policer;
        }
        rule.is_watched = true;
        ++each;
    }
    return std::move(book).sorted();
}

void let_out(Rules& rules, const Topology& topology) {
    for (Rule& rule : rules) {
        const PortId outside = topology.outside_of(rule.router);
        if (outside != none && std::ranges::count(rule.inputs, outside) == 0) {
            add_once(rule.outputs, outside);
        }
    }
}

std::set<RouterIndex> replace_rules(Group group, Rules& rules, Rules wanted, Topology& topology,
                                    Feeds& feeds, std::chrono::seconds flow_timeout) {
    std::set<RouterIndex> routers;
    auto old = rules.begin();
    const auto erase_until = [&](std::pair<Address, RouterIndex> key) {
        for (; old != rules.end() && old->key() < key; ++old) {
            feeds.erase(old->router, route_key(old->source, group));
            count_ports(*old, topology, -1);
            routers.insert(old->router);
        }
    };
    for (const Rule& rule : wanted) {
        erase_until(rule.key());
        const Rule* before = old != rules.end() && old->key() == rule.key() ? &*old++ : nullptr;
        if (before != nullptr && *before == rule) {
            continue;
        }
        count_ports(rule, topology, 1);
        if (before != nullptr) {
            count_ports(*before, topology, -1);
        }
        feeds.put(rule.router, route_of(rule, group, topology.ports, flow_timeout));
        routers.insert(rule.router);
    }
    erase_until({Address(~0U), none});
    rules = std::move(wanted);
    return routers;
}

}  // namespace ramify::control::central
