#pragma once

#include <set>

#include "controlplane/core/link.hpp"
#include "controlplane/core/prefix_map.hpp"
#include "controlplane/ospf/lsa.hpp"

namespace ramify::control::ospf {

/// In the order of preference (RFC 2328 section 11).
enum class PathType : std::uint8_t { intra_area, inter_area, external_1, external_2 };
inline constexpr std::array<std::string_view, 4> path_type_names{"intra-area", "inter-area",
                                                                 "external-1", "external-2"};

struct Route {
    PathType type{};
    AreaId area;  ///< Not for an external one.
    std::uint32_t cost = 0;
    std::uint32_t type_2_cost = 0;
    std::vector<NextHop> next_hops;  ///< Sorted. With no gateway for a network of the router's own.

    bool operator==(const Route&) const = default;
};

/// What a router knows at the end of one routing calculation. It never changes, so other threads
/// can read it. Its LSAs are younger than MaxAge, in the order of their keys, and all of the
/// topology.
struct View {
    struct Area {
        AreaId id;
        bool is_stub = false;
        std::vector<LsaPtr> lsas;
        std::set<RouterId> reachable;  ///< Within the area. It includes the router itself.
    };

    /// An interface that is not down.
    struct Port {
        struct Peer {
            RouterId id;
            Address address;

            bool operator==(const Peer&) const = default;
        };

        LinkId link{};
        std::string name;
        AreaId area;
        std::uint16_t cost = 0;
        Address address;              ///< The Link Data of its links in the router-LSA.
        std::vector<Prefix> subnets;  ///< All that it has.
        /// The designated router's address, if the router-LSA lists it as a transit network.
        std::optional<Address> transit;
        std::optional<Peer> peer;  ///< A full neighbour at the other end of a point-to-point link.

        bool operator==(const Port&) const = default;
    };

    RouterId self;
    std::vector<Area> areas;  ///< Those with a port, by id.
    std::vector<Port> ports;
    std::vector<LsaPtr> externals;
    std::set<RouterId> reachable_as_boundaries;  ///< It includes the router itself, if it is one.
    PrefixMap<Route> routes;                     ///< To networks, the router's own included.
    /// The active ranges of an area border router (section 11.1). They are not among `routes`.
    std::set<Prefix> discards;
};

}  // namespace ramify::control::ospf
