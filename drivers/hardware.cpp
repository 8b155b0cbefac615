#include "drivers/hardware.hpp"

#include <algorithm>

#include <rte_version.h>

#include "common/run_directory.hpp"
#include "common/text.hpp"
#include "common/wire.hpp"
#include "drivers/ethdev_port.hpp"
#include "drivers/packet_socket_port.hpp"
#include "drivers/probe.hpp"

namespace ramify {
namespace {

std::uint16_t largest_mtu(const PortConfig& port) {
    if (port.device.kind == DeviceKind::af_packet) {
        return packet_socket_mtu(port);
    }
    return port.mtu.value_or(ethernet::default_mtu);
}

/// AF_XDP hands the kernel the whole pool, which limits what else can be in it.
void check_xdp_pool(const PortConfig& port, const BufferPool::Options& pool) {
    constexpr std::uint16_t most_in_a_page = 3000;
    if (pool.mtu > most_in_a_page) {
        throw StartError("{}: af_xdp needs buffers that fit a page; keep every mtu at {} or less",
                         port.origin, most_in_a_page);
    }
    if (pool.dma && RTE_VERSION < RTE_VERSION_NUM(24, 7, 0, 0)) {
        throw StartError(
            "{}: before DPDK 24.07, af_xdp cannot share buffers with a PCI or dpdk: device; "
            "use af_packet here",
            port.origin);
    }
}

/// One worker's share of a pool.
BufferPool::Options plan_pool(const Config& config, const MemoryNeeds& needs) {
    BufferPool::Options pool{.count = needs.buffers_per_worker +
                                      (std::size_t{2} * BufferPool::cache_size)};
    for (const PortConfig& port : config.ports) {
        const DeviceProfile profile = profile_of(port);
        pool.count += profile.buffers_per_worker;
        pool.mtu = std::max(pool.mtu, largest_mtu(port));
        pool.dma = pool.dma || profile.dma;
    }
    for (const PortConfig& port : config.ports) {
        if (port.device.kind == DeviceKind::af_xdp) {
            check_xdp_pool(port, pool);
        }
    }
    return pool;
}

EalOptions plan_eal(const Config& config, std::size_t bytes) {
    constexpr std::size_t for_drivers = 48U << 20;
    EalOptions options{
        .control_cpus = value_or_throw(
            within(config.dataplane.workers_origin, control_cpus(config.dataplane.workers))),
        .hugepages = config.dataplane.hugepages,
        .memory_bytes = bytes + for_drivers,
        .extra_args = config.dataplane.eal_args,
        .runtime_directory = run_directory(),
    };
    for (const PortConfig& port : config.ports) {
        if (port.device.kind == DeviceKind::pci) {
            options.pci_devices.push_back(device_string(port, {}));
        }
    }
    return options;
}

}  // namespace

Hardware::Hardware(const Config& config, MemoryNeeds needs)
    : workers_(config.dataplane.worker_count()) {
    const BufferPool::Options per_worker = plan_pool(config, needs);
    eal_.emplace(plan_eal(
        config, (workers_.size() * BufferPool::bytes_needed(per_worker)) + needs.table_bytes));
    // Without hugepages DPDK has one heap, and knows no nodes.
    for (std::size_t i = 0; Eal::has_hugepages() && i < config.dataplane.workers.size(); ++i) {
        workers_[i].node = node_of_cpu(config.dataplane.workers[i]);
    }
    make_pools(per_worker);
    for (const PortConfig& port : config.ports) {
        open_port(port);
    }
}

void Hardware::make_pools(BufferPool::Options per_worker) {
    for (WorkerPlace& worker : workers_) {
        const auto existing = std::ranges::find(pools_, worker.node, &BufferPool::node);
        if (existing != pools_.end()) {
            worker.pool = &*existing;
            continue;
        }
        BufferPool::Options options = per_worker;
        options.node = worker.node;
        options.count *= std::ranges::count(workers_, worker.node, &WorkerPlace::node);
        worker.pool = &pools_.emplace_back(options);
    }
}

void Hardware::open_port(const PortConfig& config) {
    const auto open =
        config.device.kind == DeviceKind::af_packet ? open_packet_socket_port : open_ethdev_port;
    const auto id = static_cast<PortId>(ports_.size());
    ports_.push_back(value_or_throw(within(config.origin, open(config, id, workers_))));
    Port& port = *port_views_.emplace_back(ports_.back().get());
    port.refresh_link();

    const PortInfo& info = port.info();
    log::info("{}: {} ({}), {}, MTU {}, {}, link {}", info.name, info.device, info.driver, info.mac,
              info.mtu, count_of(info.rx_workers.size(), "receive queue"),
              port.link().up ? "up" : "down");
    if (info.tx_queues < workers_.size()) {
        log::warning("{}: {} workers take turns at its {}", info.name, workers_.size(),
                     count_of(info.tx_queues, "transmit queue"));
    }
}

}  // namespace ramify
