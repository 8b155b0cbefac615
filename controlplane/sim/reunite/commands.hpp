#pragma once

#include "controlplane/sim/commands.hpp"
#include "controlplane/sim/reunite/backbone.hpp"
#include "controlplane/sim/reunite/stories.hpp"
#include "controlplane/sim/reunite/stress.hpp"

/// What `ramify-sim reunite` does, and how it prints that. Each fails if an invariant does.
namespace ramify::sim::reunite {

struct Request {
    std::string map;
    std::uint64_t seed = 1;
    std::size_t trials = 1;
    std::size_t threads = 0;  ///< 0 for one a CPU. The results do not depend on it.
    bool json = false;
    bool trace = false;
    Method method;  ///< Figure 7 takes its variant.
    Stress stress;
    Options options;
};

Result<> print_story(Figure figure, const Request& request);
Result<> print_figure7(const Request& request);
Result<> print_table1(const Request& request);
Result<> print_churn(const Request& request);
Result<> print_stress(const Request& request);

}  // namespace ramify::sim::reunite
