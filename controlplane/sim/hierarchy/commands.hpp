#pragma once

#include "controlplane/sim/hierarchy/experiments.hpp"

/// What `ramify-sim hierarchy` does, and how it prints that. Each fails if an invariant does.
namespace ramify::sim::hierarchy {

struct Request {
    std::uint64_t seed = 1;
    std::size_t trials = 1;
    Levels levels;
    std::vector<ProtocolKind> protocols;  ///< From the top down. Empty for the default.
    bool json = false;
    bool trace = false;
};

Result<> print_pairs(const Request& request);
Result<> print_trees(const Request& request);
Result<> print_levels(const Request& request);
Result<> print_scope(const Request& request);

}  // namespace ramify::sim::hierarchy
