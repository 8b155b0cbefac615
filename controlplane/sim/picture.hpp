#pragma once

#include "controlplane/sim/oracle.hpp"

namespace ramify::sim {

/// The network in Graphviz's language, with arrows where one packet of `stream` went.
std::string draw_tree(const World& world, const Stream& stream, const Journey& journey);

}  // namespace ramify::sim
