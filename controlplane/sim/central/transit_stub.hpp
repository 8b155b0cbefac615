#pragma once

#include <span>

#include "controlplane/sim/random.hpp"

namespace ramify::sim::central {

/// Of a transit-stub graph, after Zegura and Calvert. Transit domains form the backbone, and each
/// of their nodes has stub domains, which hang from it by one edge each.
struct Shape {
    /// The chances of an edge between two transit domains, two nodes of one, and two of a stub.
    static constexpr double domain_chance = 0.6;
    static constexpr double transit_chance = 0.6;
    static constexpr double stub_chance = 0.42;

    std::size_t transit_domains = 0;
    std::size_t transit_size = 0;
    std::size_t stubs = 0;  ///< Of each transit node.
    std::size_t stub_size = 0;

    constexpr std::size_t transit_nodes() const { return transit_domains * transit_size; }
    constexpr std::size_t nodes() const { return transit_nodes() * (1 + (stubs * stub_size)); }
};

/// The neighbours of each node.
using Mesh = std::vector<std::vector<std::uint32_t>>;

/// Connected, as is each domain. The transit nodes come first.
Mesh transit_stub(const Shape& shape, Random& random);

inline constexpr unsigned no_path = ~0U;

/// The hops from each node to the nearest of `goals`, by a breadth-first search.
std::vector<unsigned> hops_to(const Mesh& mesh, std::span<const std::uint32_t> goals);

}  // namespace ramify::sim::central
