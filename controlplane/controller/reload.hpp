#pragma once

#include "common/controller_file.hpp"
#include "daemon/revision.hpp"

namespace ramify::controller {

/// `running` is the file that is in force, and applying the plan brings it up to date. That calls
/// `change`, with a file of the same role, if the role's settings differ.
Result<ReloadPlan> plan_reload(const Revision& revision, ControllerConfig& running,
                               std::function<void(const ControllerConfig&)> change);

}  // namespace ramify::controller
