#include <list>

#include "controlplane/sim/bridge/commands.hpp"
#include "controlplane/sim/central/commands.hpp"
#include "controlplane/sim/hierarchy/commands.hpp"
#include "controlplane/sim/reunite/command_line.hpp"
#include "controlplane/sim/trial_command.hpp"

namespace ramify::sim {
namespace {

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
        add_hierarchy(*app_.add_subcommand("hierarchy", "Run those of domains and their borders"));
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

    void add_hierarchy(CLI::App& parent) {
        parent.require_subcommand(1);
        const auto add = [&](const std::string& name, const std::string& help,
                             Result<> (*action)(const hierarchy::Request&)) {
            CLI::App* command = parent.add_subcommand(name, help);
            command->add_flag("--json", hierarchy_.json, "print JSON");
            command->callback([this, action] { result_ = action(hierarchy_); });
            return command;
        };
        CLI::App* pairs = add("pairs", "Join each two protocols by two routers, and crash one",
                              hierarchy::print_pairs);
        CLI::App* trees =
            add("trees", "Do the same in random trees of domains", hierarchy::print_trees);
        CLI::App* levels = add("levels", "A router's state in three levels, and in one domain",
                               hierarchy::print_levels);
        CLI::App* scope =
            add("scope", "A TTL of 31 stays behind a threshold of 32", hierarchy::print_scope);
        for (CLI::App* command : {pairs, trees, levels}) {
            add_option(*command, "--seed", "N", "1", "of all that is drawn at random",
                       number(hierarchy_.seed, 0, std::numeric_limits<std::int64_t>::max()));
        }
        for (CLI::App* command : {pairs, trees}) {
            add_option(*command, "--trials", "N", "1", "with consecutive seeds",
                       number(hierarchy_.trials, 1, most_trials));
            command->add_flag("--trace", hierarchy_.trace, "tell standard error what happens");
        }
        const Reader protocols = into(hierarchy_.protocols, [](std::string_view text) {
            return parse_list<ProtocolKind>(text, protocol_names);
        });
        add_option(*pairs, "--protocol", "LIST", "", "only this pair, the parent first", protocols);
        add_option(*scope, "--protocol", "NAME", "dvmrp", "dvmrp, mospf or central", protocols);
        add_option(*levels, "--protocol", "LIST", "dvmrp",
                   "dvmrp, mospf or central: for all levels, or for each from the top", protocols);
        add_option(*levels, "--regions", "N", "4", "of the backbone",
                   number(hierarchy_.levels.regions, 1, 8));
        add_option(*levels, "--sites", "N", "4", "of each region",
                   number(hierarchy_.levels.sites, 1, 8));
        add_option(*levels, "--routers", "N", "5", "of each domain",
                   number(hierarchy_.levels.routers, 2, 8));
    }

    CLI::App app_{"Runs the router's own protocol machines on a map, in virtual time.",
                  "ramify-sim"};
    std::list<TrialCommand> commands_;
    std::list<ReuniteCommand> reunite_commands_;
    central::Request central_;
    hierarchy::Request hierarchy_;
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
