#include "drivers/device_profile.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include <rte_ethdev.h>

#include "common/limits.hpp"

namespace ramify {

DeviceProfile profile_of(const PortConfig& port) {
    constexpr std::uint16_t all = limits::workers;
    // A sent packet can keep two buffers: its header and a shared payload.
    const std::size_t rings = ring_size(port.rx_descriptors, true) +
                              (std::size_t{2} * ring_size(port.tx_descriptors, true));
    switch (port.device.kind) {
        case DeviceKind::pci:
        case DeviceKind::dpdk:
            return {
                .dma = true, .default_queues = all, .max_queues = all, .buffers_per_worker = rings};
        case DeviceKind::af_packet:
            return {.default_queues = all, .max_queues = all};
        case DeviceKind::af_xdp:
            // Its fill, receive and completion rings have 2048 slots each, whatever is asked.
            return {.takes_chains = false,
                    .partial_checksums = true,
                    .max_queues = all,
                    .buffers_per_worker = 3 * std::size_t{2048}};
        case DeviceKind::tap:
            // Before 24.11 the driver overruns an array of 8 descriptors with a fifth queue pair.
            return {
                .default_queues = 4, .max_queues = 4, .buffers_per_worker = port.rx_descriptors};
        case DeviceKind::memif:
            // The peer has to ask for as many queues. Before 26.03 a frame that spans slots leaves
            // a stale flag, and the driver copies anyway. Zero-copy mode keeps buffers in its
            // rings.
            return {.takes_chains = false,
                    .max_queues = all,
                    .buffers_per_worker = port.device_args.contains("zero-copy=yes") ? rings : 0};
        case DeviceKind::pcap:
            // With infinite_rx it keeps the whole file in buffers.
            return {.buffers_per_worker =
                        port.device_args.contains("infinite_rx=1") ? port.rx_descriptors : 0U};
        case DeviceKind::null:
            // It keeps none itself, but benchmarks put a model of a NIC in its place.
            return {.default_queues = all, .max_queues = all, .buffers_per_worker = 512};
    }
    std::unreachable();
}

std::uint16_t ring_size(std::uint16_t descriptors, bool dma) {
    return dma ? std::bit_ceil(descriptors) : descriptors;
}

/// Hashing addresses alone keeps a flow and its fragments on one queue. A device with no hash type
/// for all of IPv4 (i40e) puts on queue 0 each transport whose own type is not asked for.
std::uint64_t rss_types(std::uint64_t offered) {
    const std::uint64_t by_address =
        RTE_ETH_RSS_IPV4 | RTE_ETH_RSS_FRAG_IPV4 | RTE_ETH_RSS_NONFRAG_IPV4_OTHER;
    const std::uint64_t by_port =
        RTE_ETH_RSS_NONFRAG_IPV4_UDP | RTE_ETH_RSS_NONFRAG_IPV4_TCP | RTE_ETH_RSS_NONFRAG_IPV4_SCTP;
    const bool covers_all = (offered & RTE_ETH_RSS_IPV4) != 0;
    return offered & (covers_all ? by_address : by_address | by_port);
}

std::vector<std::size_t> choose_rx_workers(std::span<const WorkerPlace> workers, NumaNode node,
                                           std::size_t queues, std::size_t port_index) {
    std::vector<std::size_t> chosen(workers.size());
    std::iota(chosen.begin(), chosen.end(), 0);
    if (std::ranges::count(workers, node, &WorkerPlace::node) != 0) {
        std::erase_if(chosen, [&](std::size_t worker) { return workers[worker].node != node; });
    }
    if (queues < chosen.size()) {
        const auto first = static_cast<std::ptrdiff_t>(port_index * queues % chosen.size());
        std::ranges::rotate(chosen, chosen.begin() + first);
        chosen.resize(queues);
    }
    return chosen;
}

}  // namespace ramify
