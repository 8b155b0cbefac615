#pragma once

#include <cstdint>
#include <string>

#include "common/config.hpp"
#include "drivers/port.hpp"

namespace ramify {

/// DPDK's name for the device, followed by its arguments.
std::string device_string(const PortConfig& config, PortId id);

/// Has DPDK find or make the device, and returns DPDK's number for it. A PCI device must have been
/// given to the EAL.
Result<std::uint16_t> probe(const PortConfig& config, PortId id);

}  // namespace ramify
