#pragma once

#include "controlplane/core/scheduler.hpp"
#include "controlplane/sim/oracle.hpp"

/// REUNITE's experiments (Stoica, Ng and Zhang, 2000).
namespace ramify::sim::reunite {

using GroupIndex = std::size_t;
using MemberIndex = std::size_t;

/// What became of one of a root's packets.
struct Fate {
    struct Delivery {
        MemberIndex member = 0;
        std::size_t copies = 0;
        /// It was sent no earlier than the first that the member got, and before the member left.
        bool owed = false;

        bool is_lost() const { return owed && copies == 0; }
    };

    GroupIndex group = 0;
    control::Time sent;
    /// The copies on each link between two routers, by the link and the router that sent them.
    std::map<std::pair<LinkIndex, RouterIndex>, std::size_t> copies;
    std::vector<Delivery> deliveries;  ///< For each member of the group, joined or not.
};

/// Section 7.1's measures.
struct Redundancy {
    std::uint64_t carried = 0;  ///< P_t: packets on links.
    std::uint64_t unique = 0;   ///< P_u: the same, without the second and later copies.
    std::size_t maximum = 0;    ///< MR.

    /// Counts the copies of one packet on one link.
    void add(std::size_t copies);
    /// AR. With no packets, nothing was redundant.
    double average() const { return unique == 0 ? 1 : double(carried) / double(unique); }
};

/// Of the packets that members were owed.
struct Receipts {
    std::uint64_t owed = 0;
    std::uint64_t lost = 0;
    std::uint64_t duplicates = 0;

    void add(const Fate::Delivery& delivery);
    Receipts& operator+=(const Receipts& other);
};

struct Tally {
    Redundancy links;
    Receipts members;

    void add(const Fate& fate);
};

}  // namespace ramify::sim::reunite
