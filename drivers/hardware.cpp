#include "drivers/hardware.hpp"

#include <algorithm>

#include <rte_version.h>

#include "common/limits.hpp"
#include "common/run_directory.hpp"
#include "common/text.hpp"
#include "common/wire.hpp"
#include "drivers/ethdev_port.hpp"
#include "drivers/packet_socket_port.hpp"
#include "drivers/probe.hpp"

namespace ramify {
namespace {

/// Keeps the place of a port that has been removed. No worker polls it, and nothing is sent to it.
class VacantPort final : public Port {
public:
    std::size_t receive(QueueId /*queue*/, std::span<rte_mbuf*> /*buffers*/) override { return 0; }
    std::size_t send(QueueId /*queue*/, std::span<rte_mbuf*> /*buffers*/) override { return 0; }
    DeviceCounters read_counters() override { return {}; }

private:
    LinkState read_link() override { return {}; }
};

bool is_vacant(const Port* port) {
    return port->info().is_vacant();
}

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
    BufferPool::Options pool{.count = needs.buffers_per_worker + Hardware::spare_buffers +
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
        } else if (port.device.kind == DeviceKind::af_xdp) {
            options.memory_bytes +=
                port.queues.value_or(1) * BufferPool::bytes_needed(own_pool_options(port));
        }
    }
    return options;
}

}  // namespace

Hardware::Hardware(const Config& config, MemoryNeeds needs)
    : workers_(config.dataplane.worker_count()),
      pool_plan_(plan_pool(config, needs)),
      buffers_per_port_(needs.buffers_per_port) {
    const EalOptions options = plan_eal(
        config, (workers_.size() * BufferPool::bytes_needed(pool_plan_)) + needs.table_bytes);
    has_pci_ = !options.pci_devices.empty();
    eal_.emplace(options);
    // Without hugepages DPDK has one heap, and knows no nodes.
    for (std::size_t i = 0; Eal::has_hugepages() && i < config.dataplane.workers.size(); ++i) {
        workers_[i].node = node_of_cpu(config.dataplane.workers[i]);
    }
    make_pools(pool_plan_);
    for (const PortConfig& port : config.ports) {
        value_or_throw(open_port(port, true));
    }
}

Result<> Hardware::check_room(const PortConfig& port, std::span<const PortConfig> others) const {
    const auto refuse = [](std::string_view why) {
        return fail(ErrorCode::full, "adding this port takes a restart, since {}", why);
    };
    std::size_t buffers = buffers_for(port);
    for (const PortConfig& other : others) {
        buffers += buffers_for(other);
    }
    if (port.device.kind == DeviceKind::pci && !has_pci_) {
        return refuse("DPDK was started with no PCI device");
    }
    if (profile_of(port).dma && !pool_plan_.dma) {
        return refuse("the packet buffers were not laid out for a card");
    }
    if (largest_mtu(port) > std::max(pool_plan_.mtu, ethernet::default_mtu)) {
        return refuse(
            fmt::format("the packet buffers were sized for an MTU of {}", pool_plan_.mtu));
    }
    if (buffers > free_buffers_) {
        return refuse(fmt::format("the new ports need {} packet buffers, and {} are spare", buffers,
                                  free_buffers_));
    }
    if (refunds_.size() + others.size() >= limits::ports) {
        return refuse(
            fmt::format("{} ports would be open before any is closed", limits::ports + 1));
    }
    if (added_ports_ + others.size() >= most_added_ports) {
        return refuse(fmt::format("{} have been added in this run", most_added_ports));
    }
    return {};
}

Result<> Hardware::add_port(const PortConfig& config) {
    TRY(open_port(config, false));
    free_buffers_ -= buffers_for(config);
    ++added_ports_;
    return {};
}

Port& Hardware::remove_port(const std::string& name) {
    const auto found =
        std::ranges::find_if(ports(), [&](const Port* port) { return port->info().name == name; });
    Port& port = **found;
    put(found - ports().begin(), std::make_unique<VacantPort>());
    free_buffers_ += refunds_.extract(name).mapped();
    log::info("{}: no longer using {}", name, port.info().device);
    return port;
}

/// An af_xdp port that is added has pools of its own, and one that is removed returns no ring.
std::size_t Hardware::buffers_for(const PortConfig& port) const {
    const bool is_xdp = port.device.kind == DeviceKind::af_xdp;
    return buffers_per_port_ + (is_xdp ? 0 : profile_of(port).buffers_per_worker);
}

Port& Hardware::put(std::size_t place, std::unique_ptr<Port> port) {
    std::vector<Port*>& list = lists_.emplace_back(ports());
    if (place == list.size()) {
        list.push_back(port.get());
    } else {
        port->succeed(*std::exchange(list[place], port.get()));
    }
    ports_.store(&list, std::memory_order_release);
    return *all_ports_.emplace_back(std::move(port));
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

Result<> Hardware::open_port(const PortConfig& config, bool is_planned) {
    const std::size_t place = std::ranges::find_if(ports(), is_vacant) - ports().begin();
    const auto id = static_cast<PortId>(place);
    auto opened =
        config.device.kind == DeviceKind::af_packet
            ? open_packet_socket_port(config, id, workers_)
            : open_ethdev_port(config, {id, workers_, [this] { await_workers_(); }, is_planned});
    Port& port = put(place, TRY(within(config.origin, std::move(opened))));
    refunds_[config.name] = buffers_for(config);
    port.refresh_link();

    const PortInfo& info = port.info();
    log::info("{}: {} ({}), {}, MTU {}, {}, link {}", info.name, info.device, info.driver, info.mac,
              info.mtu, count_of(info.rx_workers.size(), "receive queue"),
              port.link().up ? "up" : "down");
    if (info.tx_queues < workers_.size()) {
        log::warning("{}: {} workers take turns at its {}", info.name, workers_.size(),
                     count_of(info.tx_queues, "transmit queue"));
    }
    return {};
}

}  // namespace ramify
