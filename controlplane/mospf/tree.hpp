#pragma once

#include "controlplane/mospf/map.hpp"

namespace ramify::control::mospf {

/// What one source network's trees mean for this router. It does not depend on the group: a group's
/// outputs are looked up from its members' vertices.
struct Tree {
    /// A place in the view's ports.
    using Port = std::uint16_t;
    static constexpr Port no_port = 0xffff;

    /// How the router's packets get to a vertex, if they do.
    struct Reach {
        Port port = no_port;
        /// The routers that forward a packet to the vertex's members, this one included. A packet
        /// must arrive here with a TTL above that.
        std::uint8_t hops = 0;
    };

    Tree(const Map& map, const Source& source);

    Port input = no_port;
    std::optional<Address> neighbor;        ///< The router before this one.
    std::vector<std::vector<Reach>> reach;  ///< By area and vertex.
    std::vector<LinkId> networks;           ///< The transit networks whose parent the router is.
};

}  // namespace ramify::control::mospf
