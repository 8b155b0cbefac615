#pragma once

#include "metrics/listener.hpp"

namespace ramify::control {

class LiveRouter;

/// Asks the loop as the API's calls do. `router` must outlive the result.
metrics::Listener::Collect metrics_of(LiveRouter& router);

}  // namespace ramify::control
