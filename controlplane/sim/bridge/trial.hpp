#pragma once

#include "controlplane/sim/bridge/examples.hpp"

namespace ramify::sim::bridge {

/// How members are learned: by report frames, or by snooping with every bridge a possible querier,
/// from an address of its own or from 0.0.0.0.
enum class Learning : std::uint8_t { reports, snooping, nameless };
inline constexpr std::array<std::string_view, 3> learning_names{"reports", "snooping", "nameless"};

/// The default timers allow for a tree of seven bridges across, and somewhat more.
inline constexpr std::size_t most_bridges = 24;

struct TrialPlan {
    std::size_t bridges = 6;
    std::size_t rounds = 3;
    std::optional<Learning> learning;  ///< None for the seed to draw.
};

struct TrialResult {
    std::uint64_t seed = 0;
    Learning learning{};
    std::size_t events = 0;
    std::size_t frames = 0;  ///< That were judged.
    std::string fault;       ///< The first, if there was one.
};

/// Builds a random LAN with loops, and holds it to the oracle through rounds of cuts, repairs,
/// restarts, joins and leaves.
TrialResult run_trial(const TrialPlan& plan, std::uint64_t seed, const Trace& trace = {});

}  // namespace ramify::sim::bridge
