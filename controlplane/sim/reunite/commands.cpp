#include "controlplane/sim/reunite/commands.hpp"

#include "cli/output.hpp"
#include "common/text.hpp"
#include "controlplane/sim/parallel.hpp"
#include "controlplane/sim/reunite/figure7.hpp"

namespace ramify::sim::reunite {
namespace {

using Trace = std::function<void(const std::string&)>;

double in_seconds(Duration time) {
    return std::chrono::duration<double>(time).count();
}

Result<Trace> trace_for(const Request& request) {
    if (!request.trace) {
        return Trace();
    }
    if (request.trials != 1) {
        return invalid("--trace follows one trial; give --trials 1, and choose it with --seed");
    }
    return Trace([](const std::string& line) { fmt::print(stderr, "{}\n", line); });
}

/// What `run` makes of each seed, in their order.
template <class T>
Result<std::vector<T>> run_seeds(const Request& request,
                                 const std::function<Result<T>(std::uint64_t)>& run) {
    std::vector<Result<T>> outcomes(request.trials);
    in_parallel(outcomes.size(), request.threads,
                [&](std::size_t index) { outcomes[index] = run(request.seed + index); });
    std::vector<T> results;
    results.reserve(outcomes.size());
    for (Result<T>& outcome : outcomes) {
        results.push_back(TRY(std::move(outcome)));
    }
    return results;
}

/// Names the first few trials that failed, each with the command that replays it.
Result<> check_trials(const Request& request, std::string_view command, const auto& trials) {
    std::size_t failed = 0;
    for (const auto& trial : trials) {
        if (trial.failure && ++failed <= most_failures_shown) {
            fmt::print(stderr,
                       "seed {0}: {1}\n  replay: ramify-sim reunite {2} {3} --seed {0} --trials 1 "
                       "--trace\n",
                       trial.seed, *trial.failure, command,
                       shell_words(request.map, request.options));
        }
    }
    if (failed != 0) {
        return invalid("{} of {} failed", failed, count_of(trials.size(), "trial"));
    }
    return {};
}

Json json_of(const std::optional<std::string>& failure) {
    return failure ? Json(*failure) : Json();
}

Json json_of(const Receipts& receipts) {
    return {{"owed", receipts.owed}, {"lost", receipts.lost}, {"duplicates", receipts.duplicates}};
}

Json json_of(const TableRow& row) {
    Json json{{"node", row.node}, {"table", row.table()}, {"receivers", Json::array()}};
    if (!row.anchor.empty()) {
        json["dst"] = row.anchor;
        json["state"] = protocol::freshness_names.at(std::to_underlying(row.freshness));
    }
    for (const auto& [name, alive] : row.receivers) {
        json["receivers"].push_back({{"name", name}, {"alive", alive}});
    }
    return json;
}

Json json_of(const Story::Step& step) {
    Json json{{"caption", step.caption},
              {"end_seconds", in_seconds(step.end.time_since_epoch())},
              {"messages", Json::array()},
              {"tables", Json::array()},
              {"tables_as_stated", step.tables_text() == step.stated_tables},
              {"packets", {{"R1", json_of(step.receipts[0])}, {"R2", json_of(step.receipts[1])}}},
              {"copies_from_n1_to_n3", step.most_copies}};
    for (const auto& [type, text, path, times] : step.messages) {
        json["messages"].push_back(
            {{"type", type}, {"text", text}, {"path", path}, {"times", times}});
    }
    for (const TableRow& row : step.tables) {
        json["tables"].push_back(json_of(row));
    }
    return json;
}

void print_step(const Story::Step& step) {
    fmt::print("\n{}, until {:.3f} s\n", step.caption, in_seconds(step.end.time_since_epoch()));
    for (const Story::Message& message : step.messages) {
        fmt::print("  {:<28}{}{}\n", message.text, fmt::join(message.path, " > "),
                   message.times > 1 ? fmt::format(", {} times", message.times) : "");
    }
    fmt::print("  Tables:  {}\n  Paper:   {}\n", step.tables_text(),
               step.tables_text() == step.stated_tables ? "the same" : step.stated_tables);
    for (MemberIndex member = 0; member < step.receipts.size(); ++member) {
        if (const auto [owed, lost, duplicates] = step.receipts.at(member); owed != 0) {
            fmt::print("  R{} gets {} of {}, and {}\n", member + 1, owed - lost,
                       count_of(owed, "packet"), count_of(duplicates, "duplicate"));
        }
    }
    if (step.most_copies != 0) {
        fmt::print("  Copies of a packet from N1 to N3: {}\n", step.most_copies);
    }
}

Json json_of(const StatedColumn& stated, const std::vector<Measured>& trials) {
    const Summary sum(trials);
    Json json{{"percent", stated.percent},
              {"average_redundancy", sum.average},
              {"stated_average_redundancy", stated.average},
              {"standard_error", sum.standard_error},
              {"maximum_redundancy", sum.maximum},
              {"stated_maximum_redundancy", stated.maximum},
              {"mean_maximum_redundancy", sum.mean_maximum},
              {"late_average_redundancy", sum.settled_average},
              {"late_maximum_redundancy", sum.settled_maximum},
              {"packets", json_of(sum.members)},
              {"joins", sum.joins},
              {"messages_on_links", sum.messages},
              {"longest_wait_seconds", in_seconds(sum.longest_wait)},
              {"trials", Json::array()}};
    for (const Measured& trial : trials) {
        json["trials"].push_back({{"seed", trial.seed},
                                  {"average_redundancy", trial.links.average()},
                                  {"maximum_redundancy", trial.links.maximum},
                                  {"packets", json_of(trial.members)},
                                  {"failure", json_of(trial.failure)}});
    }
    return json;
}

Json json_heading(const Request& request) {
    const Method& method = request.method;
    return {{"format_version", format_version},
            {"map", request.map},
            {"variant", std::to_underlying(method.variant)},
            {"ties", tie_names.at(std::to_underlying(method.ties))},
            {"division", division_names.at(std::to_underlying(method.division))}};
}

void print_heading(const Request& request) {
    const Method& method = request.method;
    fmt::print("{}: variant {}, {} from seed {}, {} ties, {} groups\n\n", request.map,
               std::to_underlying(method.variant), count_of(request.trials, "trial"), request.seed,
               tie_names.at(std::to_underlying(method.ties)),
               division_names.at(std::to_underlying(method.division)));
}

/// Three decimals, or as many more as it takes to tell it from 1.
std::string format_redundancy(double average) {
    const int decimals = average > 1 ? int(std::ceil(-std::log10(average - 1))) : 0;
    return fmt::format("{:.{}f}", average, std::max(decimals, 3));
}

void print_columns(const std::vector<std::vector<Measured>>& columns) {
    std::vector<Cells> rows{{"REUNITE routers"},
                            {"AR"},
                            {"AR in the paper"},
                            {"Difference"},
                            {"Standard error"},
                            {"AR in the last 30 s"},
                            {"MR, highest"},
                            {"MR in the paper"},
                            {"MR, mean of the trials"},
                            {"MR in the last 30 s"},
                            {"Packets lost"}};
    for (std::size_t i = 0; i < table1.size(); ++i) {
        const StatedColumn& stated = table1.at(i);
        const Summary sum(columns[i]);
        auto row = rows.begin();
        for (const std::string& cell :
             {fmt::format(">{}%", stated.percent), format_redundancy(sum.average),
              format_redundancy(stated.average),
              fmt::format("{:+.1f}%", 100 * ((sum.average / stated.average) - 1)),
              fmt::format("{:.3f}", sum.standard_error), format_redundancy(sum.settled_average),
              std::to_string(sum.maximum), std::to_string(stated.maximum),
              fmt::format("{:.1f}", sum.mean_maximum), std::to_string(sum.settled_maximum),
              std::to_string(sum.members.lost)}) {
            (row++)->push_back(cell);
        }
    }
    TextTable table(rows.front());
    for (const Cells& row : rows | std::views::drop(1)) {
        table.add(row);
    }
    table.print();
}

void print_verdicts(const std::vector<Verdict>& verdicts) {
    TextTable table({"Trials", ">Run", ">Failed", ">Packets owed", ">Lost", ">Duplicates", ">MR",
                     ">Longest settling"});
    for (const bool faults : {false, true}) {
        std::size_t run = 0;
        std::size_t failed = 0;
        Receipts packets;
        std::size_t maximum = 0;
        Duration settling{};
        for (const Verdict& verdict : verdicts) {
            if (verdict.had_faults == faults) {
                ++run;
                failed += verdict.failure ? 1 : 0;
                packets += verdict.tally.members;
                maximum = std::max(maximum, verdict.tally.links.maximum);
                settling = std::max(settling, verdict.settling);
            }
        }
        table.add({faults ? "With faults" : "Without faults", std::to_string(run),
                   std::to_string(failed), std::to_string(packets.owed),
                   std::to_string(packets.lost), std::to_string(packets.duplicates),
                   std::to_string(maximum), fmt::format("{:.1f} s", in_seconds(settling))});
    }
    table.print();
}

}  // namespace

Result<> print_story(Figure figure, const Request& request) {
    const Story story = tell(figure, request.seed, TRY(trace_for(request)));
    if (request.json) {
        Json json{{"format_version", format_version},
                  {"title", story.title},
                  {"routes", Json::array()},
                  {"steps", Json::array()}};
        for (const std::string& route : story.routes) {
            json["routes"].push_back(split(route, ' '));
        }
        for (const Story::Step& step : story.steps) {
            json["steps"].push_back(json_of(step));
        }
        print_json(json);
    } else {
        fmt::print("{}\n", story.title);
        for (const std::string& route : story.routes) {
            fmt::print("  {}\n", fmt::join(split(route, ' '), " > "));
        }
        std::ranges::for_each(story.steps, print_step);
    }
    return story.is_as_stated() ? Result<>() : invalid("the outcome is not the paper's");
}

Result<> print_figure7(const Request& request) {
    std::vector<std::array<Redundancy, figure7::links>> measured(figure7::groups + 1);
    in_parallel(measured.size(), request.threads, [&](std::size_t room) {
        measured[room] = figure7::simulate(room, request.method.variant, request.seed);
    });
    TextTable table({">MFT size", ">Link 1", ">Paper", ">Link 2", ">Paper", ">Link 3", ">Paper"});
    Json sizes = Json::array();
    bool all_agree = true;
    for (std::size_t room = 0; room < measured.size(); ++room) {
        Cells cells{std::to_string(room)};
        Json json{{"mft_size", room}};
        for (std::size_t link = 0; link < figure7::links; ++link) {
            const Redundancy& ours = measured[room].at(link);
            const double stated = figure7::stated(room, link);
            all_agree = all_agree && ours.unique != 0 && ours.average() == stated;
            cells.push_back(fmt::format("{:.4f}", ours.average()));
            cells.push_back(fmt::format("{:.4f}", stated));
            json["average_redundancy"].push_back(ours.average());
            json["stated_average_redundancy"].push_back(stated);
        }
        table.add(cells);
        sizes.push_back(std::move(json));
    }
    if (request.json) {
        print_json({{"format_version", format_version}, {"sizes", sizes}});
    } else {
        table.print();
    }
    return all_agree ? Result<>() : invalid("the outcome is not the paper's");
}

Result<> print_table1(const Request& request) {
    const Map map = TRY(load_map(request.map));
    Method method = request.method;
    method.trace = TRY(trace_for(request));
    std::vector<std::vector<Measured>> columns;
    std::vector<Measured> all;
    Json json = json_heading(request);
    for (const StatedColumn& stated : table1) {
        const auto run = [&](std::uint64_t seed) {
            return run_deployment(map, method, stated.percent, seed);
        };
        columns.push_back(TRY(run_seeds<Measured>(request, run)));
        json["columns"].push_back(json_of(stated, columns.back()));
        all.insert(all.end(), columns.back().begin(), columns.back().end());
    }
    if (request.json) {
        print_json(json);
    } else {
        print_heading(request);
        print_columns(columns);
    }
    return check_trials(request, "table1", all);
}

Result<> print_churn(const Request& request) {
    const Map map = TRY(load_map(request.map));
    Method method = request.method;
    method.trace = TRY(trace_for(request));
    const std::vector<Measured> trials = TRY(run_seeds<Measured>(
        request, [&](std::uint64_t seed) { return run_churn(map, method, seed); }));
    if (request.json) {
        Json json = json_heading(request);
        json.update(json_of(stated_churn, trials));
        print_json(json);
        return check_trials(request, "churn", trials);
    }
    const Summary sum(trials);
    TextTable table({"Measure", ">Ramify", ">Paper"});
    table.add({"AR", format_redundancy(sum.average), fmt::format("< {}", stated_churn.average)});
    table.add({"Standard error", fmt::format("{:.3f}", sum.standard_error), ""});
    table.add({"MR, highest", std::to_string(sum.maximum), std::to_string(stated_churn.maximum)});
    table.add({"MR, mean of the trials", fmt::format("{:.1f}", sum.mean_maximum), ""});
    table.add({"Packets owed to receivers", std::to_string(sum.members.owed), ""});
    table.add({"Packets lost", std::to_string(sum.members.lost), "0"});
    table.add({"Duplicates", std::to_string(sum.members.duplicates), ""});
    table.add({"Joins", std::to_string(sum.joins), ""});
    table.add(
        {"Longest wait for a packet", fmt::format("{:.3f} s", in_seconds(sum.longest_wait)), ""});
    table.add({"Messages on links", std::to_string(sum.messages), ""});
    print_heading(request);
    table.print();
    return check_trials(request, "churn", trials);
}

Result<> print_stress(const Request& request) {
    const Map map = TRY(load_map(request.map));
    Stress stress = request.stress;
    stress.trace = TRY(trace_for(request));
    const std::vector<Verdict> verdicts = TRY(run_seeds<Verdict>(
        request, [&](std::uint64_t seed) { return run_stress(map, stress, seed); }));
    if (request.json) {
        Json json{{"format_version", format_version}, {"map", request.map}};
        for (const Verdict& verdict : verdicts) {
            json["trials"].push_back({{"seed", verdict.seed},
                                      {"conditions", verdict.conditions},
                                      {"had_faults", verdict.had_faults},
                                      {"packets", json_of(verdict.tally.members)},
                                      {"maximum_redundancy", verdict.tally.links.maximum},
                                      {"settling_seconds", in_seconds(verdict.settling)},
                                      {"failure", json_of(verdict.failure)}});
        }
        print_json(json);
    } else {
        print_verdicts(verdicts);
    }
    return check_trials(request, "stress", verdicts);
}

}  // namespace ramify::sim::reunite
