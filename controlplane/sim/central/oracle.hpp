#pragma once

#include "controlplane/sim/oracle.hpp"

namespace ramify::sim::central {

/// The oracle for a gateway's trees. Many trees are right, so it judges the one that a packet took.
/// On a shared tree, `senders` are the links with a host that the gateway may remember as a sender
/// to the group.
Ruling rule_on(const World& world, const Stream& stream, Algorithm algorithm,
               const std::set<LinkIndex>& senders, const Journey& journey);

}  // namespace ramify::sim::central
