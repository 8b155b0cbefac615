#pragma once

#include <ramify/v1/dataplane.pb.h>

#include "dataplane/engine.hpp"

namespace ramify {

/// Serves GetStatus.
void report_status(Engine& engine, v1::GetStatusResponse& status);

}  // namespace ramify
