#pragma once

#include "controlplane/sim/maps.hpp"

/// Section 6.2: what each protocol spends on the same joins. A message counts once for each router
/// or gateway that processes it. IGMP does not count, nor does what hosts process, nor what a
/// router's control plane writes to its own data plane.
namespace ramify::sim::central {

/// They must end before OSPF first refreshes its advertisements.
inline constexpr std::size_t most_joins = 100;

struct Spending {
    struct Count {
        std::uint64_t messages = 0;
        std::uint64_t acks = 0;    ///< Replies to a gateway's writes too.
        std::uint64_t misses = 0;  ///< Data packets that had no route.

        std::uint64_t total() const { return messages + acks + misses; }
    };

    std::string_view protocol;
    Count start;  ///< When the sender starts, before there is a member.
    Count joins;  ///< Of them all.
    /// For a router and minute, in the half hour after the joins.
    double liveness = 0;  ///< Probes and hellos.
    double refreshes = 0;
    std::size_t served = 0;  ///< Joiners that got the sender's packets.
};

struct Comparison {
    std::size_t routers = 0;
    std::size_t joins = 0;  ///< Fewer than were asked for, if the routers are too few.
    std::vector<Spending> protocols;
};

/// The seed draws the sender's router, and another for each joiner.
Result<Comparison> compare_messages(const Map& map, std::size_t joins, std::uint64_t seed);

}  // namespace ramify::sim::central
