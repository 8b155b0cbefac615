#pragma once

#include <functional>
#include <optional>

#include "controlplane/central/graph.hpp"

/// How trees are found. Ties go by the order of the graph, so that equal graphs give equal trees.
namespace ramify::control::central {

/// The bits a second that come from a vertex, or that leave by a port.
struct Load {
    std::uint32_t place = none;
    std::uint64_t bps = 0;

    bool operator==(const Load&) const = default;
};

using PortFilter = std::function<bool(PortId)>;

/// The shortest paths from one vertex to all others.
class Paths {
public:
    /// With `sends`, routers send only on the ports that it passes.
    Paths(const Graph& graph, Vertex source, const PortFilter& sends = {});

    /// To those of `leaves` that have one.
    Tree toward(const Graph& graph, std::span<const Vertex> leaves) const;

private:
    std::vector<PortId> via_;
};

/// What a shared tree must keep to.
struct Bounds {
    PortFilter allows;  ///< Empty for all ports.
    std::vector<Load> senders;
    std::function<std::uint64_t(PortId)> room;  ///< Needed if there are senders.
};

/// Keeps what still works of a shared tree and leads to `terminals`, and grafts each part that is
/// left over, or new, to the nearest point of another. Parts with no path between them stay apart.
Tree connect(const Graph& graph, const Tree& tree, std::span<const Vertex> terminals,
             Bounds bounds = {});

/// A shared tree that is better by a tenth: in the cost of its longest path or, with no harm to
/// that, in the sum of its ports' costs (section 3.3.4).
std::optional<Tree> improve(const Graph& graph, const Tree& tree, std::span<const Vertex> terminals,
                            const Bounds& bounds = {});

/// The cost of the longest path between two terminals.
std::uint64_t worst_delay(const Graph& graph, const Tree& tree, std::span<const Vertex> terminals);

/// What the senders put on each port of a tree of either kind.
std::vector<Load> loads_on(const Graph& graph, const Tree& tree, std::span<const Load> senders);

}  // namespace ramify::control::central
