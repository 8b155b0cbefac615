#pragma once

#include <cstdint>
#include <string>

#include "common/config.hpp"
#include "drivers/port.hpp"

namespace ramify {

/// DPDK's name for the device, followed by its arguments.
std::string device_string(const PortConfig& config, PortId id);

/// Why DPDK has no port for a PCI device, and what to do.
std::string explain_missing_pci(const PortConfig& config);

/// Whether there is a Unix socket at which nobody listens.
bool is_dead_socket(const std::string& path);

/// Has DPDK find or make the device, and returns DPDK's number for it. For a PCI device, the EAL
/// must have been given one, though it may have been another.
Result<std::uint16_t> probe(const PortConfig& config, PortId id);

}  // namespace ramify
