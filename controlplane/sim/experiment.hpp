#pragma once

#include "controlplane/sim/trial.hpp"

namespace ramify::sim {

/// Trials with consecutive seeds.
struct Experiment {
    Workload workload;
    Rules rules;
    std::uint64_t seed = 1;
    std::size_t trials = 1;
    std::size_t threads = 0;  ///< 0 for one a CPU. The results do not depend on it.
};

inline constexpr std::size_t most_trials = 100'000;

/// The scenario of one seed, if it can be run.
Result<Scenario> prepare(const Map& map, const Experiment& experiment, std::uint64_t seed);

/// In the order of their seeds.
Result<std::vector<TrialResult>> run_trials(const Map& map, const Experiment& experiment);

/// Trials, added up.
struct Totals {
    explicit Totals(const std::vector<TrialResult>& results);

    std::size_t trials = 0;
    std::size_t failed = 0;
    std::size_t rounds = 0;
    std::size_t router_rounds = 0;  ///< The routers of each round, for means of `state`.
    double router_minutes = 0;
    Sample first;
    Sample settled;
    State state;
    FrameCounts frames{};
    std::uint64_t gateway_messages = 0;
    std::size_t most_copies = 0;
    std::size_t searches = 0;
    std::size_t found = 0;  ///< Searches that reached a member.
    std::size_t found_ttls = 0;
    std::size_t in_vain = 0;
    Duration median_settling{};
    Duration longest_settling{};
};

}  // namespace ramify::sim
