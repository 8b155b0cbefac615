#pragma once

#include <cstdint>
#include <vector>

#include "common/config.hpp"
#include "drivers/cpus.hpp"

namespace ramify {

class BufferPool;

/// What a kind of device needs and can do, beyond what its driver advertises.
struct DeviceProfile {
    bool dma = false;                  ///< It may read buffers by their physical address.
    bool takes_chains = true;          ///< Its driver can be trusted with chained buffers.
    bool partial_checksums = false;    ///< It can deliver a checksum that Linux left unfinished.
    std::uint16_t default_queues = 1;  ///< At most, if `queues` is not set.
    std::uint16_t max_queues = 1;
    std::size_t buffers_per_worker = 0;  ///< How many its rings can keep.
};

DeviceProfile profile_of(const PortConfig& port);

/// What ports need to know of a worker.
struct WorkerPlace {
    NumaNode node = any_node;
    const BufferPool* pool = nullptr;
};

/// The workers that poll a device on `node`: those on that node if there are any, and at most
/// `queues` of them. Successive ports start with different workers.
std::vector<std::size_t> choose_rx_workers(std::span<const WorkerPlace> workers, NumaNode node,
                                           std::size_t queues, std::size_t port_index);

}  // namespace ramify
