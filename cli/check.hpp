#pragma once

#include <string>

#include "common/error.hpp"

namespace ramify {

/// Checks a configuration file as a daemon would, short of opening its devices.
Result<> run_check(const std::string& path);

}  // namespace ramify
