#pragma once

#include "controlplane/sim/experiment.hpp"

/// What `ramify-sim` does, and how it prints that. Each fails if an invariant does.
namespace ramify::sim {

/// Raised when a field of the JSON output is removed or changes its meaning.
inline constexpr int format_version = 1;
inline constexpr std::size_t most_failures_shown = 10;

/// The options that shape a trial, as they were written, to say how to run one again.
using Options = std::map<std::string, std::vector<std::string>>;

/// The map and the options, quoted for a shell.
std::string shell_words(const std::string& map, const Options& options);
/// As `open_map`, and says what it left out.
Result<Map> load_map(const std::string& name);

struct Request {
    std::string map;
    Experiment experiment;
    std::vector<Algorithm> algorithms;  ///< To compare. Empty for those with no gateway.
    bool json = false;
    bool trace = false;
    Options options;
};

Result<> run(const Request& request);
Result<> compare(const Request& request);
Result<> search(const Request& request);
Result<> print_tree(const Request& request);
Result<> print_figure3(bool json);

}  // namespace ramify::sim
