#include "drivers/buffer_pool.hpp"

#include <algorithm>
#include <atomic>

#include <rte_errno.h>

#include "common/error.hpp"

namespace ramify {
namespace {

/// Many NICs take buffer sizes in whole KiB, and want room for two tags and the FCS.
std::uint16_t data_room(std::uint16_t mtu) {
    constexpr unsigned framing = 26;
    return static_cast<std::uint16_t>(
        RTE_PKTMBUF_HEADROOM +
        std::max<unsigned>(RTE_MBUF_DEFAULT_DATAROOM, RTE_ALIGN_CEIL(mtu + framing, 1024)));
}

rte_mempool* create(const BufferPool::Options& options) {
    static std::atomic<unsigned> pools_made;
    rte_pktmbuf_pool_private layout{.mbuf_data_room_size = data_room(options.mtu)};
    return rte_mempool_create(
        fmt::format("packets{}", pools_made++).c_str(), static_cast<unsigned>(options.count),
        sizeof(rte_mbuf) + layout.mbuf_data_room_size, BufferPool::cache_size, sizeof layout,
        rte_pktmbuf_pool_init, &layout, rte_pktmbuf_init, nullptr, options.node,
        options.dma ? 0 : RTE_MEMPOOL_F_NO_IOVA_CONTIG);
}

}  // namespace

BufferPool::BufferPool(const Options& options) : pool_(create(options), rte_mempool_free) {
    if (!pool_) {
        throw StartError(
            "cannot allocate {} packet buffers ({} MiB){}: {}; add hugepages, or lower mtu, "
            "miss_flows or the descriptor counts",
            options.count, bytes_needed(options) >> 20U,
            options.node == any_node ? "" : fmt::format(" on NUMA node {}", options.node),
            rte_strerror(rte_errno));
    }
}

std::size_t BufferPool::bytes_needed(const Options& options) {
    constexpr std::size_t bookkeeping = 32;  // A slot in a ring that may be half empty.
    std::size_t each =
        rte_mempool_calc_obj_size(sizeof(rte_mbuf) + data_room(options.mtu), 0, nullptr);
    if (options.dma) {
        each = RTE_ALIGN_CEIL(each, 4096);  // The worst case: none may cross a small page's end.
    }
    return options.count * (each + bookkeeping);
}

rte_mbuf* BufferPool::allocate(std::size_t size) const {
    rte_mbuf* buffer = rte_pktmbuf_alloc(get());
    if (buffer != nullptr && size > rte_pktmbuf_tailroom(buffer)) {
        rte_pktmbuf_free(buffer);
        return nullptr;
    }
    if (buffer != nullptr) {
        buffer->pkt_len = buffer->data_len = static_cast<std::uint16_t>(size);
    }
    return buffer;
}

}  // namespace ramify
