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

/// The size of a ring that is asked to have `descriptors`. A card's is a power of two: ixgbe
/// refuses a transmit ring that is no multiple of 32, Intel's vector code needs it, and mlx5 would
/// enlarge the ring unasked, beyond what the pool was sized for.
std::uint16_t ring_size(std::uint16_t descriptors, bool dma);

/// Which of the `offered` RSS hash types to ask for.
std::uint64_t rss_types(std::uint64_t offered);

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
