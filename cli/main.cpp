#include <map>

#include <CLI/CLI.hpp>

#include "cli/admin.hpp"
#include "cli/batch.hpp"
#include "cli/bridging.hpp"
#include "cli/capture_command_line.hpp"
#include "cli/central_command_line.hpp"
#include "cli/check.hpp"
#include "cli/commands.hpp"
#include "cli/control.hpp"
#include "cli/explain.hpp"
#include "cli/monitor_command_line.hpp"
#include "cli/remote_options.hpp"
#include "cli/reunite.hpp"
#include "cli/show.hpp"
#include "cli/usage.hpp"
#include "common/text.hpp"
#include "hosts/options.hpp"

namespace ramify {
namespace {

class CommandLine {
public:
    CommandLine() {
        app_.ignore_case()->require_subcommand(1);
        app_.option_defaults()->ignore_case();
        app_.set_version_flag("--version", "ramify " RAMIFY_VERSION);
        app_.add_flag("--json", json_, "print JSON");
        add_remote_options(app_);
        add_show();
        for (const Command& command : write_commands()) {
            add_write(command);
        }
        add_bridge_flush();
        add_groups();
        central_.add_reservation_verbs(
            *add(app_, "reservation", "Change a gateway's reservations").require_subcommand(1));
        add_batch();
        add_explain();
        monitors_.add_to(app_);
        add_capture_command(app_, json_, result_);
        add_watch();
        add_mtrace();
        add_reunite();
        add_admin();
        add_check();
    }

    int run(int argc, char** argv) { return run_command_line(app_, argc, argv, result_); }

private:
    static CLI::App& add(CLI::App& parent, std::string_view name, std::string_view help) {
        return *parent.add_subcommand(std::string(name), std::string(help));
    }

    void add_writer_options(CLI::App& command) {
        add_text(command, "--owner", writer_.owner, "NAME", "write as this owner, not as static");
        add_number(command, "--election-id", writer_.election_id, "the owner's election id");
        command.add_flag("--force", writer_.force, "replace or delete other owners' entries");
    }

    void add_write(const Command& command) {
        CLI::App*& noun = nouns_[command.noun];
        if (noun == nullptr) {
            noun = add(app_, command.noun, fmt::format("Change the {} table", command.noun))
                       .require_subcommand(1);
        }
        CLI::App& verb = add(*noun, command.verb, command.help);
        for (const Parameter& parameter : command.parameters) {
            const std::string name(parameter.name);
            const std::string help(parameter.help);
            if (parameter.is_option() && parameter.value.empty()) {
                verb.add_flag(name, help)->disable_flag_override();
            } else {
                verb.add_option(name, help)
                    ->type_name(std::string(parameter.value))
                    ->required(!parameter.is_option());
            }
        }
        add_writer_options(verb);
        verb.callback([this, &command, &verb] {
            Arguments arguments(command.parameters);
            for (const Parameter& parameter : command.parameters) {
                if (const CLI::Option& given = *verb.get_option(std::string(parameter.name))) {
                    arguments[parameter.name] = given.results().front();
                }
            }
            result_ = run_command(command, arguments, writer_);
        });
    }

    void add_bridge_flush() {
        CLI::App& flush = add(*nouns_.at("bridge"), "flush", "Forget the learned stations");
        add_text(flush, "INTERFACE", show_.interface, "", "a bridge, or one port").required();
        flush.callback([this] { result_ = flush_bridge(show_.interface); });
    }

    void add_show() {
        CLI::App& show = *add(app_, "show", "Print a table").require_subcommand(1);
        show.add_flag("--json", json_, "print JSON");
        add_tables(show, show_commands());
        add_tables(show, control_show_commands());
        const auto add_protocol = [&](std::string_view name, std::string_view help, auto tables) {
            CLI::App& protocol = *add(show, name, help).require_subcommand(1);
            protocol.add_flag("--json", json_, "print JSON");
            add_tables(protocol, tables);
        };
        add_protocol("bridge", "The bridges' tables", bridging_show_commands());
        add_tables(*show.get_subcommand("bridge"), bridge_show_commands());
        add_protocol("dvmrp", "DVMRP's tables", dvmrp_show_commands());
        add_protocol("ospf", "OSPF's tables", ospf_show_commands());
        add_protocol("border", "How the router joins its domains", border_show_commands());
        add_protocol("reunite", "REUNITE's tables", reunite_show_commands());
        add_tree(add(show, "tree", "A group's tree, as MOSPF or a gateway has it"));
        central_.add_views(show);
    }

    void add_tree(CLI::App& tree) {
        add_text(tree, "SOURCE", tree_.source, "", "the source, which a gateway does not need");
        add_text(tree, "GROUP", tree_.group, "", "the group");
        add_text(tree, "--domain", tree_.domain, "NAME", "the MOSPF domain, if there are several");
        tree.add_flag("--central", is_central_, "ask the gateway, and not MOSPF");
        CLI::Option* json = tree.add_flag("--json", json_, "print JSON");
        tree.add_flag("--dot", tree_.dot, "print a graph for Graphviz")->excludes(json);
        tree.callback([this] {
            if (tree_.group.empty()) {
                std::swap(tree_.source, tree_.group);
            }
            if (tree_.group.empty()) {
                throw CLI::RequiredError("GROUP");
            }
            if (tree_.source.empty() || is_central_ || controller::is_only_daemon()) {
                result_ = controller::show_trees(
                    {.group = tree_.group, .host = tree_.source, .dot = tree_.dot}, json_);
            } else {
                result_ = show_tree(tree_, json_);
            }
        });
    }

    void add_tables(CLI::App& show, std::span<const ShowCommand> commands) {
        for (const ShowCommand& command : commands) {
            CLI::App& table = add(show, command.name, command.help);
            if (!command.alias.empty()) {
                table.alias(std::string(command.alias));
            }
            for (const ShowFilter& filter : command.filters) {
                add_text(table, filter.name, show_.*filter.field, filter.value, filter.help);
            }
            table.add_flag("--json", json_, "print JSON");
            table.callback([this, &command] { result_ = command.run(show_, json_); });
        }
    }

    void add_batch() {
        CLI::App& batch = add(app_, "batch", "Send a file of commands, one a line, in bulk");
        batch.add_option("FILE", batch_.path, "the file, or - for standard input")
            ->type_name("")
            ->required();
        batch.add_flag("--atomic", batch_.atomic, "apply all of it, or nothing");
        batch.add_flag("--replace", batch_.replace, "then delete the owner's other entries");
        add_writer_options(batch);
        batch.add_flag("--json", json_, "print JSON");
        batch.callback([this] { result_ = run_batch(batch_, writer_, json_); });
    }

    void add_explain() {
        CLI::App& explain = add(app_, "explain", "Tell what would happen to a packet, and why");
        add_text(explain, "SOURCE", explain_.source, "", "its source").required();
        add_text(explain, "GROUP", explain_.group, "", "its group").required();
        add_text(explain, "--in", explain_.input, "IF",
                 "where it arrives, if not on its route's input");
        add_number(explain, "--ttl", explain_.ttl, "its TTL on arrival, if not 64", 0xffU);
        add_number(explain, "--length", explain_.length, "its IP length, if not 64", 0xffffU);
        explain.add_flag("--df", explain_.dont_fragment, "it forbids fragmentation");
        explain.add_flag("--json", json_, "print JSON");
        explain.callback([this] { result_ = run_explain(explain_, json_); });
    }

    void add_groups() {
        CLI::App& group =
            *add(app_, "group", "Change a router's static groups, or a gateway's groups")
                 .require_subcommand(1);
        const auto add_verb = [&](std::string_view name, std::string_view help, auto act) {
            CLI::App& verb = add(group, name, help);
            add_text(verb, "INTERFACE", group_.interface, "", "the link").required();
            add_text(verb, "GROUP", group_.group, "", "the group").required();
            add_text(verb, "--source", group_.source, "ADDRESS", "only from this source");
            verb.add_flag("--join", group_.join, "report it there as a host, instead");
            verb.callback([this, act] { result_ = act(group_); });
        };
        add_verb("add", "Forward a group onto a link that sends no report", add_group);
        add_verb("del", "Undo that", remove_group);
        central_.add_group_verbs(group);
    }

    void add_watch() {
        CLI::App& watch =
            *add(app_, "watch", "Print a state, then its changes").require_subcommand(1);
        const auto add_stream = [&](std::string_view name, std::string_view help, auto act) {
            CLI::App& stream = add(watch, name, help);
            stream.add_flag("--json", json_, "print a JSON object a line");
            stream.callback([this, act] { result_ = act(json_); });
        };
        add_stream("membership", "The groups that each link wants", watch_membership);
        add_stream("topology", "Links and neighbouring routers", watch_topology);
    }

    void add_mtrace() {
        CLI::App& mtrace = add(app_, "mtrace", "Trace the way back to a source");
        add_text(mtrace, "SOURCE", trace_.source, "", "the source").required();
        add_text(mtrace, "GROUP", trace_.group, "", "its group, to see prunes and packet counts");
        add_text(mtrace, "--receiver", trace_.receiver, "ADDRESS",
                 "a host on one of this router's links");
        add_number<std::uint8_t>(mtrace, "--max-hops", trace_.max_hops,
                                 "the most routers to pass, if not 32", 0xff, 1);
        add_text(mtrace, "--timeout", trace_.timeout, "TIME", "the wait for an answer, if not 3s");
        mtrace.add_flag("--json", json_, "print JSON");
        mtrace.callback([this] { result_ = run_mtrace(trace_, json_); });
    }

    void add_admin() {
        const auto add_command = [&](std::string_view name, std::string_view help, auto act) {
            CLI::App& command = add(app_, name, help);
            add_text(command, "--daemon", admin_.daemon, "NAME",
                     "only dataplane, control or controller");
            command.add_flag("--json", json_, "print JSON");
            command.callback([this, act] { result_ = act(admin_, json_); });
            return &command;
        };
        add_command("reload", "Have the running daemons apply their files again", run_reload)
            ->add_flag("--check", admin_.check_only, "say what would change, and change nothing");
        add_text(*add_command("log-level", "Show or set how much the daemons log", run_log_level),
                 "LEVEL", admin_.level, "", "debug, info, warning or error");
    }

    void add_reunite() {
        CLI::App& host = add(app_, "reunite", "Send or receive as a REUNITE host, with no daemon");
        host.require_subcommand(1);
        add_send(add(host, "send", "Be a group's root, and send it each line of standard input"));
        add_receive(add(host, "receive", "Join a group, and print each datagram as a line"));
    }

    void add_send(CLI::App& send) {
        add_text(send, "PORT", send_.local, "", "the group's port, or ADDRESS:PORT").required();
        add_optional(send, "from", "[ADDRESS:]PORT", "send what comes to this UDP port instead",
                     [this](const std::string& text) { send_.from = text; });
        send.add_flag("--wait", send_.wait, "read nothing until a receiver has joined");
        add_library_options(send, hosts::sender_options(), send_.library);
        send.callback([this] { result_ = run_send(send_); });
    }

    void add_receive(CLI::App& receive) {
        add_text(receive, "GROUP", receive_.root, "", "its root, as HOST:PORT").required();
        add_optional(receive, "to", "[ADDRESS:]PORT", "pass datagrams to this UDP port instead",
                     [this](const std::string& text) { receive_.to = text; });
        add_number<std::uint64_t>(receive, "--count", receive_.count, "end after so many datagrams",
                                  UINT64_MAX, 1);
        add_optional(receive, "timeout", "TIME", "end after so long with no datagram",
                     [this](const std::string& text) { receive_.timeout = text; });
        add_library_options(receive, hosts::receiver_options(), receive_.library);
        receive.callback([this] { result_ = run_receive(receive_); });
    }

    static void add_optional(CLI::App& command, std::string_view name, std::string_view value,
                             std::string_view help,
                             const std::function<void(const std::string&)>& take) {
        command.add_option_function(fmt::format("--{}", name), take, std::string(help))
            ->type_name(std::string(value));
    }

    static void add_library_options(CLI::App& command, const auto& table, reunite::Options& given) {
        for (const auto& option : table) {
            add_optional(command, option.name, option.value, option.help,
                         [&](const std::string& text) { given[std::string(option.name)] = text; });
        }
    }

    void add_check() {
        CLI::App& check = add(app_, "check", "Check a configuration file, and this machine for it");
        check.add_option("FILE", check_.path, "the file")->type_name("")->required();
        CLI::Option* machine =
            check.add_flag("--machine", check_.machine, "fail if this machine has a problem");
        check.add_flag("--no-machine", check_.no_machine, "check only the file")->excludes(machine);
        check.callback([this] { result_ = run_check(check_); });
    }

    CLI::App app_{"Programs and inspects the router in $RAMIFY_RUN_DIR (default /run/ramify).",
                  "ramify"};
    std::map<std::string_view, CLI::App*> nouns_;
    bool json_ = false;
    WriteOptions writer_;
    AdminOptions admin_;
    BatchOptions batch_;
    ShowOptions show_;
    ExplainOptions explain_;
    GroupOptions group_;
    TraceOptions trace_;
    TreeOptions tree_;
    bool is_central_ = false;
    SendOptions send_;
    ReceiveOptions receive_;
    CheckOptions check_;
    Result<> result_;
    controller::CommandSet central_{json_, result_};
    MonitorCommands monitors_{json_, result_};
};

}  // namespace
}  // namespace ramify

int main(int argc, char** argv) try {
    return ramify::CommandLine().run(argc, argv);
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return ramify::exit_failure;
}
