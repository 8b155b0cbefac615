#pragma once

#include <map>

#include "controlplane/core/link.hpp"

namespace ramify::control::mospf {

enum class Leaf : std::uint8_t {
    lan,
    point_to_point,  ///< It gets a pervasive group only for members, or as part of the tree.
};

/// The links that the router delivers to itself, since no tree has them as a vertex.
using Leaves = std::map<LinkId, Leaf>;

}  // namespace ramify::control::mospf
