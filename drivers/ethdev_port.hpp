#pragma once

#include <memory>

#include "drivers/device_profile.hpp"
#include "drivers/port.hpp"

namespace ramify {

/// Starts a device that a DPDK driver runs. A PCI device must have been given to the EAL.
Result<std::unique_ptr<Port>> open_ethdev_port(const PortConfig& config, PortId id,
                                               std::span<const WorkerPlace> workers);

}  // namespace ramify
