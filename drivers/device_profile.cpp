#include "drivers/device_profile.hpp"

#include <algorithm>
#include <numeric>

#include "common/limits.hpp"

namespace ramify {

DeviceProfile profile_of(const PortConfig& port) {
    constexpr std::uint16_t all = limits::workers;
    // A sent packet can keep two buffers: its header and a shared payload.
    const std::size_t rings = port.rx_descriptors + (std::size_t{2} * port.tx_descriptors);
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
