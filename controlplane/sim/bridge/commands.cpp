#include "controlplane/sim/bridge/commands.hpp"

#include "cli/output.hpp"
#include "common/text.hpp"
#include "controlplane/sim/commands.hpp"
#include "controlplane/sim/parallel.hpp"

namespace ramify::sim::bridge {
namespace {

Trace trace_for(const Request& request) {
    return request.trace ? Trace([](const std::string& line) { fmt::print(stderr, "{}\n", line); })
                         : Trace();
}

void print_sets(Cells headings, const std::map<std::string, Segments>& rows) {
    TextTable table(std::move(headings));
    for (const auto& [name, segments] : rows) {
        table.add({name, fmt::format("{}", fmt::join(segments, " "))});
    }
    fmt::print("\n");
    table.print();
}

std::string learning_name(Learning learning) {
    return std::string(learning_names.at(std::to_underlying(learning)));
}

void print_trials(const std::vector<TrialResult>& results) {
    std::map<Learning, std::array<std::size_t, 4>> sums;
    for (const TrialResult& result : results) {
        auto& [trials, events, frames, failed] = sums[result.learning];
        ++trials;
        events += result.events;
        frames += result.frames;
        failed += result.fault.empty() ? 0 : 1;
    }
    TextTable table({"Learning", ">Trials", ">Events", ">Frames judged", ">Failed"});
    for (const auto& [learning, sum] : sums) {
        Cells cells{learning_name(learning)};
        for (const std::size_t count : sum) {
            cells.push_back(std::to_string(count));
        }
        table.add(cells);
    }
    table.print();
}

Json trials_json(const std::vector<TrialResult>& results) {
    Json json{{"format_version", format_version}, {"trials", Json::array()}};
    for (const auto& [seed, learning, events, frames, fault] : results) {
        json["trials"].push_back({{"seed", seed},
                                  {"learning", learning_name(learning)},
                                  {"events", events},
                                  {"frames", frames},
                                  {"fault", fault.empty() ? Json() : Json(fault)}});
    }
    return json;
}

}  // namespace

Result<> print_figure(unsigned number, const Request& request) {
    const Figure figure = run_figure(number, request.seed, trace_for(request));
    if (request.json) {
        print_json({{"format_version", format_version},
                    {"members", figure.members},
                    {"reported", figure.reported},
                    {"branches", figure.branches},
                    {"carried", figure.carried},
                    {"faults", figure.faults}});
    } else {
        fmt::print("Members are on: {}\nTheir reports cross: {}\n", fmt::join(figure.members, " "),
                   fmt::join(figure.reported, " "));
        print_sets({"Bridge", "Branches toward members"}, figure.branches);
        print_sets({"A frame sent on", "Crosses"}, figure.carried);
    }
    if (!figure.faults.empty()) {
        return invalid("the outcome is not the paper's: {}", fmt::join(figure.faults, "; "));
    }
    return {};
}

Result<> print_costs(const Request& request) {
    const Costs costs = run_costs(request.seed);
    Json json{{"format_version", format_version}};
    TextTable table({"Cost", ">Paper", ">Measured"});
    for (const auto& [name, key, paper, measured] : costs.rows) {
        json[std::string(key)] = {{"paper", paper}, {"measured", measured}};
        table.add({name, fmt::format("{}", paper), fmt::format("{:.2f}", measured)});
    }
    json["leaf_announcement_interval_seconds"] = costs.leaf_announcements;
    json["backbone_announcement_interval_seconds"] = costs.backbone_announcements;
    if (request.json) {
        print_json(json);
    } else {
        table.print();
        fmt::print(
            "\nBesides, a bridge tells of itself every {:.0f} s on a leaf, and one every {:.0f} s "
            "on the backbone.\n",
            costs.leaf_announcements, costs.backbone_announcements);
    }
    if (!std::ranges::all_of(costs.rows, &Cost::agrees)) {
        return invalid("a cost is more than 5% from the paper's");
    }
    return {};
}

Result<> print_stress(const Request& request) {
    if (request.trace && request.trials != 1) {
        return invalid("--trace follows one trial; add --trials 1");
    }
    std::vector<TrialResult> results(request.trials);
    in_parallel(results.size(), request.threads, [&](std::size_t index) {
        results[index] = run_trial(request.plan, request.seed + index, trace_for(request));
    });
    if (request.json) {
        print_json(trials_json(results));
    } else {
        print_trials(results);
    }
    for (const TrialResult& result : results) {
        if (!result.fault.empty()) {
            return invalid(
                "seed {0}: {1}; replay it with: ramify-sim bridge stress --seed {0} --trials 1 "
                "--bridges {2} --rounds {3} --learning {4} --trace",
                result.seed, result.fault, request.plan.bridges, request.plan.rounds,
                learning_name(result.learning));
        }
    }
    return {};
}

}  // namespace ramify::sim::bridge
