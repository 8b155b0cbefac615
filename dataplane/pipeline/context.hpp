#pragma once

#include "common/config.hpp"
#include "dataplane/pipeline/ip_options.hpp"
#include "dataplane/tables/tables.hpp"
#include "drivers/buffer_pool.hpp"

namespace ramify {

/// What all the stages of one worker work with.
struct WorkerContext {
    std::size_t index;
    const DataplaneConfig& config;
    const Tables& tables;
    WorkerCounters& counters;
    const BufferPool& pool;
    TimeOfDay (*time_of_day)() = system_time_of_day;
    Instant now;  ///< The start of this poll.

    /// A buffer with `parts` end to end. The lack of one is counted on `output`.
    rte_mbuf* assemble(InterfaceId output, std::initializer_list<Bytes> parts) const {
        std::size_t size = 0;
        for (const Bytes part : parts) {
            size += part.size();
        }
        rte_mbuf* buffer = pool.allocate(size);
        if (buffer == nullptr) {
            counters.drop(output, DropReason::no_buffer);
            return nullptr;
        }
        ByteWriter frame(bytes_of(buffer));
        for (const Bytes part : parts) {
            frame.bytes(part);
        }
        return buffer;
    }

    void drop(rte_mbuf* buffer, InterfaceId interface, DropReason reason) const {
        counters.drop(interface, reason);
        rte_pktmbuf_free(buffer);
    }

    /// For a packet that belongs to no interface.
    void drop(rte_mbuf* buffer, DropReason reason) const {
        counters.drop(reason);
        rte_pktmbuf_free(buffer);
    }
};

}  // namespace ramify
