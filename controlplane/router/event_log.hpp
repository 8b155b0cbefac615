#pragma once

#include "controlplane/router/events.hpp"

namespace ramify::control {

/// At the level `debug`, these log what the data plane reports and what it is told.
void log_event(const event::Any& event);
void log_update(const Update& update);

}  // namespace ramify::control
