#pragma once

#include "cli/central.hpp"
#include "cli/usage.hpp"

namespace ramify::controller {

/// Adds the controller's commands to a command line. They read `json`, and set `result`.
class CommandSet {
public:
    CommandSet(bool& json, Result<>& result) : json_(json), result_(result) {}

    void add_group_verbs(CLI::App& group) {
        CLI::App& create =
            add(group, "create", "Create a group at the gateway, and print it", create_group);
        add_word(create, "GROUP", options_.group, "", "its address, if none is to be allocated");
        add_word(create, "--tree", options_.tree, "KIND", "shared or source");
        create.add_flag("--local", options_.local, "keep it inside the domain");
        create.add_flag("--urgent", options_.urgent, "tell all root controllers at once");
        add_word(create, "--access", options_.access, "RULES",
                 "who may take part, as in 'deny 10.1.0.9,10.1.0.0/16'");
        add_terms(create, "end it after this time, and not never");

        CLI::App& erase =
            add(group, "delete", "Delete it, with its joins and reservations", delete_group);
        add_word(erase, "GROUP", options_.group, "", "the group").required();
        add_request_id(erase);

        CLI::App& join = add(group, "join", "Have the gateway send a group to a host", join_group);
        add_member(join);
        add_word(join, "--sources", options_.sources, "ADDRESSES", "only from these senders");
        add_terms(join, soft_lifetime);

        CLI::App& leave = add(group, "leave", "Undo that", leave_group);
        add_member(leave);
        add_request_id(leave);

        CLI::App& list = add(group, "list", "The groups that the gateway knows", list_groups);
        add_word(list, "GROUP", options_.group, "", "only this one, or those in this prefix");
    }

    void add_reservation_verbs(CLI::App& reservation) {
        CLI::App& reserve =
            add(reservation, "add", "Reserve capacity for a sender", add_reservation);
        add_flow(reserve);
        add_word(reserve, "RATE", options_.rate, "", "in bits a second, as in 500k or 2M")
            .required();
        add_number(reserve, "--burst", options_.burst,
                   "the bytes that may come at once, if not 50 ms at the rate");
        add_terms(reserve, soft_lifetime);

        CLI::App& release = add(reservation, "del", "Undo that", remove_reservation);
        add_flow(release);
        add_request_id(release);
    }

    void add_views(CLI::App& show) {
        add(show, "controller", "A controller's role, and how full its tables are",
            show_controller);
        add_dot(add(show, "topology", "The gateway's routers and networks", show_topology));

        CLI::App& domains =
            add(show, "domains", "Domains, their tunnels, and root controllers", show_domains);
        add_word(domains, "--group", options_.group, "GROUP", "only this group's");
        add_dot(domains);

        CLI::App& reservations =
            add(show, "reservations", "The gateway's reservations", show_reservations);
        add_word(reservations, "--group", options_.group, "PREFIX", "only these groups'");
        add_dot(reservations);
    }

private:
    static constexpr std::string_view soft_lifetime =
        "end it after this time, or with 0 never; the gateway has a default";

    CLI::App& add(CLI::App& parent, const char* name, const char* help, Action action) {
        CLI::App& command = *parent.add_subcommand(name, help);
        command.add_flag("--json", json_, "print JSON");
        command.callback([this, action] { result_ = action(options_, json_); });
        return command;
    }

    /// An empty `--access "$UNSET"` must not make a group that is open to all.
    static CLI::Option& add_word(CLI::App& command, std::string_view name, std::string& target,
                                 std::string_view value, std::string_view help) {
        return *add_text(command, name, target, value, help).check([](const std::string& text) {
            return std::string(text.empty() ? "the value is empty" : "");
        });
    }

    void add_dot(CLI::App& command) {
        command.add_flag("--dot", options_.dot, "print a graph for Graphviz")->excludes("--json");
    }

    void add_member(CLI::App& command) {
        add_word(command, "GROUP", options_.group, "", "the group").required();
        add_word(command, "HOST", options_.host, "", "the host's address").required();
    }

    void add_flow(CLI::App& command) {
        add_word(command, "SENDER", options_.host, "", "the sender's address").required();
        add_word(command, "GROUP", options_.group, "", "the group").required();
    }

    void add_request_id(CLI::App& command) {
        add_word(command, "--request-id", options_.request_id, "TEXT",
                 "makes it safe to repeat the command");
    }

    void add_terms(CLI::App& command, std::string_view lifetime_help) {
        const auto add_secret = [&](const char* name, std::optional<std::string>& target,
                                    const char* help) {
            return command.add_option_function<std::string>(
                name, [&target](const std::string& text) { target = text; }, help);
        };
        add_secret("--password", options_.password, "the group's, which others may see in ps")
            ->type_name("TEXT");
        add_secret("--password-file", options_.password_file, "read it there; - is standard input")
            ->type_name("FILE")
            ->excludes("--password");
        add_word(command, "--lifetime", options_.lifetime, "TIME", lifetime_help);
        add_request_id(command);
    }

    bool& json_;
    Result<>& result_;
    CommandOptions options_;
};

}  // namespace ramify::controller
