#pragma once

#include <deque>
#include <functional>
#include <map>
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
    std::size_t buffers_per_port = 0;  ///< What another port would add to `buffers_per_worker`.
};

/// The machine as a configuration describes it: DPDK, a buffer pool on each NUMA node that has
/// workers, and the started ports. Throws StartError.
class Hardware {
public:
    /// For each worker, for the ports that are added later.
    static constexpr std::size_t spare_buffers = 4096;
    /// In one run. Each leaves a few hundred bytes behind, which other threads may still be
    /// reading.
    static constexpr std::size_t most_added_ports = 4096;

    Hardware(const Config& config, MemoryNeeds needs);

    /// For any thread. A change makes a new list, and the old one and its ports stay readable. A
    /// removed port's place is vacant until another takes it.
    const std::vector<Port*>& ports() const { return *ports_.load(std::memory_order_acquire); }
    std::span<const WorkerPlace> workers() const { return workers_; }
    const std::deque<BufferPool>& pools() const { return pools_; }

    /// Call it before a worker uses a port. See `EthdevSetting::await_workers`.
    void set_worker_barrier(std::function<void()> await_workers) {
        await_workers_ = std::move(await_workers);
    }

    /// Whether `port` can be added, besides the present ones and `others`.
    Result<> check_room(const PortConfig& port, std::span<const PortConfig> others) const;
    /// These two must not run during another call to a driver.
    Result<> add_port(const PortConfig& config);
    /// Takes the port off the list. The caller closes it once no worker has it.
    Port& remove_port(const std::string& name);

private:
    void make_pools(BufferPool::Options per_worker);
    Result<> open_port(const PortConfig& config, bool is_planned);
    Port& put(std::size_t place, std::unique_ptr<Port> port);
    std::size_t buffers_for(const PortConfig& port) const;

    std::vector<WorkerPlace> workers_;
    BufferPool::Options pool_plan_;  ///< For one worker.
    std::size_t buffers_per_port_;
    bool has_pci_ = false;
    std::function<void()> await_workers_ = [] {};
    std::optional<Eal> eal_;
    std::deque<BufferPool> pools_;

    std::vector<std::unique_ptr<Port>> all_ports_;
    std::deque<std::vector<Port*>> lists_ = std::deque<std::vector<Port*>>(1);
    std::atomic<const std::vector<Port*>*> ports_ = &lists_.back();
    std::map<std::string, std::size_t> refunds_;  ///< The buffers that each port's removal frees.
    std::size_t free_buffers_ = spare_buffers;
    std::size_t added_ports_ = 0;
};

}  // namespace ramify
