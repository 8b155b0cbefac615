#pragma once

#include "cli/events.hpp"
#include "cli/top.hpp"
#include "cli/usage.hpp"

namespace ramify {

/// Adds `top` and `events` to a command line. They read `json`, and set `result`.
class MonitorCommands {
public:
    MonitorCommands(bool& json, Result<>& result) : json_(json), result_(result) {}

    void add_to(CLI::App& app) {
        add_top(*app.add_subcommand("top", "Show live rates by interface, flow and worker"));
        add_events(*app.add_subcommand("events", "Print what happens, as it happens"));
    }

private:
    void add_top(CLI::App& command) {
        add_text(command, "--interval", top_.interval, "TIME", "between samples, if not 1s");
        add_number<std::uint64_t>(command, "--count", top_.count,
                                  "print so many samples, and use no full screen", UINT64_MAX, 1);
        add_text(command, "--sort", top_.sort, "KEY", "packets, bits, drops or name");
        add_number<std::uint32_t>(command, "--limit", top_.limit,
                                  "the most flows, if not 20, or 100 on a full screen", 1000, 1);
        add_text(command, "--interface", top_.interface, "IF", "only this one, and its flows");
        command.add_flag("--json", json_, "print a JSON object a sample");
        command.callback([this] { result_ = top::run(top_, json_); });
    }

    void add_events(CLI::App& command) {
        add_text(command, "--kind", events_.kinds, "KINDS",
                 "only these of miss, wrong_input, unwanted, idle, link, neighbor_wanted, "
                 "table_change, membership and adjacency");
        add_text(command, "--interface", events_.interface, "IF", "only those on this interface");
        add_text(command, "--source", events_.source, "PREFIX", "only those of these sources");
        add_text(command, "--group", events_.group, "PREFIX", "only those of these groups");
        add_number<std::uint64_t>(command, "--count", events_.count, "end after so many events",
                                  UINT64_MAX, 1);
        command.add_flag("--json", json_, "print a JSON object a line");
        command.callback([this] { result_ = events::run(events_, json_); });
    }

    bool& json_;
    Result<>& result_;
    top::Options top_;
    events::Options events_;
};

}  // namespace ramify
