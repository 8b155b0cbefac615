#pragma once

#include "common/config_section.hpp"
#include "common/control_config.hpp"

namespace ramify {

/// Reads the control plane's sections, and [[interface_template]].
ControlConfig read_control(ConfigSection& file);

/// Reads the keys of an interface that say what the control plane does there.
InterfaceSettings read_interface_settings(ConfigSection& section, const ControlConfig& config);

}  // namespace ramify
