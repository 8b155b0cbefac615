#include "controlplane/mospf/tree.hpp"

#include <algorithm>

namespace ramify::control::mospf {
namespace {

using ospf::RouterLink;
using Port = ospf::View::Port;

/// One area's tree, read from where the router stands.
struct Standpoint {
    /// The port with the lowest `rank`, among those of the area that have one.
    Tree::Port choose_port(auto&& rank) const {
        const std::vector<Port>& ports = map.view().ports;
        Tree::Port chosen = Tree::no_port;
        decltype(rank(ports.front())) best;
        for (std::size_t index = 0; index < ports.size(); ++index) {
            const auto ranked =
                ports[index].area == area.view.id ? rank(ports[index]) : std::nullopt;
            if (ranked && (!best || *ranked < *best)) {
                chosen = index;
                best = ranked;
            }
        }
        return chosen;
    }

    /// The data plane accepts a flow on one interface, so both ends of parallel links must pick the
    /// same: the sender's cheapest, and then the highest address of the sender and of the receiver.
    Tree::Port port_to(Graph::Index child) const {
        const Vertex vertex = area.graph.vertex(child);
        return choose_port([&](const Port& port) {
            const Address far = port.peer ? port.peer->address : Address();
            return leads_to(port, vertex)
                       ? std::optional(std::tuple(port.cost, ~port.address.bits(), ~far.bits()))
                       : std::nullopt;
        });
    }

    Tree::Port port_from(Graph::Index parent) const {
        if (!area.graph.is_router(parent)) {
            return port_to(parent);
        }
        const Vertex vertex = area.graph.vertex(parent);
        return choose_port([&](const Port& port) {
            const Address far = port.peer ? port.peer->address : Address();
            return leads_to(port, vertex)
                       ? std::optional(
                             std::tuple(cost_at(parent, far), ~far.bits(), ~port.address.bits()))
                       : std::nullopt;
        });
    }

    Tree::Port port_on(Prefix network) const {
        return choose_port([&](const Port& port) {
            return std::ranges::count(port.subnets, network) != 0 ? std::optional(port.cost)
                                                                  : std::nullopt;
        });
    }

    static bool leads_to(const Port& port, Vertex vertex) {
        return vertex.type == Vertex::Type::network
                   ? port.transit == vertex.id
                   : port.peer && port.peer->id.bits == vertex.id.bits();
    }

    /// What a router says of its link to this one that has `address`.
    std::uint32_t cost_at(Graph::Index router, Address address) const {
        std::uint32_t cost = ~0U;
        for (const RouterLink& link : area.graph.router(router).links) {
            if (link.type == RouterLink::Type::point_to_point &&
                link.id.bits() == map.view().self.bits && link.data == address) {
                cost = std::min<std::uint32_t>(cost, link.metric);
            }
        }
        return cost;
    }

    /// Step 5d of section 12.2, but a router counts itself, as its members are one link further.
    std::vector<Tree::Reach> reach() const {
        std::vector<Tree::Reach> all(area.graph.size());
        for (const Graph::Index vertex : paths.order) {
            const Paths::Step& step = paths.steps[vertex];
            if (step.parent == Graph::none) {
                continue;
            }
            Tree::Reach reach = all[step.parent];
            if (step.parent == self && step.entrance == Entrance::normal) {
                reach = {port_to(vertex), 1};
            }
            reach.hops += area.graph.is_router(vertex) && reach.hops != 0xff ? 1 : 0;
            all[vertex] = reach;
        }
        return all;
    }

    void set_input(Tree& tree, const Source& source) const {
        const Paths::Step& step = paths.steps[self];
        tree.neighbor.reset();
        if (step.entrance != Entrance::normal) {
            tree.input =
                step.entrance == Entrance::external ? Tree::no_port : port_on(source.network);
            return;
        }
        tree.input = port_from(step.parent);
        if (tree.input == Tree::no_port) {
            return;
        }
        const Graph::Index before = paths.steps[step.parent].parent;
        if (const auto& peer = map.view().ports[tree.input].peer) {
            tree.neighbor = peer->address;
        } else if (before != Graph::none) {
            for (const RouterLink& link : area.graph.router(before).links) {
                if (link.type == RouterLink::Type::transit &&
                    link.id == area.graph.vertex(step.parent).id) {
                    tree.neighbor = link.data;
                }
            }
        }
    }

    const Map& map;
    const Map::Area& area;
    Paths paths;
    Graph::Index self;
};

}  // namespace

Tree::Tree(const Map& map, const Source& source) {
    // Section 12.2.7: the input lies in the area that ranks lowest.
    std::optional<std::tuple<Case, bool, Cost, std::uint32_t>> best;
    for (const Map::Area& area : map.areas()) {
        const Standpoint here{map, area, map.paths_from(source, area),
                              area.graph.find(map.view().self)};
        for (const Reach each : reach.emplace_back(here.reach())) {
            if (each.hops == 1 && each.port != no_port) {
                networks.push_back(map.view().ports[each.port].link);
            }
        }
        const Paths::Step step =
            here.self != Graph::none ? here.paths.steps[here.self] : Paths::Step();
        const Case where = map.case_of(source, area);
        const std::tuple rank(where, area.view.id != backbone, step.cost, ~area.view.id.bits);
        const bool is_fed = step.entrance == Entrance::direct ||
                            step.entrance == Entrance::normal ||
                            step.entrance == Entrance::external;
        if (is_fed && where != Case::inter_area_2 && (!best || rank < *best)) {
            best = rank;
            here.set_input(*this, source);
        }
    }
}

}  // namespace ramify::control::mospf
