#pragma once

#include <span>

#include "controlplane/mospf/status.hpp"
#include "controlplane/ospf/view.hpp"

namespace ramify::control::mospf {

using ospf::Vertex;

/// Those routers and networks of an area that carry multicast, and the links that both ends list.
///
/// Vertices are numbered with routers before networks, and by rising id. So each of the ties of
/// RFC 1584 section 12.2 goes to the higher number.
class Graph {
public:
    using Index = std::uint32_t;
    static constexpr Index none = ~Index{0};
    /// Any more are left out, by all routers alike.
    static constexpr unsigned index_bits = 20;

    /// Parallel links are one edge, with the lowest cost of each direction.
    struct Edge {
        Index to = none;
        std::uint16_t cost = 0;
        std::uint16_t cost_back = 0;
        bool is_virtual = false;
    };

    /// `area` must outlive it.
    explicit Graph(const ospf::View::Area& area);

    Index size() const { return vertices_.size(); }
    Index find(Vertex vertex) const;
    Index find(RouterId router) const { return find({Vertex::Type::router, Address(router.bits)}); }
    Vertex vertex(Index index) const { return vertices_[index]; }
    bool is_router(Index index) const { return index < routers_; }
    const ospf::Lsa& lsa(Index index) const { return *lsas_[index]; }
    const ospf::RouterLsa& router(Index index) const {
        return std::get<ospf::RouterLsa>(lsa(index).body);
    }
    std::span<const Edge> edges(Index index) const {
        return std::span(edges_).subspan(starts_[index], starts_[index + 1] - starts_[index]);
    }
    const std::vector<Index>& wildcards() const { return wildcards_; }

    /// Where packets from one of the area's networks first are: on that network if it is a vertex,
    /// and else at each router that is attached to it.
    std::vector<Index> homes_of(Prefix network) const;

private:
    void add_routers(const ospf::View::Area& area);
    void add_networks(const ospf::View::Area& area);
    void add_edges();

    std::vector<Vertex> vertices_;
    std::vector<const ospf::Lsa*> lsas_;
    Index routers_ = 0;
    std::vector<std::uint32_t> starts_;
    std::vector<Edge> edges_;
    std::vector<Index> wildcards_;
    std::vector<std::pair<Prefix, Index>> homes_;  ///< Sorted.
};

/// A path's cost. A type 2 external metric outweighs all the rest, so its rank among those of the
/// source is in the high bits.
struct Cost {
    static constexpr unsigned internal_bits = 37;
    static constexpr std::uint64_t highest_rank = 127;

    std::uint64_t bits = 0;

    static Cost of(std::uint64_t internal, std::uint64_t type_2_rank = 0) {
        return {std::min(type_2_rank, highest_rank) << internal_bits | internal};
    }
    std::uint64_t internal() const { return bits & ((1ULL << internal_bits) - 1); }
    auto operator<=>(const Cost&) const = default;
};

/// A vertex that a source's packets enter an area at.
struct Seed {
    Graph::Index vertex = Graph::none;
    Cost cost;
    Entrance entrance{};
};

/// Whether a link costs what its near end says, or its far end. Summaries and externals give the
/// cost toward a source, so trees that start from them count all links that way.
enum class Direction : bool { forward, reverse };

/// The datagram shortest-path tree of one area (section 12.2), which all its routers agree on.
struct Paths {
    struct Step {
        Cost cost{~0ULL};
        Graph::Index parent = Graph::none;
        Entrance entrance = Entrance::none;
        bool is_final = false;
    };

    Paths(const Graph& graph, std::span<const Seed> seeds, Direction direction);

    std::vector<Step> steps;          ///< By vertex.
    std::vector<Graph::Index> order;  ///< The vertices on the tree, each after its parent.
};

}  // namespace ramify::control::mospf
