#pragma once

#include <deque>
#include <memory>
#include <vector>

#include "common/config.hpp"
#include "drivers/buffer_pool.hpp"
#include "drivers/device_profile.hpp"
#include "drivers/eal.hpp"
#include "drivers/port.hpp"

namespace ramify {

/// What the data plane needs beyond the devices' own rings.
struct MemoryNeeds {
    std::size_t buffers_per_worker = 0;
    std::size_t table_bytes = 0;
};

/// The machine as a configuration describes it: DPDK, a buffer pool on each NUMA node that has
/// workers, and the started ports. Throws StartError.
class Hardware {
public:
    Hardware(const Config& config, MemoryNeeds needs);

    std::span<Port* const> ports() const { return port_views_; }
    std::span<const WorkerPlace> workers() const { return workers_; }
    const std::deque<BufferPool>& pools() const { return pools_; }

private:
    void make_pools(BufferPool::Options per_worker);
    void open_port(const PortConfig& config);

    std::vector<WorkerPlace> workers_;
    std::optional<Eal> eal_;
    std::deque<BufferPool> pools_;
    std::vector<std::unique_ptr<Port>> ports_;
    std::vector<Port*> port_views_;
};

}  // namespace ramify
