#include "controlplane/sim/central/join_cost.hpp"

#include <algorithm>
#include <numeric>

#include "controlplane/central/trees.hpp"

namespace ramify::sim::central {

namespace machines = control::central;

namespace {

/// Each edge is a network with two ports.
machines::Graph graph_of(const Mesh& mesh) {
    machines::Graph graph(mesh.size());
    for (machines::Vertex one = 0; one < mesh.size(); ++one) {
        for (const machines::Vertex other : mesh[one]) {
            if (other < one) {
                const machines::Vertex network = graph.add_network();
                graph.attach(graph.ports.size(), one, network, 1);
                graph.attach(graph.ports.size(), other, network, 1);
            }
        }
    }
    return graph;
}

double sum_of_hops(const std::vector<unsigned>& hops) {
    return std::accumulate(hops.begin(), hops.end(), 0.0);
}

/// The first of `nodes` is the root, and each group size takes as many of them.
void add_trees(const Mesh& mesh, const machines::Graph& graph,
               const std::vector<machines::Vertex>& nodes, Random& random, JoinCost& cost) {
    const machines::Paths paths(graph, nodes.front());
    for (std::size_t row = 0; row < group_sizes.size(); ++row) {
        const std::size_t size = group_sizes.at(row);
        std::vector members(nodes.begin(), nodes.begin() + size);
        const machines::Tree tree = paths.toward(graph, members);
        std::vector on_tree{nodes.front()};
        for (const machines::PortId port : tree) {
            on_tree.push_back(graph.ports[port].router);
        }
        const std::vector<unsigned> hops = hops_to(mesh, on_tree);
        cost.hops.at(row) +=
            sum_of_hops(hops) / ((mesh.size() - size) * networks_per_shape * trees_per_network);

        members.emplace_back();
        for (std::size_t count = 0; count < grafts_per_tree; ++count) {
            members.back() = nodes[size + random.below(nodes.size() - size)];
            const machines::Tree grown = machines::connect(graph, tree, members);
            const bool is_right =
                std::ranges::includes(grown, tree) &&
                grown.size() == tree.size() + (std::size_t{2} * hops[members.back()]);
            ++cost.grafts;
            cost.wrong_grafts += is_right ? 0 : 1;
        }
    }
}

}  // namespace

JoinCost measure_join_cost(const Shape& shape, std::uint64_t seed) {
    Random random(seed, Purpose::topology);
    JoinCost cost{shape};
    for (std::size_t network = 0; network < networks_per_shape; ++network) {
        const Mesh mesh = transit_stub(shape, random);
        const machines::Graph graph = graph_of(mesh);
        std::vector<machines::Vertex> nodes(mesh.size());
        std::iota(nodes.begin(), nodes.end(), 0);
        const std::span backbone = std::span(nodes).first(shape.transit_nodes());
        cost.to_backbone +=
            sum_of_hops(hops_to(mesh, backbone)) / (mesh.size() * networks_per_shape);
        for (std::size_t tree = 0; tree < trees_per_network; ++tree) {
            random.shuffle(nodes);
            add_trees(mesh, graph, nodes, random, cost);
        }
    }
    return cost;
}

}  // namespace ramify::sim::central
