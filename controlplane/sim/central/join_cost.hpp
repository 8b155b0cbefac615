#pragma once

#include <array>

#include "controlplane/sim/central/transit_stub.hpp"

/// Section 6.2.2: how far a node is from the shortest-path tree of some random members.
namespace ramify::sim::central {

/// Every level grows with the network.
inline constexpr std::array<Shape, 4> network_shapes{
    {{3, 4, 3, 8}, {4, 6, 4, 10}, {6, 8, 5, 12}, {8, 12, 6, 17}}};
inline constexpr std::array<std::size_t, 9> group_sizes{1, 2, 3, 5, 10, 20, 50, 100, 200};
/// These two are the paper's.
inline constexpr std::size_t networks_per_shape = 3;
inline constexpr std::size_t trees_per_network = 8;
inline constexpr std::size_t grafts_per_tree = 4;

struct JoinCost {
    Shape shape;
    /// By group size, the mean over all nodes that are not members.
    std::array<double, group_sizes.size()> hops{};
    double to_backbone = 0;  ///< The mean hops from a node to the nearest transit node.
    std::size_t grafts = 0;  ///< That the gateway's code made.
    /// Those that changed the rest of the tree, or were not as long as the search found.
    std::size_t wrong_grafts = 0;
};

JoinCost measure_join_cost(const Shape& shape, std::uint64_t seed);

}  // namespace ramify::sim::central
