#pragma once

#include "controlplane/sim/bridge/trial.hpp"

/// What `ramify-sim bridge` does, and how it prints that. Each fails if an invariant does.
namespace ramify::sim::bridge {

struct Request {
    TrialPlan plan;
    std::uint64_t seed = 1;
    std::size_t trials = 20;
    std::size_t threads = 0;
    bool json = false;
    bool trace = false;
};

Result<> print_figure(unsigned number, const Request& request);
Result<> print_costs(const Request& request);
Result<> print_stress(const Request& request);

}  // namespace ramify::sim::bridge
