#pragma once

#include "controlplane/sim/central/join_cost.hpp"
#include "controlplane/sim/central/messages.hpp"

/// What `ramify-sim central` does, and how it prints that. Each fails if an invariant does.
namespace ramify::sim::central {

struct Request {
    std::string map;
    std::uint64_t seed = 1;
    std::size_t max_nodes = most_routers;
    std::size_t joins = 10;
    bool json = false;
    bool trace = false;
};

Result<> print_example2(const Request& request);
Result<> print_example3(const Request& request);
Result<> print_join_cost(const Request& request);
Result<> print_messages(const Request& request);

}  // namespace ramify::sim::central
