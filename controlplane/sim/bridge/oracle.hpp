#pragma once

#include "controlplane/sim/bridge/lan.hpp"

/// Judges a LAN by its cables, and not by what the machines believe. Each gives the first fault.
namespace ramify::sim::bridge {

/// In each connected piece all bridges name the best one as the root, at the least cost, and the
/// forwarding ports reach every segment. `Lan::loops` tells whether they do so only once.
Result<> check_tree(const Lan& lan);

/// Sends a frame, which each member that can be reached must get exactly once. If `is_settled`, it
/// may cross only the segments on the way to them, and with snooping to the querier.
Result<> check_delivery(Lan& lan, Host& sender, const BridgeGroup& group, bool is_settled);

}  // namespace ramify::sim::bridge
