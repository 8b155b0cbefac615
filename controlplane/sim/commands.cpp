#include "controlplane/sim/commands.hpp"

#include "common/text.hpp"
#include "controlplane/sim/figure3.hpp"
#include "controlplane/sim/picture.hpp"
#include "controlplane/sim/report.hpp"

namespace ramify::sim {
namespace {

constexpr std::size_t most_faults_shown = 6;

std::string shell_word(const std::string& word) {
    const auto is_plain = [](unsigned char c) {
        return std::isalnum(c) != 0 || std::string_view("%+,-./:_").contains(c);
    };
    if (!word.empty() && std::ranges::all_of(word, is_plain)) {
        return word;
    }
    std::string quoted = "'";
    for (const char letter : word) {
        quoted += letter == '\'' ? R"('\'')" : std::string{letter};
    }
    return quoted + "'";
}

std::string replay_command(const Request& request, Algorithm algorithm, std::uint64_t seed) {
    return fmt::format("ramify-sim {} {} --algorithm {} --seed {} --trace",
                       request.experiment.rules.searches ? "search" : "run",
                       shell_words(request.map, request.options), name_of(algorithm), seed);
}

void print_failure(std::string_view title, const Failure& failure) {
    fmt::print(stderr, "{}: {}\n", title, failure.summary);
    for (const std::string& fault : failure.faults | std::views::take(most_faults_shown)) {
        fmt::print(stderr, "  {}\n", fault);
    }
    if (failure.faults.size() > most_faults_shown) {
        fmt::print(stderr, "  and {} more\n", failure.faults.size() - most_faults_shown);
    }
}

Result<> check(const Request& request, const std::vector<Series>& all) {
    std::size_t trials = 0;
    std::size_t failed = 0;
    for (const auto& [algorithm, results, has_searches] : all) {
        trials += results.size();
        for (const TrialResult& result : results) {
            if (result.failure && ++failed <= most_failures_shown) {
                print_failure(fmt::format("seed {}", result.seed), *result.failure);
                fmt::print(stderr, "  replay: {}\n",
                           replay_command(request, algorithm, result.seed));
            }
        }
    }
    if (failed != 0) {
        return invalid("{} of {} failed", failed, count_of(trials, "trial"));
    }
    return {};
}

void start_trace(const Request& request, Trial& trial) {
    if (request.trace) {
        trial.network().trace = [](const std::string& line) { fmt::print(stderr, "{}\n", line); };
    }
}

Result<Series> run_series(const Request& request, const Map& map, Algorithm algorithm) {
    Experiment experiment = request.experiment;
    experiment.rules.algorithm = algorithm;
    if (!request.trace) {
        return Series{algorithm, TRY(run_trials(map, experiment)), experiment.rules.searches};
    }
    if (experiment.trials != 1) {
        return invalid("--trace follows one trial; leave out --trials, and choose it with --seed");
    }
    Trial trial(TRY(prepare(map, experiment, experiment.seed)), experiment.rules, experiment.seed);
    start_trace(request, trial);
    return Series{algorithm, {trial.run()}, experiment.rules.searches};
}

Result<> run_algorithms(const Request& request, const std::vector<Algorithm>& algorithms) {
    const Map map = TRY(load_map(request.map));
    std::vector<Series> all;
    all.reserve(algorithms.size());
    for (const Algorithm algorithm : algorithms) {
        all.push_back(TRY(run_series(request, map, algorithm)));
    }
    if (request.json) {
        Json json{
            {"format_version", format_version}, {"map", request.map}, {"results", Json::array()}};
        for (const Series& series : all) {
            json["results"].push_back(to_json(series));
        }
        print_json(json);
    } else {
        const TrialResult& first = all.front().results.front();
        fmt::print("{}: {}, {} with the stub LANs\n\n", request.map,
                   count_of(first.routers, "router"), count_of(first.links, "link"));
        if (all.front().has_searches && request.experiment.trials == 1 && !first.failure) {
            print_searches(first.rounds.back());
            fmt::print("\n");
        }
        print_table(all);
    }
    return check(request, all);
}

Json to_json(const figure3::Senders& senders) {
    const auto names = [](const std::string& text) {
        return text.empty() ? Json::array() : Json(split(text, ' '));
    };
    return {{"a", names(senders.on_a)}, {"b", names(senders.on_b)}};
}

}  // namespace

std::string shell_words(const std::string& map, const Options& options) {
    std::string words = shell_word(map);
    for (const auto& [name, values] : options) {
        for (const std::string& value : values) {
            words += fmt::format(" {} {}", name, shell_word(value));
        }
    }
    return words;
}

Result<Map> load_map(const std::string& name) {
    Map map = TRY(open_map(name));
    if (map.self_loops != 0) {
        fmt::print(stderr, "{}: {} left out\n", name, count_of(map.self_loops, "self-loop"));
    }
    return map;
}

Result<> run(const Request& request) {
    return run_algorithms(request, {request.experiment.rules.algorithm});
}

Result<> compare(const Request& request) {
    if (!request.algorithms.empty()) {
        return run_algorithms(request, request.algorithms);
    }
    return run_algorithms(request, {Algorithm::rpf, Algorithm::rpb, Algorithm::trpb, Algorithm::rpm,
                                    Algorithm::mospf});
}

Result<> search(const Request& request) {
    Request searching = request;
    searching.experiment.rules.searches = true;
    return run(searching);
}

Result<> print_tree(const Request& request) {
    const Experiment& experiment = request.experiment;
    const Map map = TRY(load_map(request.map));
    const Scenario scenario = TRY(prepare(map, experiment, experiment.seed));
    Trial trial(scenario, experiment.rules, experiment.seed);
    start_trace(request, trial);
    const TrialResult result = trial.run();
    const World& world = trial.network().world();
    const Stream stream = world.sending.empty() ? scenario.streams.front() : *world.sending.begin();
    fmt::print("{}", draw_tree(world, stream, trial.follow(stream)));
    return check(request, {{experiment.rules.algorithm, {result}}});
}

Result<> print_figure3(bool json) {
    TextTable table({"Algorithm", "Hops from y", "Member on b", "Sent on a by", "Sent on b by",
                     "As in the paper"});
    Json cases = Json::array();
    bool all_agree = true;
    for (const figure3::Case& each : figure3::cases()) {
        const auto [senders, failure] = figure3::simulate(each);
        const std::string algorithm(name_of(each.algorithm));
        const int hops = each.tie ? 5 : 6;
        if (failure) {
            print_failure(algorithm, *failure);
        }
        all_agree = all_agree && senders == each.stated && !failure;
        table.add({algorithm, std::to_string(hops), each.member_on_b ? "yes" : "no", senders.on_a,
                   senders.on_b, senders == each.stated ? "yes" : "NO"});
        cases.push_back({{"algorithm", algorithm},
                         {"hops_from_y", hops},
                         {"member_on_b", each.member_on_b},
                         {"senders", to_json(senders)},
                         {"stated_senders", to_json(each.stated)}});
    }
    if (json) {
        print_json({{"format_version", format_version}, {"cases", cases}});
    } else {
        table.print();
    }
    return all_agree ? Result<>() : invalid("the outcome is not the paper's");
}

}  // namespace ramify::sim
