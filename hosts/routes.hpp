#pragma once

#include "common/address.hpp"

/// Questions to Linux's routing table that need no privileges.
namespace ramify::hosts {

/// What `ip route get` tells.
struct Way {
    Address next_hop;  ///< The destination itself, on one of the host's links or with no route.
    Address source;    ///< Zero with no route.
};

Way find_way(Address destination);

}  // namespace ramify::hosts
