#pragma once

#include "common/config.hpp"
#include "common/config_section.hpp"

namespace ramify {

/// Reads [dataplane].
DataplaneConfig read_dataplane(ConfigSection section);

}  // namespace ramify
