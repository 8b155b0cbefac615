#pragma once

#include "common/config_section.hpp"
#include "common/control_config.hpp"

namespace ramify {

/// Reads [border] and [[domain]].
void read_borders(ConfigSection& file, ControlConfig& config);

/// Reads an interface's `protocol` and `domain`. Either implies the other.
void read_domain_choice(ConfigSection& section, const ControlConfig& config,
                        InterfaceSettings& settings);

}  // namespace ramify
