#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "cli/show.hpp"

/// The commands that talk to ramify-control.
namespace ramify {

/// What follows `show`, and what follows `show` and a protocol.
std::span<const ShowCommand> control_show_commands();
std::span<const ShowCommand> dvmrp_show_commands();
std::span<const ShowCommand> ospf_show_commands();
std::span<const ShowCommand> reunite_show_commands();
std::span<const ShowCommand> border_show_commands();
std::span<const ShowCommand> bridge_show_commands();

struct TreeOptions {
    std::string source;
    std::string group;
    std::string domain;
    bool dot = false;
};

Result<> show_tree(const TreeOptions& options, bool json);

struct GroupOptions {
    std::string interface;
    std::string group;
    std::string source;
    bool join = false;
};

Result<> add_group(const GroupOptions& options);
Result<> remove_group(const GroupOptions& options);

/// These two print until they are interrupted or the stream ends, which is a failure.
Result<> watch_membership(bool json);
Result<> watch_topology(bool json);

struct TraceOptions {
    std::string source;
    std::string group;
    std::string receiver;
    std::uint8_t max_hops = 32;
    std::string timeout;
};

/// Fails, having printed the hops, if the source is not reached.
Result<> run_mtrace(const TraceOptions& options, bool json);

}  // namespace ramify
