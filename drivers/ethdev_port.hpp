#pragma once

#include <functional>
#include <memory>

#include "drivers/buffer_pool.hpp"
#include "drivers/device_profile.hpp"
#include "drivers/port.hpp"

namespace ramify {

/// What a port needs each time that it starts its device.
struct EthdevSetting {
    PortId id{};
    std::span<const WorkerPlace> workers;
    /// Returns once no worker is still in a call to a port that it was in before.
    std::function<void()> await_workers;
    /// Whether the workers' pools were sized for this port.
    bool is_planned = true;
};

/// The pool that an af_xdp queue has to itself when it cannot use its worker's.
BufferPool::Options own_pool_options(const PortConfig& config);

/// A port for a device that a DPDK driver runs. A card, a Linux interface or a memif server that is
/// absent, now or later, is a link that is down, and `refresh_link` starts it when it appears.
Result<std::unique_ptr<Port>> open_ethdev_port(const PortConfig& config, EthdevSetting setting);

}  // namespace ramify
