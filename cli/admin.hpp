#pragma once

#include <string>

#include "common/error.hpp"

/// The commands that go to every running daemon of $RAMIFY_RUN_DIR.
namespace ramify {

struct AdminOptions {
    std::string daemon;  ///< Empty for all.
    std::string level;   ///< Empty to ask.
    bool check_only = false;
};

/// No daemon applies its file unless all have found theirs good.
Result<> run_reload(const AdminOptions& options, bool json);
Result<> run_log_level(const AdminOptions& options, bool json);

}  // namespace ramify
