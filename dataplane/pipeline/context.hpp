#pragma once

#include "common/config.hpp"
#include "dataplane/pipeline/ip_options.hpp"
#include "dataplane/pipeline/tap.hpp"
#include "dataplane/tables/tables.hpp"
#include "drivers/buffer_pool.hpp"

namespace ramify {

class CaptureBoard;

/// What all the stages of one worker work with.
struct WorkerContext {
    std::size_t index;
    const DataplaneConfig& config;
    const Tables& tables;
    WorkerCounters& counters;
    const BufferPool& pool;
    TimeOfDay (*time_of_day)() = system_time_of_day;
    Instant now;                             ///< The start of this poll.
    const CaptureBoard* captures = nullptr;  ///< Null if none ran at that time.

    bool is_tapped() const { return captures != nullptr; }

    /// A buffer with `parts` end to end. The lack of one is counted on `output`.
    rte_mbuf* assemble(InterfaceId output, std::initializer_list<Bytes> parts) const {
        std::size_t size = 0;
        for (const Bytes part : parts) {
            size += part.size();
        }
        rte_mbuf* buffer = pool.allocate(size);
        if (buffer == nullptr) {
            count_drop(parts, output, DropReason::no_buffer);
            return nullptr;
        }
        ByteWriter frame(bytes_of(buffer));
        for (const Bytes part : parts) {
            frame.bytes(part);
        }
        return buffer;
    }

    /// Counts a drop and shows it to the captures. `packet` is whatever `tap::dropped` takes.
    void count_drop(const auto& packet, InterfaceId interface, DropReason reason) const {
        counters.drop(interface, reason);
        if (is_tapped()) [[unlikely]] {
            tap::dropped(*this, {interface}, reason, packet);
        }
    }

    /// For a packet that belongs to no interface.
    void count_drop(const auto& packet, DropReason reason, PortId port = no_port) const {
        counters.drop(reason);
        if (is_tapped()) [[unlikely]] {
            tap::dropped(*this, {.port = port}, reason, packet);
        }
    }

    /// These two also free the buffer.
    void drop(rte_mbuf* buffer, InterfaceId interface, DropReason reason) const {
        count_drop(buffer, interface, reason);
        rte_pktmbuf_free(buffer);
    }

    void drop(rte_mbuf* buffer, DropReason reason, PortId port = no_port) const {
        count_drop(buffer, reason, port);
        rte_pktmbuf_free(buffer);
    }
};

}  // namespace ramify
