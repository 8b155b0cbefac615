#pragma once

#include <string>

#include "common/error.hpp"

namespace ramify {

struct CheckOptions {
    std::string path;
    bool machine = false;     ///< Fail if this machine cannot run the router.
    bool no_machine = false;  ///< Do not look at this machine.
};

/// Checks a configuration file as a daemon would, short of opening its devices. What this machine
/// lacks goes to standard error and is no failure, since the file may be meant for another.
Result<> run_check(const CheckOptions& options);

}  // namespace ramify
