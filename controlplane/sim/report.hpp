#pragma once

#include "cli/output.hpp"
#include "controlplane/sim/experiment.hpp"

namespace ramify::sim {

/// The trials of one algorithm.
struct Series {
    Algorithm algorithm{};
    std::vector<TrialResult> results;
};

std::string_view name_of(Algorithm algorithm);

/// A row for each measure, and a column for each series.
void print_table(const std::vector<Series>& columns);
Json to_json(const Series& series);

}  // namespace ramify::sim
