#pragma once

#include "common/config.hpp"
#include "controlplane/router/live_router.hpp"
#include "daemon/revision.hpp"

namespace ramify::control {

/// Parses a router's file, and reads the key files that it names.
Result<Config> parse_with_keys(std::string_view text, std::string_view path);

/// `running` is the part of the file that is in force. Applying the plan brings it up to date.
Result<ReloadPlan> plan_reload(const Revision& revision, LiveRouter& router,
                               ControlConfig& running);

}  // namespace ramify::control
