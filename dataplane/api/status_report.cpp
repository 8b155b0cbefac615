#include "dataplane/api/status_report.hpp"

#include <random>
#include <ranges>

namespace ramify {
namespace {

const std::string& instance_id() {
    static const std::string id = [] {
        std::random_device entropy;
        return fmt::format("{:08x}{:08x}", entropy(), entropy());
    }();
    return id;
}

void describe(const TableUsage& usage, v1::Usage& message) {
    message.set_name(std::string(usage.name));
    message.set_used(usage.used);
    message.set_capacity(usage.capacity);
}

void describe(Port& port, v1::PortStatus& status) {
    const PortInfo& info = port.info();
    const LinkState link = port.link();
    const DeviceCounters counters = port.read_counters();
    status.set_name(info.name);
    status.set_device(info.device);
    status.set_driver(info.driver);
    status.set_link_up(link.up);
    status.set_speed_mbps(link.speed_mbps);
    status.set_mtu(info.mtu);
    status.set_rx_queues(info.rx_workers.size());
    status.set_tx_queues(info.tx_queues);
    status.set_shares_payload(info.shares_payload);
    status.set_rx_missed(counters.rx_missed);
    status.set_rx_errors(counters.rx_errors);
    status.set_tx_errors(counters.tx_errors);
}

void describe(const Owner& owner, v1::OwnerStatus& status) {
    status.set_name(owner.name);
    status.set_election_id(owner.election_id);
    status.set_entries(owner.entries);
    status.set_replacing(owner.replacing);
}

void add_workers(const DataplaneConfig& config, const Counters& counters,
                 v1::GetStatusResponse& status) {
    for (std::size_t i = 0; i < config.worker_count(); ++i) {
        v1::WorkerStatus& worker = *status.add_workers();
        if (!config.workers.empty()) {
            worker.set_cpu(config.workers[i]);
        }
        worker.set_sleeps(config.idle == IdlePolicy::sleep);
        worker.set_rx_packets(counters.of_worker(i).polled.get());
        worker.set_held_packets(counters.of_worker(i).held.get());
    }
}

}  // namespace

void report_status(Engine& engine, v1::GetStatusResponse& status) {
    status.set_version(RAMIFY_VERSION);
    status.set_dpdk_version(Eal::version());
    status.set_instance_id(instance_id());
    status.set_uptime_seconds(
        std::chrono::floor<std::chrono::seconds>(Clock::now().time_since_epoch()).count());
    status.set_hugepages(Eal::has_hugepages());
    for (const BufferPool& pool : engine.hardware().pools()) {
        const std::string name =
            pool.node() == any_node ? "buffers" : fmt::format("buffers_node{}", pool.node());
        describe({name, pool.in_use(), pool.capacity()}, *status.add_buffer_pools());
    }
    std::unique_lock lock(engine.device_mutex());
    for (Port* port : engine.hardware().ports()) {
        if (!port->info().is_vacant()) {
            describe(*port, *status.add_ports());
        }
    }
    lock.unlock();
    engine.writer().read([&](const Tables& tables, const Owners& owners) {
        for (std::size_t kind = 0; kind < table_kinds; ++kind) {
            describe(tables.usage(static_cast<TableKind>(kind)), *status.add_tables());
        }
        add_workers(engine.config(), tables.counters, status);
        for (const Owner& owner : owners.all() | std::views::filter(&Owner::matters)) {
            describe(owner, *status.add_owners());
        }
    });
}

}  // namespace ramify
