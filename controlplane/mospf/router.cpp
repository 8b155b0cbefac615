#include "controlplane/mospf/router.hpp"

#include "controlplane/mospf/advertiser.hpp"
#include "controlplane/mospf/component.hpp"
#include "controlplane/mospf/forwarding.hpp"

namespace ramify::control::mospf {
namespace {

/// The part of an area's tree that leads to members, or to the router.
TreeStatus::Area describe(const Forest::Found& found, const Map::Area& area,
                          const std::vector<bool>& has_members) {
    const Graph& graph = area.graph;
    const Paths paths = found.map.paths_from(found.source, area);
    const Graph::Index self = graph.find(found.map.view().self);
    const auto is_wildcard = [&](Graph::Index vertex) {
        return graph.is_router(vertex) && graph.router(vertex).is_wildcard;
    };
    std::vector<bool> is_shown(graph.size());
    for (const Graph::Index vertex : paths.order | std::views::reverse) {
        is_shown[vertex] =
            is_shown[vertex] || has_members[vertex] || is_wildcard(vertex) || vertex == self;
        if (const Graph::Index parent = paths.steps[vertex].parent;
            is_shown[vertex] && parent != Graph::none) {
            is_shown[parent] = true;
        }
    }
    TreeStatus::Area status{area.view.id};
    std::vector<std::size_t> places(graph.size());
    for (const Graph::Index vertex : paths.order) {
        if (!is_shown[vertex]) {
            continue;
        }
        const Paths::Step& step = paths.steps[vertex];
        const auto* network = std::get_if<ospf::NetworkLsa>(&graph.lsa(vertex).body);
        places[vertex] = status.branches.size();
        status.branches.push_back(
            {graph.vertex(vertex),
             network != nullptr ? std::optional(network->network) : std::nullopt,
             step.parent != Graph::none ? std::optional(places[step.parent]) : std::nullopt,
             step.entrance, step.cost.internal(), has_members[vertex], is_wildcard(vertex),
             vertex == self});
    }
    return status;
}

}  // namespace

class Router::Parts {
public:
    Parts(Core& shared, ospf::Router& ospf)
        : core(shared),
          domain(ospf.domain()),
          advertiser(shared, ospf, labels),
          component(shared, ospf, labels, advertiser) {
        ospf.calculated.connect([this, &ospf] { forest.follow(ospf.view()); });
        ospf.group_changed.connect([this](AreaId area, Group group, RouterId advertising,
                                          std::span<const Vertex> vertices) {
            labels.set(area, group, advertising, vertices);
            advertiser.summarise(area, group);
            core.mroutes.refresh({.group = group});
        });
    }

    Core& core;
    DomainIndex domain;
    Labels labels;
    Advertiser advertiser;
    Component component;
    Forest forest{core};
    Forwarding forwarding{core, domain, forest, labels, advertiser.leaves()};
};

Router::Router(Core& core, ospf::Router& ospf) : parts_(std::make_unique<Parts>(core, ospf)) {}

Router::~Router() = default;

Result<TreeStatus> Router::tree(Flow flow) const {
    TreeStatus status;
    if (const auto way = parts_->core.mroutes.upstream(flow.source)) {
        const Link& input = *way->first.link;
        status.input = input.settings.domain() == parts_->domain ? input.name() : "";
        status.outputs = parts_->core.mroutes.outputs({Prefix(flow.source, 32), flow.group, input});
    }
    const auto found = parts_->forest.find(flow.source);
    if (!found) {
        return fail(ErrorCode::not_found,
                    "OSPF has no route to {} that multicast can use; see: ramify show ospf routes",
                    flow.source);
    }
    status.source_network = found->source.network;
    for (const Map::Area& area : found->map.areas()) {
        std::vector<bool> has_members(area.graph.size(), parts_->core.is_pervasive(flow.group));
        parts_->labels.for_each_vertex(flow.group, area.view.id, area.graph,
                                       [&](Graph::Index vertex) { has_members[vertex] = true; });
        status.areas.push_back(describe(*found, area, has_members));
    }
    return status;
}

Usage Router::usage() const {
    Usage usage = parts_->forest.usage();
    usage.groups = parts_->labels.groups().size();
    return usage;
}

}  // namespace ramify::control::mospf
