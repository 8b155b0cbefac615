#pragma once

#include "controlplane/sim/random.hpp"
#include "controlplane/sim/topology.hpp"

namespace ramify::sim {

inline constexpr std::size_t most_areas = 256;

/// Divides the links among up to `count` OSPF areas, the backbone included. The backbone holds
/// together and touches every area, and no router is in two areas besides it.
void draw_areas(Topology& topology, std::size_t count, Random& random);

}  // namespace ramify::sim
