#pragma once

#include "common/config_section.hpp"
#include "common/control_config.hpp"

namespace ramify {

/// The [reunite] table. It does not read the key file.
ReuniteSettings read_reunite(ConfigSection& section);

}  // namespace ramify
