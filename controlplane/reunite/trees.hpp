#pragma once

#include "controlplane/reunite/group_table.hpp"

namespace ramify::control::reunite {

/// What a router does with a TREE from one of its links: figure 5, and figure 11(b) of REUNITE II.
/// The TREE itself always goes on.
void handle_tree(Context& context, GroupTable& groups, const Arrival& arrival, const Tree& tree);

}  // namespace ramify::control::reunite
