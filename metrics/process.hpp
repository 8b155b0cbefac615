#pragma once

#include "metrics/page.hpp"

namespace ramify::metrics {

/// Adds the build, and what Prometheus's own clients tell of a process, under their names.
void describe_process(Page& page, std::string_view program);

}  // namespace ramify::metrics
