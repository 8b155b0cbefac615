#pragma once

#include "controlplane/central/census.hpp"

namespace ramify::control::central {

/// The links of a router that has not reported any: those that its routes name count as central.
std::vector<LinkReport> links_in_use(const Holdings& holdings);

/// By group, and then by source.
using AdoptedTrees = std::map<Group, std::map<Address, Tree>>;

/// Reads an earlier gateway's state from what each data plane holds: it returns the trees, and
/// tells the others of senders, tunnels and the border router. The topology is then settled.
AdoptedTrees adopt(const std::vector<Holdings>& holdings, Topology& topology, Census& census,
                   Uplink& uplink);

}  // namespace ramify::control::central
