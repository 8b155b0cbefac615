#pragma once

#include "common/bridge_config.hpp"
#include "common/config_section.hpp"

namespace ramify {

/// Reads the keys of a [[bridge]] that are for its protocols.
BridgeSettings read_bridge_settings(ConfigSection& section);

/// Reads those of an interface that is a bridge's port.
BridgePortSettings read_bridge_port_settings(ConfigSection& section);

/// Reports a port's keys on an interface that is none.
void forbid_bridge_port_keys(ConfigSection& section);

}  // namespace ramify
