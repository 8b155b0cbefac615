#pragma once

#include "common/bridge_config.hpp"
#include "common/config_section.hpp"
#include "common/entries.hpp"

/// The keys of a file that say how the data plane bridges.
namespace ramify {

/// For a [[bridge]] whose protocols have `settings`.
BridgeLink read_bridge_link(ConfigSection& section, const BridgeSettings& settings);

/// For an [[interface]] with a `bridge`, whose name has been read. Gives the members and the
/// addresses that are entered there.
std::vector<Entry> read_bridge_port(ConfigSection& section, const BridgePortSettings& settings,
                                    Interface& port);

}  // namespace ramify
