#pragma once

#include "controlplane/router/loop.hpp"
#include "metrics/listener.hpp"

namespace ramify::controller {

class Role;

/// Asks `role` on the loop, which must run for as long as the result is used.
metrics::Listener::Collect metrics_of(control::Loop& loop, Role& role);

}  // namespace ramify::controller
