#pragma once

#include "dataplane/engine.hpp"
#include "metrics/listener.hpp"

namespace ramify {

/// Reads what the workers count anyway, as the API's calls do. `engine` must outlive the result.
metrics::Listener::Collect metrics_of(Engine& engine);

}  // namespace ramify
