#pragma once

#include <functional>

#include "controlplane/sim/random.hpp"
#include "controlplane/sim/topology.hpp"

/// Where topologies come from. In each, every router has a stub LAN.
namespace ramify::sim {

Topology line(std::size_t routers);
Topology ring(std::size_t routers);
Topology grid(std::size_t width, std::size_t height);
/// Connected, with a third more links than a tree needs, some of them parallel, and a LAN of two to
/// five routers for every four. Addresses are in no order.
Topology random_topology(std::size_t routers, Random& random);

/// A map that may differ from seed to seed.
struct Map {
    std::function<Topology(Random&)> make;
    std::size_t self_loops = 0;  ///< That its file has, and that are left out.
};

/// "line:5", "ring:8", "grid:4x3", "random:20", or the path of a GML file.
Result<Map> open_map(const std::string& name);

}  // namespace ramify::sim
