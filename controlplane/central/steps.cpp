#include "controlplane/central/steps.hpp"

#include <algorithm>

namespace ramify::control::central {
namespace {

/// Takes ports for as long as they close no cycle.
class Spanner {
public:
    explicit Spanner(const Graph& graph) : graph_(graph), clusters_(graph.size()) {}

    bool take(PortId port) {
        const bool fits = graph_.has(port) &&
                          clusters_.unite(graph_.ports[port].network, graph_.ports[port].router);
        if (fits) {
            taken.push_back(port);
        }
        return fits;
    }

    std::vector<PortId> taken;

private:
    const Graph& graph_;
    Clusters clusters_;
};

}  // namespace

Step step_shared(const Graph& graph, const Tree& current, const Tree& goal,
                 std::span<const Vertex> terminals) {
    if (std::ranges::includes(goal, current) || std::ranges::includes(current, goal)) {
        return {goal};
    }
    const auto trim = [&](const std::vector<PortId>& ports) {
        return Layout(graph, ports, terminals).toward(terminals);
    };
    const Tree needed = trim(current);
    Spanner before(graph);
    std::ranges::for_each(needed, [&](PortId port) { before.take(port); });
    PortId closer = none;
    for (const PortId port : goal) {
        if (!std::ranges::binary_search(needed, port) && !before.take(port) && closer == none) {
            closer = port;
        }
    }
    if (closer == none) {
        return {goal};
    }
    // The goal has no cycle, so the port that gives way is not one of its own.
    Spanner after(graph);
    after.take(closer);
    std::ranges::stable_partition(
        before.taken, [&](PortId port) { return std::ranges::binary_search(goal, port); });
    std::ranges::for_each(before.taken, [&](PortId port) { after.take(port); });
    return {trim(after.taken), trim(before.taken)};
}

Step step_from(const Graph& graph, const Tree& current, const Tree& goal, Vertex source,
               std::span<const Vertex> leaves) {
    if (std::ranges::includes(goal, current) || std::ranges::includes(current, goal)) {
        return {goal};
    }
    const std::span root(&source, 1);
    const Layout wanted(graph, goal, root);
    std::vector<Vertex> served;
    std::ranges::copy_if(leaves, std::back_inserter(served),
                         [&](Vertex leaf) { return wanted.find(leaf) != nullptr; });
    Tree needed = Layout(graph, current, root).toward(served);
    const Layout old(graph, needed, root);

    std::vector<PortId> ports;
    std::vector<std::uint8_t> is_unsettled(wanted.nodes().size());
    for (Layout::Place place = 1; place < wanted.nodes().size(); ++place) {
        const Layout::Node& node = wanted.nodes()[place];
        const Layout::Node* before = old.find(node.vertex);
        const bool moves = before != nullptr && before->port != node.port;
        const bool must_wait = is_unsettled[node.parent] != 0;
        is_unsettled[place] = moves || must_wait ? 1 : 0;
        ports.push_back(moves && must_wait ? before->port : node.port);
    }
    if (std::ranges::count(is_unsettled, 1) == 0) {
        return {goal};
    }
    for (const Layout::Node& node : old.nodes()) {
        if (wanted.find(node.vertex) == nullptr) {
            ports.push_back(node.port);
        }
    }
    return {Layout(graph, ports, root).toward(served), std::move(needed)};
}

Tree merged(const Tree& one, const Tree& other) {
    if (other.empty()) {
        return one;
    }
    Tree both;
    std::ranges::set_union(one, other, std::back_inserter(both));
    return both;
}

}  // namespace ramify::control::central
