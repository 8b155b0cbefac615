#pragma once

#include "controlplane/sim/topology.hpp"

/// The Graph Modelling Language, as the Internet Topology Zoo, NetworkX and yEd write it.
namespace ramify::sim::gml {

inline constexpr std::size_t largest_file = std::size_t{16} << 20U;
inline constexpr std::size_t deepest_list = 32;
inline constexpr std::size_t most_edges = most_links - most_routers;

struct Edge {
    RouterIndex source = 0;
    RouterIndex target = 0;
    std::uint8_t metric = 1;

    bool operator==(const Edge&) const = default;
};

/// What the simulator takes from a file.
struct Graph {
    std::vector<std::string> labels;  ///< Of the nodes; the id of one that has none.
    std::vector<Edge> edges;

    bool operator==(const Graph&) const = default;
};

/// Errors start with `name` and the line.
Result<Graph> parse(std::string_view text, std::string_view name);
std::string write(const Graph& graph);

/// A router for each node, with a stub LAN, and a link for each edge but the self-loops. The second
/// router with one label is "LABEL #2".
Topology to_topology(const Graph& graph);

}  // namespace ramify::sim::gml
