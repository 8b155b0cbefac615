#include <charconv>
#include <list>

#include "cli/usage.hpp"
#include "controlplane/sim/areas.hpp"
#include "controlplane/sim/bridge/commands.hpp"
#include "controlplane/sim/central/commands.hpp"
#include "controlplane/sim/commands.hpp"
#include "controlplane/sim/reunite/commands.hpp"

namespace ramify::sim {
namespace {

using namespace std::chrono_literals;

using Reader = std::function<Result<>(const std::string& text)>;

/// Stores what `parse` makes of an option's value.
template <class T>
Reader into(T& target, auto parse) {
    return [&target, parse](const std::string& text) -> Result<> {
        target = TRY(parse(text));
        return {};
    };
}

template <class T>
Reader number(T& target, std::uint64_t low, std::uint64_t high) {
    return into(target, [=](std::string_view text) { return parse_number(text, low, high); });
}

template <class T>
Reader duration(T& target, Duration low, Duration high) {
    return into(target, [=](std::string_view text) { return parse_duration(text, low, high); });
}

template <class Enum>
Reader keyword(Enum& target, std::span<const std::string_view> names) {
    return into(target, [=](std::string_view text) { return parse_keyword<Enum>(text, names); });
}

Reader append(std::vector<std::string>& target) {
    return [&target](const std::string& text) {
        target.push_back(text);
        return Result<>();
    };
}

Result<double> parse_share(std::string_view text) {
    double share = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), share);
    const std::string_view unit = trim({end, text.end()});
    share /= unit == "%" ? 100 : 1;
    if (error == std::errc() && (unit.empty() || unit == "%") && share >= 0 && share <= 1) {
        return share;
    }
    return invalid("{} is not a share; write it like 5% or 0.05", quote(text));
}

template <class Enum>
Result<std::vector<Enum>> parse_list(std::string_view text,
                                     std::span<const std::string_view> names) {
    std::vector<Enum> items;
    for (const std::string_view word : split(text, ',')) {
        items.push_back(TRY(parse_keyword<Enum>(word, names)));
    }
    return items;
}

CLI::Option& add_option(CLI::App& command, const std::string& name, const std::string& value,
                        const std::string& usual, const std::string& help, const Reader& read) {
    const auto read_all = [=](const CLI::results_t& texts) {
        for (const std::string& text : texts) {
            if (const Result<> result = read(text); !result) {
                throw CLI::ValidationError(name, result.error().message);
            }
        }
        return true;
    };
    return *command.add_option(name, read_all, help)->type_name(value)->default_str(usual);
}

void add_map(CLI::App& command, std::string& map) {
    command.add_option("MAP", map, "a GML file, line:N, ring:N, grid:WxH or random:N")
        ->type_name("")
        ->required();
}

/// Reads an option that a command to replay a trial has to repeat.
Reader remembered(Options& options, const std::string& name, const Reader& read) {
    return [&options, name, read](const std::string& text) {
        options[name].push_back(text);
        return read(text);
    };
}

/// A subcommand that runs trials on a map.
class TrialCommand {
public:
    using Presets = std::map<std::string, std::string>;

    /// `presets` are the values of options whose defaults are not those of `run`.
    TrialCommand(CLI::App& command, Presets presets)
        : command_(command), presets_(std::move(presets)) {
        add_map(command, request.map);
        add("--seed", "N", "1", "of the first trial",
            number(request.experiment.seed, 0, std::numeric_limits<std::int64_t>::max()));
        add_network();
        add_workload();
        add_judging();
    }

    void add_one_algorithm(Algorithm usual = Algorithm::rpm) {
        request.experiment.rules.algorithm = usual;
        add("--algorithm", "NAME", std::string(algorithm_names.at(std::to_underlying(usual))),
            "rpf, rpb, trpb, rpm, mospf, central-shared or central-source",
            keyword(request.experiment.rules.algorithm, algorithm_names));
        command_.add_flag("--trace", request.trace, "tell standard error what happens in a trial");
    }

    TrialCommand& with_algorithms() {
        add("--algorithm", "LIST", "rpf,rpb,trpb,rpm,mospf",
            "of these, central-shared and central-source",
            into(request.algorithms, [](std::string_view text) {
                return parse_list<Algorithm>(text, algorithm_names);
            }));
        return *this;
    }

    void add_many_trials() {
        add("--trials", "N", "1", "with consecutive seeds",
            number(request.experiment.trials, 1, most_trials));
        add("--threads", "N", "", "use no more CPUs than this",
            number(request.experiment.threads, 1, 4096));
        command_.add_flag("--json", request.json, "print JSON");
    }

    Request request;

private:
    CLI::Option& add(const std::string& name, const std::string& value, const std::string& usual,
                     const std::string& help, const Reader& read) {
        return add_option(command_, name, value, usual, help, read);
    }

    CLI::Option& shape(const std::string& name, const std::string& value, const std::string& usual,
                       const std::string& help, const Reader& read) {
        const Reader remember = remembered(request.options, name, read);
        const auto preset = presets_.find(name);
        const bool is_preset = preset != presets_.end();
        return *add(name, value, is_preset ? preset->second : usual, help, remember)
                    .force_callback(is_preset)
                    ->group(group_);
    }

    void add_network() {
        Experiment& experiment = request.experiment;
        group_ = "Network";
        shape("--dvmrp-version", "V", "3", "3, 1 for RFC 1075, or mixed for either on each link",
              keyword(experiment.workload.versions, version_names));
        shape("--max-metric", "N", "", "give each link a random metric from 1 to N",
              number(experiment.workload.max_metric, 1, highest_metric));
        shape("--metrics", "RULE", "symmetric", "or asymmetric, to draw one for each interface",
              keyword(experiment.workload.metrics, metrics_names));
        shape("--areas", "N", "1", "of OSPF, the backbone included",
              number(experiment.workload.areas, 1, most_areas));
        shape("--passive", "SHARE", "0", "of the shared LANs, on which OSPF has no neighbours",
              into(experiment.workload.passive, parse_share));
        shape("--latency", "TIME", "1ms", "of a link, on average",
              duration(experiment.workload.latency, 0s, 1s));
        shape("--loss", "SHARE", "0", "of all frames while events happen, like 5%",
              into(experiment.rules.loss, parse_share));
        shape("--prune-lifetime", "TIME", "", "let prunes expire, and allow what TRPB would carry",
              duration(experiment.rules.prune_lifetime, 10s, 24h));
    }

    void add_workload() {
        Workload& workload = request.experiment.workload;
        group_ = "Workload";
        shape("--groups", "N", "2", "how many", number(workload.groups, 1, most_groups));
        shape("--pervasive", "N", "0", "how many of the groups are pervasive",
              number(request.experiment.rules.pervasive, 0, most_groups));
        CLI::Option& sources = shape("--sources", "N", "2", "hosts that send to every group",
                                     number(workload.sources, 1, most_sources));
        CLI::Option& members = shape("--members", "N", "3", "of each group at the start",
                                     number(workload.members, 0, most_routers));
        shape("--source", "ROUTER", "", "put a source on its LAN; may be repeated",
              append(workload.source_routers))
            .take_all()
            ->excludes(&sources);
        shape("--member", "ROUTER", "", "put a member on its LAN; may be repeated",
              append(workload.member_routers))
            .take_all()
            ->excludes(&members);
        shape("--rounds", "N", "3", "of events, each followed by settling",
              number(workload.rounds, 0, 1000));
        shape("--events", "N", "4", "in a round", number(workload.events, 1, 1000));
        shape("--kinds", "LIST", "all",
              fmt::format("of events, from {}", fmt::join(event_names, ",")),
              into(workload.kinds, [](std::string_view text) {
                  return equal_ignoring_case(text, "all")
                             ? all_events()
                             : parse_list<EventKind>(text, event_names);
              }));
    }

    void add_judging() {
        Rules& rules = request.experiment.rules;
        group_ = "Judging";
        shape("--interval", "TIME", "5s", "between a stream's packets",
              duration(rules.interval, 100ms, 2min));
        shape("--steady", "TIME", "5m", "settled means that every packet was right for this long",
              duration(rules.steady, 0s, 24h));
        shape("--settle-limit", "TIME", "30m", "a wrong packet this long after a round fails it",
              duration(rules.settle_limit, 0s, 24h));
    }

    CLI::App& command_;
    Presets presets_;
    std::string group_;
};

/// A subcommand of `reunite`.
class ReuniteCommand {
public:
    explicit ReuniteCommand(CLI::App& command) : command_(command) {
        add_option(command, "--seed", "N", "1", "of the first trial",
                   number(request.seed, 0, std::numeric_limits<std::int64_t>::max()));
        command.add_flag("--json", request.json, "print JSON");
    }

    ReuniteCommand& with_trace() {
        command_.add_flag("--trace", request.trace, "tell standard error what happens in a trial");
        return *this;
    }

    ReuniteCommand& with_threads() {
        add_option(command_, "--threads", "N", "", "use no more CPUs than this",
                   number(request.threads, 1, 4096));
        return *this;
    }

    ReuniteCommand& with_trials(std::size_t usual) {
        add_map(command_, request.map);
        request.trials = usual;
        add_option(command_, "--trials", "N", std::to_string(usual), "with consecutive seeds",
                   number(request.trials, 1, most_trials));
        return with_threads().with_trace();
    }

    ReuniteCommand& with_variant() {
        shape("--variant", "N", "1", "1, or 2 for REUNITE II",
              into(request.method.variant, parse_variant));
        return *this;
    }

    void with_method() {
        reunite::Method& method = request.method;
        with_variant();
        shape("--ties", "RULE", "symmetric", "between equal paths: symmetric or lowest-address",
              keyword(method.ties, tie_names));
        shape("--division", "RULE", "even", "of the receivers among the groups: even or random",
              keyword(method.division, reunite::division_names));
        shape("--latency", "TIME", "1ms", "of a link, on average",
              duration(method.latency, 0s, 50ms));
        shape("--interval", "TIME", "100ms", "between a root's packets",
              duration(method.interval, 1ms, 2s));
        shape("--handover", "TIME", "250ms", "the routers' setting of that name",
              duration(method.handover, 0s, 5s));
    }

    void with_faults() {
        using reunite::Fault, reunite::fault_names;
        shape("--variant", "N", "", "1, or 2 for REUNITE II; left out, each seed draws one",
              into(request.stress.variant, parse_variant));
        shape("--faults", "LIST", fmt::format("{}", fmt::join(fault_names, ",")),
              "that a seed may draw, or none",
              into(request.stress.faults, [](std::string_view text) {
                  return equal_ignoring_case(text, "none") ? std::vector<Fault>()
                                                           : parse_list<Fault>(text, fault_names);
              }));
    }

    reunite::Request request;

private:
    static Result<ReuniteVariant> parse_variant(std::string_view text) {
        return ReuniteVariant(TRY(parse_number(text, 1, 2)));
    }

    void shape(const std::string& name, const std::string& value, const std::string& usual,
               const std::string& help, const Reader& read) {
        add_option(command_, name, value, usual, help, remembered(request.options, name, read));
    }

    CLI::App& command_;
};

class CommandLine {
public:
    CommandLine() {
        app_.ignore_case()->require_subcommand(1);
        app_.option_defaults()->ignore_case();
        app_.set_version_flag("--version", "ramify-sim " RAMIFY_VERSION);

        TrialCommand& one = add("run", "Run trials, and check every packet", sim::run, {});
        one.add_one_algorithm();
        one.add_many_trials();
        add("compare", "Run the same trials under several algorithms", compare,
            {{"--kinds", "join,leave"}})
            .with_algorithms()
            .add_many_trials();
        add("tree", "Run a trial, and print a stream's tree for Graphviz", print_tree,
            {{"--rounds", "0"}})
            .add_one_algorithm();
        TrialCommand& rings =
            add("search", "Run trials, and look for the nearest member with a rising TTL",
                sim::search, {{"--rounds", "0"}, {"--groups", "1"}});
        rings.add_one_algorithm(Algorithm::mospf);
        rings.add_many_trials();

        CLI::App& figure = *app_.add_subcommand("figure3", "Run Deering and Cheriton's figure 3");
        figure.add_flag("--json", json_, "print JSON");
        figure.callback([this] { result_ = print_figure3(json_); });

        add_reunite(*app_.add_subcommand("reunite", "Run the experiments of the REUNITE paper"));
        add_central(
            *app_.add_subcommand("central", "Run those of the centralized multicast paper"));
        add_bridge(
            *app_.add_subcommand("bridge", "Run bridges, as in Deering and Cheriton's section 3"));
    }

    int run(int argc, char** argv) { return run_command_line(app_, argc, argv, result_); }

private:
    TrialCommand& add(const std::string& name, const std::string& help,
                      Result<> (*action)(const Request&), TrialCommand::Presets presets) {
        CLI::App& command = *app_.add_subcommand(name, help);
        TrialCommand& trials = commands_.emplace_back(command, std::move(presets));
        command.callback([this, action, &trials] { result_ = action(trials.request); });
        return trials;
    }

    void add_reunite(CLI::App& parent) {
        using reunite::Figure;
        parent.require_subcommand(1);
        const auto add =
            [&](const std::string& name, const std::string& help,
                const std::function<Result<>(const reunite::Request&)>& action) -> ReuniteCommand& {
            CLI::App& command = *parent.add_subcommand(name, help);
            ReuniteCommand& added = reunite_commands_.emplace_back(command);
            command.callback([this, action, &added] { result_ = action(added.request); });
            return added;
        };
        const auto story = [](Figure figure) {
            return std::bind_front(reunite::print_story, figure);
        };
        add("figure3", "Joins and a leave over asymmetric routes, step by step",
            story(Figure::three))
            .with_trace();
        add("figure6", "The same joins where one router speaks REUNITE", story(Figure::six))
            .with_trace();
        add("figure7", "Redundancy on a chain of routers, by the size of their MFTs",
            reunite::print_figure7)
            .with_threads()
            .with_variant();
        add("figure9", "A join under REUNITE II", story(Figure::nine)).with_trace();
        add("figure10", "A join where one router speaks REUNITE II", story(Figure::ten))
            .with_trace();
        add("table1", "Redundancy on a map, by the share of routers that speak REUNITE",
            reunite::print_table1)
            .with_trials(50)
            .with_method();
        add("churn", "Redundancy and loss on a map, while receivers come and go",
            reunite::print_churn)
            .with_trials(50)
            .with_method();
        add("stress", "Run trials under random conditions and faults, and check every packet",
            reunite::print_stress)
            .with_trials(100)
            .with_faults();
    }

    void add_central(CLI::App& parent) {
        parent.require_subcommand(1);
        const auto add = [&](const std::string& name, const std::string& help,
                             Result<> (*action)(const central::Request&)) -> CLI::App& {
            CLI::App& command = *parent.add_subcommand(name, help);
            add_option(command, "--seed", "N", "1", "of all that is drawn at random",
                       number(central_.seed, 0, std::numeric_limits<std::int64_t>::max()));
            command.add_flag("--json", central_.json, "print JSON");
            command.callback([this, action] { result_ = action(central_); });
            return command;
        };
        add("example2", "A domain joins by one tunnel", central::print_example2)
            .add_flag("--trace", central_.trace, "tell standard error what happens");
        add("example3", "Grafts make a long tree, and a switch shortens it",
            central::print_example3)
            .add_flag("--trace", central_.trace, "tell standard error what happens");
        add_option(
            add("join-cost", "Hops to join a tree, by the size of the group and the network",
                central::print_join_cost),
            "--max-nodes", "N", std::to_string(most_routers), "leave out larger networks",
            number(central_.max_nodes, central::network_shapes.front().nodes(), most_routers));
        CLI::App& messages =
            add("messages", "Control messages for a join, beside DVMRP, MOSPF and REUNITE",
                central::print_messages);
        add_map(messages, central_.map);
        add_option(messages, "--joins", "N", "10", "each at another router; fewer on a small map",
                   number(central_.joins, 1, central::most_joins));
    }

    void add_bridge(CLI::App& parent) {
        parent.require_subcommand(1);
        const auto add =
            [&](const std::string& name, const std::string& help,
                const std::function<Result<>(const bridge::Request&)>& action) -> CLI::App& {
            CLI::App& command = *parent.add_subcommand(name, help);
            add_option(command, "--seed", "N", "1", "of the first trial",
                       number(bridge_.seed, 0, std::numeric_limits<std::int64_t>::max()));
            command.add_flag("--json", bridge_.json, "print JSON");
            command.callback([this, action] { result_ = action(bridge_); });
            return command;
        };
        CLI::App& one = add("figure1", "One member", std::bind_front(bridge::print_figure, 1));
        CLI::App& two = add("figure2", "Two members", std::bind_front(bridge::print_figure, 2));
        add("costs", "The reports and entries of the example in section 3.2", bridge::print_costs);
        CLI::App& stress = add("stress", "Cut and restart random LANs, and check every frame",
                               bridge::print_stress);
        for (CLI::App* command : {&one, &two, &stress}) {
            command->add_flag("--trace", bridge_.trace, "tell standard error what happens");
        }
        add_option(stress, "--trials", "N", "20", "with consecutive seeds",
                   number(bridge_.trials, 1, most_trials));
        add_option(stress, "--threads", "N", "", "use no more CPUs than this",
                   number(bridge_.threads, 1, 4096));
        add_option(stress, "--bridges", "N", "6", "how many",
                   number(bridge_.plan.bridges, 1, bridge::most_bridges));
        add_option(stress, "--rounds", "N", "3", "of events, each followed by settling",
                   number(bridge_.plan.rounds, 0, 1000));
        add_option(stress, "--learning", "NAME", "",
                   "reports, snooping or nameless; left out, each seed draws one",
                   into(bridge_.plan.learning, [](std::string_view text) {
                       return parse_keyword<bridge::Learning>(text, bridge::learning_names);
                   }));
    }

    CLI::App app_{"Runs the router's own protocol machines on a map, in virtual time.",
                  "ramify-sim"};
    std::list<TrialCommand> commands_;
    std::list<ReuniteCommand> reunite_commands_;
    central::Request central_;
    bridge::Request bridge_;
    bool json_ = false;
    Result<> result_;
};

}  // namespace
}  // namespace ramify::sim

int main(int argc, char** argv) try {
    return ramify::sim::CommandLine().run(argc, argv);
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return ramify::exit_failure;
}
