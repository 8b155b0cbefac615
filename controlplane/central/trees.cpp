#include "controlplane/central/trees.hpp"

#include <algorithm>
#include <queue>
#include <ranges>

namespace ramify::control::central {
namespace {

constexpr std::uint64_t endless = ~std::uint64_t{0};

enum class Direction : std::uint8_t { outward, inward };

/// Dijkstra's algorithm. Inward, the costs are those of paths that end at the start.
struct Search {
    Search(const Graph& graph, std::span<const Vertex> start, Direction direction, auto&& passes,
           auto&& is_goal)
        : costs(graph.size(), endless), via(graph.size(), none) {
        using Candidate = std::pair<std::uint64_t, Vertex>;
        std::priority_queue<Candidate, std::vector<Candidate>, std::greater<>> queue;
        for (const Vertex vertex : start) {
            queue.emplace(costs[vertex] = 0, vertex);
        }
        while (!queue.empty() && goal == none) {
            const auto [cost, from] = queue.top();
            queue.pop();
            goal = is_goal(from) ? from : none;
            if (cost != costs[from] || goal != none) {
                continue;
            }
            for (const PortId port : graph.ports_at[from]) {
                const Vertex to = graph.across(port, from);
                const std::uint64_t sum =
                    cost + graph.cost(port, direction == Direction::outward ? from : to);
                if (sum < costs[to] && passes(port, from)) {
                    via[to] = port;
                    queue.emplace(costs[to] = sum, to);
                }
            }
        }
    }

    std::vector<std::uint64_t> costs;
    std::vector<PortId> via;
    Vertex goal = none;
};

bool is_allowed(const Bounds& bounds, PortId port) {
    return !bounds.allows || bounds.allows(port);
}

Search search_all(const Graph& graph, Vertex start, const Bounds& bounds) {
    return {graph, std::span(&start, 1), Direction::outward,
            [&](PortId port, Vertex) { return is_allowed(bounds, port); },
            [](Vertex) { return false; }};
}

Tree follow(const Graph& graph, std::span<const PortId> via, std::span<const Vertex> leaves) {
    PortSet taken(graph.ports.size());
    for (Vertex vertex : leaves) {
        while (via[vertex] != none && taken.insert(via[vertex])) {
            vertex = graph.across(via[vertex], vertex);
        }
    }
    return taken.tree();
}

/// Joins the parts of a forest: those of a layout's branches that lead to terminals.
class Grafter {
public:
    Grafter(const Graph& graph, const Layout& layout, std::span<const Vertex> terminals,
            const Bounds& bounds)
        : graph_(graph),
          bounds_(bounds),
          tree_(layout.toward(terminals)),
          part_of_(graph.size(), none) {
        std::vector<std::uint8_t> is_kept(graph.ports.size());
        for (const PortId port : tree_) {
            is_kept[port] = 1;
        }
        for (const Layout::Node& node : layout.nodes()) {
            if (node.parent == none) {
                parts_.emplace_back();
            }
            if (node.parent == none || is_kept[node.port] != 0) {
                add(node.vertex, parts_.size() - 1);
            }
        }
        for (const Load& sender : bounds.senders) {
            parts_[part_of_[sender.place]].bps += sender.bps;
            total_bps_ += sender.bps;
        }
    }

    /// The largest part waits for the others, whose searches end soon.
    Tree run() && {
        const std::size_t sorted = tree_.size();
        const std::size_t largest =
            std::ranges::max_element(parts_, {},
                                     [](const Part& part) { return part.vertices.size(); }) -
            parts_.begin();
        for (std::size_t first = 0; first < parts_.size(); ++first) {
            for (std::uint32_t part = first;
                 part != none && part != largest && !parts_[part].vertices.empty();) {
                part = graft(part);
            }
        }
        std::sort(tree_.begin() + sorted, tree_.end());
        std::inplace_merge(tree_.begin(), tree_.begin() + sorted, tree_.end());
        return std::move(tree_);
    }

private:
    struct Part {
        std::vector<Vertex> vertices;
        std::uint64_t bps = 0;
    };

    void add(Vertex vertex, std::uint32_t part) {
        part_of_[vertex] = part;
        parts_[part].vertices.push_back(vertex);
    }

    /// Returns the part that has taken this one in, if any.
    std::uint32_t graft(std::uint32_t part) {
        const std::uint64_t own = parts_[part].bps;
        const Search search(
            graph_, parts_[part].vertices, Direction::inward,
            [&](PortId port, Vertex from) {
                const std::uint64_t need = graph_.is_router(from) ? own : total_bps_ - own;
                return is_allowed(bounds_, port) && (need == 0 || bounds_.room(port) >= need);
            },
            [&](Vertex vertex) { return part_of_[vertex] != none && part_of_[vertex] != part; });
        if (search.goal == none) {
            return none;
        }
        const std::uint32_t host = part_of_[search.goal];
        for (Vertex vertex = search.goal; search.via[vertex] != none;) {
            tree_.push_back(search.via[vertex]);
            vertex = graph_.across(search.via[vertex], vertex);
            if (part_of_[vertex] == none) {
                add(vertex, host);
            }
        }
        parts_[host].bps += own;
        for (const Vertex vertex : std::exchange(parts_[part], {}).vertices) {
            add(vertex, host);
        }
        return host;
    }

    const Graph& graph_;
    const Bounds& bounds_;
    Tree tree_;
    std::vector<std::uint32_t> part_of_;
    std::vector<Part> parts_;
    std::uint64_t total_bps_ = 0;
};

std::vector<PortId> overloaded(const Graph& graph, const Tree& tree, const Bounds& bounds) {
    std::vector<PortId> ports;
    for (const auto [port, bps] : loads_on(graph, tree, bounds.senders)) {
        if (bps > bounds.room(port)) {
            ports.push_back(port);
        }
    }
    return ports;
}

/// The vertex that is nearest to its farthest terminal, as far as a few far-flung ones tell.
Vertex find_middle(const Graph& graph, std::span<const Vertex> terminals, const Bounds& bounds) {
    constexpr std::size_t most_samples = 8;
    std::vector<std::uint64_t> farthest(graph.size());
    std::vector<std::uint64_t> nearest(graph.size(), endless);
    Vertex sample = terminals.front();
    for (std::size_t count = 0; count < std::min(most_samples, terminals.size()); ++count) {
        const Search search = search_all(graph, sample, bounds);
        for (Vertex vertex = 0; vertex < graph.size(); ++vertex) {
            farthest[vertex] = std::max(farthest[vertex], search.costs[vertex]);
            nearest[vertex] = std::min(nearest[vertex], search.costs[vertex]);
        }
        sample = std::ranges::max(terminals, {}, [&](Vertex vertex) {
            return nearest[vertex] == endless ? 0 : nearest[vertex];
        });
    }
    return std::ranges::min_element(farthest) - farthest.begin();
}

std::uint64_t total_cost(const Graph& graph, const Tree& tree) {
    std::uint64_t sum = 0;
    for (const PortId port : tree) {
        sum += graph.ports[port].cost;
    }
    return sum;
}

std::size_t count_parts(const Graph& graph, const Tree& tree, std::span<const Vertex> terminals) {
    return std::ranges::count(Layout(graph, tree, terminals).nodes(), none, &Layout::Node::parent);
}

}  // namespace

Paths::Paths(const Graph& graph, Vertex source, const PortFilter& sends)
    : via_(Search(
               graph, std::span(&source, 1), Direction::outward,
               [&](PortId port, Vertex from) {
                   return !sends || !graph.is_router(from) || sends(port);
               },
               [](Vertex) { return false; })
               .via) {}

Tree Paths::toward(const Graph& graph, std::span<const Vertex> leaves) const {
    return follow(graph, via_, leaves);
}

/// A graft has room on its own path, and may yet bring a sender that overloads ports elsewhere.
/// Those are then avoided, and in the end cut.
Tree connect(const Graph& graph, const Tree& tree, std::span<const Vertex> terminals,
             Bounds bounds) {
    constexpr std::size_t most_tries = 8;
    Tree result = tree;
    for (std::size_t tries = 0;; ++tries) {
        if (bounds.allows) {
            std::erase_if(result,
                          [&](PortId port) { return !graph.has(port) || !bounds.allows(port); });
        }
        const Layout layout(graph, result, terminals);
        result = tries < most_tries ? Grafter(graph, layout, terminals, bounds).run()
                                    : layout.toward(terminals);
        std::vector<PortId> full = overloaded(graph, result, bounds);
        if (full.empty()) {
            return result;
        }
        bounds.allows = [full = std::move(full), before = std::move(bounds.allows)](PortId port) {
            return std::ranges::count(full, port) == 0 && (!before || before(port));
        };
    }
}

std::optional<Tree> improve(const Graph& graph, const Tree& tree, std::span<const Vertex> terminals,
                            const Bounds& bounds) {
    if (tree.empty()) {
        return std::nullopt;
    }
    const auto measure = [&](const Tree& each) {
        return std::pair(worst_delay(graph, each, terminals), total_cost(graph, each));
    };
    const auto is_clearly_less = [](std::uint64_t one, std::uint64_t other) {
        return one * 10 <= other * 9 && one < other;
    };
    const Search star = search_all(graph, find_middle(graph, terminals, bounds), bounds);
    std::optional<Tree> best;
    auto to_beat = measure(tree);
    for (const Tree& draft : {follow(graph, star.via, terminals), Tree()}) {
        Tree candidate = connect(graph, draft, terminals, bounds);
        const auto [delay, cost] = measure(candidate);
        if (count_parts(graph, candidate, terminals) <= count_parts(graph, tree, terminals) &&
            (is_clearly_less(delay, to_beat.first) ||
             (delay <= to_beat.first && is_clearly_less(cost, to_beat.second)))) {
            to_beat = {delay, cost};
            best = std::move(candidate);
        }
    }
    return best;
}

std::uint64_t worst_delay(const Graph& graph, const Tree& tree, std::span<const Vertex> terminals) {
    // Every root and leaf is a terminal, so the longest path of all is between two of them.
    const Layout layout(graph, Layout(graph, tree, terminals).toward(terminals), terminals);
    const std::vector<Layout::Node>& nodes = layout.nodes();
    std::vector<std::uint64_t> up(nodes.size());
    std::vector<std::uint64_t> down(nodes.size());
    std::uint64_t worst = 0;
    for (Layout::Place place = nodes.size(); place-- > 0;) {
        const auto [vertex, parent, port, top] = nodes[place];
        if (parent != none) {
            const std::uint64_t from_here = up[place] + graph.cost(port, vertex);
            const std::uint64_t to_here = down[place] + graph.cost(port, nodes[parent].vertex);
            worst = std::max({worst, from_here + down[parent], up[parent] + to_here});
            up[parent] = std::max(up[parent], from_here);
            down[parent] = std::max(down[parent], to_here);
        }
    }
    return worst;
}

std::vector<Load> loads_on(const Graph& graph, const Tree& tree, std::span<const Load> senders) {
    if (senders.empty()) {
        return {};
    }
    std::vector<Vertex> roots;
    std::ranges::transform(senders, std::back_inserter(roots), &Load::place);
    const Layout layout(graph, tree, roots);
    const std::vector<Layout::Node>& nodes = layout.nodes();
    std::vector<std::uint64_t> below(nodes.size());
    for (const Load& sender : senders) {
        for (auto place = layout.place(sender.place); place != none; place = nodes[place].parent) {
            below[place] += sender.bps;
        }
    }
    std::vector<Load> loads;
    for (Layout::Place place = 0; place < nodes.size(); ++place) {
        const Layout::Node& node = nodes[place];
        const std::uint64_t bps =
            graph.is_router(node.vertex) ? below[place] : below[node.top] - below[place];
        if (node.port != none && bps != 0) {
            loads.push_back({node.port, bps});
        }
    }
    std::ranges::sort(loads, {}, &Load::place);
    return loads;
}

}  // namespace ramify::control::central
