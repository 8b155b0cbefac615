#pragma once

#include "cli/show.hpp"
#include "common/error.hpp"

/// The data plane's side of bridges.
namespace ramify {

/// The tables of `show bridge` that need no control plane.
std::span<const ShowCommand> bridging_show_commands();

/// Has a bridge, or one port, forget the stations that it has learned.
Result<> flush_bridge(const std::string& interface);

}  // namespace ramify
