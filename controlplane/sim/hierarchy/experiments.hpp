#pragma once

#include "controlplane/sim/hierarchy/internet.hpp"

namespace ramify::sim::hierarchy {

using Faults = std::vector<std::string>;

/// Every two protocols that one router can join, as parent and as child.
std::vector<std::pair<ProtocolKind, ProtocolKind>> protocol_pairs();
/// Two domains. The seed also chooses whether they are summarised.
Shape pair_shape(std::pair<ProtocolKind, ProtocolKind> protocols, std::uint64_t seed);
/// Three to six domains of any protocols, with one or two border routers between each two.
Shape random_shape(std::uint64_t seed);

/// Each domain sends to a group that has members everywhere, and to one that has them in one
/// domain. That moves; then a forwarder crashes, comes back, and restarts its control plane. After
/// each step the internet settles and is checked, and each border must have one forwarder.
Faults run_trial(const Shape& shape, std::uint64_t seed, const Tracer& trace = {});

/// A backbone, its regions, and their sites.
struct Levels {
    std::array<ProtocolKind, 3> protocols{ProtocolKind::dvmrp, ProtocolKind::dvmrp,
                                          ProtocolKind::dvmrp};
    std::size_t regions = 4;
    std::size_t sites = 4;    ///< Of each region.
    std::size_t routers = 5;  ///< Of each domain.
};

/// The sum of what some routers have, in the hierarchy and in one domain of the backbone's
/// protocol.
struct Burden {
    std::string_view name;
    std::size_t routers = 0;
    State nested;
    State flat;
};

struct Comparison {
    std::size_t links = 0;
    std::vector<Burden> burdens;  ///< Of the backbone, the regions, the sites and the borders.
    Faults faults;
};

/// Each site has a group of its own, and one sends to a group that all sites have a member of.
Result<Comparison> compare_levels(const Levels& levels, std::uint64_t seed);

/// How far one packet of the scope example got.
struct Reach {
    bool is_from_inside = true;
    Group group;
    std::uint8_t ttl = 0;
    std::size_t inside = 0;  ///< Members that got it.
    std::size_t outside = 0;
};

struct ScopeExample {
    std::size_t members_inside = 0;
    std::size_t members_outside = 0;
    std::vector<Reach> reaches;
    Faults faults;
};

/// Section 2.3: a domain of 30 routers in a line, behind a TTL threshold of 32. The border also
/// ends 239.0.0.0/8. Each sender is on a LAN of the border router's, where its TTL is still whole.
ScopeExample run_scope_example(ProtocolKind protocol);

}  // namespace ramify::sim::hierarchy
