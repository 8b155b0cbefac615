#pragma once

#include "controlplane/sim/random.hpp"
#include "controlplane/sim/router.hpp"

/// Hierarchical multicast's experiments (section 6 of Deering and Cheriton, and RFC 2715).
namespace ramify::sim::hierarchy {

/// Domains, and the routers and links that they are made of.
struct Blueprint {
    struct Domain {
        DomainSettings settings;           ///< As its border routers have them.
        std::vector<RouterIndex> routers;  ///< Without the border routers.
        std::vector<LinkIndex> lans;
    };

    /// Puts a link into a domain.
    LinkIndex add_link(std::size_t domain, const std::vector<RouterIndex>& routers, bool is_lan);
    /// Each router has the domains of its links.
    std::vector<RouterSetup> setups() const;
    /// The same routers and links as one domain.
    Blueprint flattened(ProtocolKind protocol) const;

    Topology topology;
    std::vector<Domain> domains;
    std::map<LinkIndex, std::size_t> domain_of;
    /// The domain that a border router looks down into. It gives that one the default route, if
    /// any.
    std::map<RouterIndex, std::size_t> child_of;
    /// Where `add_link` goes on in each domain, if their subnets are to be in blocks.
    std::map<std::size_t, LinkIndex> next_link;
};

/// A tree of domains, as RFC 2715 has them.
struct Shape {
    struct Domain {
        ProtocolKind protocol{};
        std::size_t routers = 4;  ///< In a ring, each with a LAN. A static domain is one LAN.
        std::size_t parent = 0;   ///< An earlier one. The first has none.
    };

    std::vector<Domain> domains;
    std::size_t borders = 2;  ///< Between a domain and its parent.
    /// A domain gets a default route, and its parent one aggregate for all below it.
    bool is_summarised = false;
    /// Border routers also carry their domains' own traffic, share LANs and have hosts.
    bool is_tangled = false;
    bool elect = true;
};

Result<Blueprint> draw(const Shape& shape, Random& random);

}  // namespace ramify::sim::hierarchy
