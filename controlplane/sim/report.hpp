#pragma once

#include "cli/output.hpp"
#include "controlplane/sim/experiment.hpp"

namespace ramify::sim {

/// The trials of one algorithm.
struct Series {
    Algorithm algorithm{};
    std::vector<TrialResult> results;
    bool has_searches = false;
};

std::string_view name_of(Algorithm algorithm);

/// A row for each measure, and a column for each series.
void print_table(const std::vector<Series>& columns);
/// A row for each ring of each search.
void print_searches(const Round& round);
Json to_json(const Series& series);

}  // namespace ramify::sim
