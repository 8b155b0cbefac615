#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "common/error.hpp"

/// The commands that talk to ramify-controller.
namespace ramify::controller {

/// The words of a command line. Each command reads those that it has, and empty means not given.
struct CommandOptions {
    std::string group;
    std::string host;  ///< Or the sender, or a tree's source.
    std::string tree;
    bool local = false;
    bool urgent = false;
    std::string access;
    std::string sources;
    std::string rate;
    std::uint32_t burst = 0;
    std::optional<std::string> password;
    std::optional<std::string> password_file;
    std::string lifetime;
    std::string request_id;
    bool dot = false;
};

using Action = Result<> (*)(const CommandOptions&, bool json);

Result<> create_group(const CommandOptions& options, bool json);
Result<> delete_group(const CommandOptions& options, bool json);
Result<> join_group(const CommandOptions& options, bool json);
Result<> leave_group(const CommandOptions& options, bool json);
Result<> add_reservation(const CommandOptions& options, bool json);
Result<> remove_reservation(const CommandOptions& options, bool json);

Result<> list_groups(const CommandOptions& options, bool json);
Result<> show_controller(const CommandOptions& options, bool json);
Result<> show_topology(const CommandOptions& options, bool json);
Result<> show_trees(const CommandOptions& options, bool json);
Result<> show_domains(const CommandOptions& options, bool json);
Result<> show_reservations(const CommandOptions& options, bool json);

/// Whether the run directory has a controller's socket and no control plane's.
bool is_only_daemon();

}  // namespace ramify::controller
