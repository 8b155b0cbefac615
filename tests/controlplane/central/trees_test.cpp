#include "controlplane/central/trees.hpp"

#include <map>
#include <numeric>
#include <random>
#include <ranges>
#include <set>

#include <gmock/gmock.h>

#include "controlplane/central/steps.hpp"

namespace ramify::control::central {
namespace {

/// Links of two or three routers, with costs that differ by direction. Terminals are networks.
struct RandomGraph {
    explicit RandomGraph(std::uint32_t seed) : random(seed), graph(12) {
        for (Vertex link = 1; link < 22; ++link) {
            const Vertex network = graph.add_network();
            const Vertex one = link < 12 ? link : random() % 12;
            const std::set<Vertex> ends{one, Vertex(random() % std::max(one, 1U)),
                                        link % 5 == 0 ? 0 : one};
            for (const Vertex router : ends) {
                graph.attach(graph.ports.size(), router, network, 1 + (random() % 9));
            }
        }
        while (terminals.size() < 5) {
            terminals.push_back(12 + (random() % 21));
        }
    }

    /// One that costs play no part in.
    Tree any_tree() {
        Graph other = graph;
        for (auto& port : other.ports) {
            port.cost = 1 + (random() % 50);
        }
        return Paths(other, terminals.front()).toward(other, terminals);
    }

    bool joins_all(const Tree& tree) const {
        const Layout layout(graph, tree, std::span(terminals).first(1));
        return std::ranges::all_of(terminals,
                                   [&](Vertex each) { return layout.find(each) != nullptr; });
    }

    std::size_t cycles(const Tree& tree) const {
        return tree.size() + 1 - Layout(graph, tree, terminals).nodes().size();
    }

    /// Floyd and Warshall's.
    std::vector<std::vector<std::uint64_t>> distances(const Tree& ports) const {
        std::vector table(graph.size(), std::vector<std::uint64_t>(graph.size(), 1U << 30));
        for (const PortId port : ports) {
            const auto [router, network, cost] = graph.ports[port];
            table[router][network] = cost;
            table[network][router] = 0;
        }
        for (Vertex via = 0; via < graph.size(); ++via) {
            table[via][via] = 0;
            for (auto& row : table) {
                for (Vertex to = 0; to < graph.size(); ++to) {
                    row[to] = std::min(row[to], row[via] + table[via][to]);
                }
            }
        }
        return table;
    }

    Tree all_ports() const {
        Tree all(graph.ports.size());
        std::iota(all.begin(), all.end(), 0);
        return all;
    }

    std::mt19937 random;
    Graph graph;
    std::vector<Vertex> terminals;
};

constexpr std::uint32_t graph_seeds = 100;

TEST(CentralTrees, PathsAreTheShortest) {
    for (std::uint32_t seed = 0; seed < graph_seeds; ++seed) {
        const RandomGraph world(seed);
        const Vertex source = world.terminals.front();
        const auto on_tree =
            world.distances(Paths(world.graph, source).toward(world.graph, world.terminals));
        const auto best = world.distances(world.all_ports());
        for (const Vertex leaf : world.terminals) {
            EXPECT_EQ(on_tree[source][leaf], best[source][leaf]) << seed;
        }
    }
}

TEST(CentralTrees, AJoinerIsGraftedToTheNearestPointAndNothingElseMoves) {
    for (std::uint32_t seed = 0; seed < graph_seeds; ++seed) {
        RandomGraph world(seed);
        const Vertex joiner = world.terminals.back();
        world.terminals.pop_back();
        const Tree before = world.any_tree();
        const auto best = world.distances(world.all_ports());
        std::uint64_t nearest = best[world.terminals.front()][joiner];
        for (const PortId port : before) {
            nearest = std::min({nearest, best[world.graph.ports[port].router][joiner],
                                best[world.graph.ports[port].network][joiner]});
        }
        const Layout old(world.graph, before, world.terminals);
        world.terminals.push_back(joiner);
        const Tree after = connect(world.graph, before, world.terminals);
        ASSERT_TRUE(std::ranges::includes(after, before) && world.joins_all(after)) << seed;
        const auto on_tree = world.distances(after);
        EXPECT_EQ(
            std::ranges::min(old.nodes() | std::views::transform([&](const Layout::Node& node) {
                                 return on_tree[node.vertex][joiner];
                             })),
            nearest)
            << seed;
        EXPECT_EQ(world.cycles(after), 0);
    }
}

TEST(CentralTrees, TheWorstDelayIsTheLongestPathAndImprovingNeverRaisesIt) {
    std::size_t improved = 0;
    for (std::uint32_t seed = 0; seed < graph_seeds; ++seed) {
        RandomGraph world(seed);
        const Tree tree = world.any_tree();
        const auto table = world.distances(tree);
        std::uint64_t longest = 0;
        for (const Vertex from : world.terminals) {
            for (const Vertex to : world.terminals) {
                longest = std::max(longest, table[from][to]);
            }
        }
        EXPECT_EQ(worst_delay(world.graph, tree, world.terminals), longest) << seed;
        if (const auto better = improve(world.graph, tree, world.terminals)) {
            ++improved;
            EXPECT_TRUE(world.joins_all(*better));
            EXPECT_LE(worst_delay(world.graph, *better, world.terminals), longest) << seed;
        }
    }
    EXPECT_GT(improved, graph_seeds / 2);
}

TEST(CentralSteps, ASharedTreeStaysWholeAndHasOneCycleAtMost) {
    for (std::uint32_t seed = 0; seed < graph_seeds; ++seed) {
        RandomGraph world(seed);
        Step step{world.any_tree()};
        const Tree goal = world.any_tree();
        for (std::size_t count = 0; step.tree != goal; ++count) {
            ASSERT_LT(count, 20) << seed;
            const Tree before = step.tree;
            step = step_shared(world.graph, before, goal, world.terminals);
            ASSERT_TRUE(world.joins_all(step.tree)) << seed;
            EXPECT_EQ(step.leaving, before) << seed;
            EXPECT_EQ(world.cycles(step.tree), 0) << seed;
            EXPECT_LE(world.cycles(merged(step.tree, step.leaving)), 1) << seed;
        }
    }
}

TEST(CentralSteps, NoPacketOfASourceCanComeBack) {
    for (std::uint32_t seed = 0; seed < graph_seeds; ++seed) {
        RandomGraph world(seed);
        const auto root = std::span(world.terminals).first(1);
        Step step{world.any_tree()};
        const Tree goal = world.any_tree();
        for (std::size_t count = 0; step.tree != goal; ++count) {
            ASSERT_LT(count, 20) << seed;
            step = step_from(world.graph, step.tree, goal, root.front(), world.terminals);
            ASSERT_TRUE(world.joins_all(step.tree) && world.joins_all(step.leaving)) << seed;
            std::multimap<Vertex, Vertex> arcs;
            for (const Tree* tree : {&step.tree, &step.leaving}) {
                const Layout layout(world.graph, *tree, root);
                for (const Layout::Node& node : layout.nodes() | std::views::drop(1)) {
                    arcs.emplace(layout.nodes()[node.parent].vertex, node.vertex);
                }
            }
            while (std::erase_if(
                       arcs, [&](const auto& arc) { return !arcs.contains(arc.second); }) != 0) {
            }
            EXPECT_TRUE(arcs.empty()) << seed;
        }
    }
}

TEST(CentralTrees, NoPortIsGivenMoreThanItsRoom) {
    std::size_t detours = 0;
    for (std::uint32_t seed = 0; seed < graph_seeds; ++seed) {
        RandomGraph world(seed);
        const Bounds bounds{{},
                            {{world.terminals[0], 4}, {world.terminals[1], 3}},
                            [&](PortId port) { return 2 + ((port * 7 + seed) % 16); }};
        const Tree before = world.any_tree();
        const Tree tree = connect(world.graph, before, world.terminals, bounds);
        detours += tree != before && world.joins_all(tree) ? 1 : 0;
        std::map<PortId, std::uint64_t> carried;
        for (const Load& sender : bounds.senders) {
            const Layout layout(world.graph, tree, std::span(&sender.place, 1));
            for (const Layout::Node& node : layout.nodes() | std::views::drop(1)) {
                carried[node.port] += world.graph.is_router(node.vertex) ? 0 : sender.bps;
            }
        }
        for (const auto& [port, bps] : carried) {
            EXPECT_LE(bps, bounds.room(port)) << seed;
        }
    }
    EXPECT_GT(detours, 10);
}

}  // namespace
}  // namespace ramify::control::central
