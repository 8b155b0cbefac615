#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>

#include <rte_mbuf.h>

#include "common/bytes.hpp"
#include "drivers/cpus.hpp"

namespace ramify {

/// The packet buffers of one NUMA node. Received frames, copies and headers all come from it, and
/// each buffer holds a whole frame, so no frame arrives in pieces.
class BufferPool {
public:
    static constexpr unsigned cache_size = RTE_MEMPOOL_CACHE_MAX_SIZE;

    struct Options {
        std::size_t count = 0;
        std::uint16_t mtu = 0;  ///< The largest of any port.
        NumaNode node = any_node;
        /// Whether a device reads the buffers by DMA. If none does they lie back to back across
        /// page ends. On 4 KiB pages that halves their memory and spreads them over the cache.
        bool dma = false;
    };

    explicit BufferPool(const Options& options);

    /// The memory that a pool would take, at most.
    static std::size_t bytes_needed(const Options& options);

    rte_mempool* get() const { return pool_.get(); }
    NumaNode node() const { return pool_->socket_id; }
    std::size_t capacity() const { return pool_->size; }
    std::size_t in_use() const { return rte_mempool_in_use_count(get()); }

    /// Fills all of `buffers`, or none. Their lengths and offsets are left over from earlier use.
    bool take(std::span<rte_mbuf*> buffers) const {
        return rte_mempool_get_bulk(get(), reinterpret_cast<void**>(buffers.data()),
                                    static_cast<unsigned>(buffers.size())) == 0;
    }

    /// For buffers from `take` that have not been touched.
    void give_back(std::span<rte_mbuf* const> buffers) const {
        rte_mempool_put_bulk(get(), reinterpret_cast<void* const*>(buffers.data()),
                             static_cast<unsigned>(buffers.size()));
    }

    /// A buffer for a frame of `size` bytes; null if there is none, or the frame does not fit.
    rte_mbuf* allocate(std::size_t size) const;

private:
    std::unique_ptr<rte_mempool, decltype(&rte_mempool_free)> pool_;
};

/// The bytes of a buffer's first segment.
inline MutableBytes bytes_of(rte_mbuf* buffer) {
    return {rte_pktmbuf_mtod(buffer, std::uint8_t*), buffer->data_len};
}

}  // namespace ramify
