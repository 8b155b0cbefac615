#pragma once

#include "common/config_section.hpp"
#include "common/control_config.hpp"

namespace ramify {

/// The [ospf] table: the router's keys, and the defaults of its interfaces.
void read_ospf(ConfigSection& section, ControlConfig& config);

/// The `ospf` table of an interface or a template.
void read_ospf_interface(ConfigSection& section, OspfInterfaceSettings& ospf);

}  // namespace ramify
