#include "dataplane/engine.hpp"

#include <random>

namespace ramify {
namespace {

MemoryNeeds needs_of(const Config& config) {
    return {Pipeline::buffers_needed(config),
            Tables::hot_bytes(config.dataplane.max_flows, config.dataplane.max_mft_entries,
                              config.dataplane.worker_count())};
}

Tables::Options plan_tables(const DataplaneConfig& config, const Hardware& hardware,
                            HostStack& host) {
    std::random_device entropy;
    Tables::Options options{
        .ports = hardware.ports(),
        .max_flows = config.max_flows,
        .hash_seed = std::uniform_int_distribution<std::uint64_t>()(entropy),
        .host = &host,
        .max_mft_entries = config.max_mft_entries,
    };
    for (const WorkerPlace& worker : hardware.workers()) {
        options.workers.push_back(worker.node);
    }
    return options;
}

}  // namespace

Engine::Engine(Config config)
    : config_(config.dataplane),
      hardware_(config, needs_of(config)),
      exchange_(config_.worker_count()),
      twins_(hardware_.ports(), exchange_),
      tables_(plan_tables(config_, hardware_, twins_)),
      writer_(tables_) {
    write_static(config.entries);
    for (std::size_t i = 0; i < config_.worker_count(); ++i) {
        const WorkerContext context{i, config_, tables_, tables_.counters.of_worker(i),
                                    *hardware_.workers()[i].pool};
        workers_.emplace_back(context, tables_.rcu, exchange_, locks_);
    }
}

Result<BatchOutcome> Engine::write(const Batch& batch) {
    auto outcome = writer_.write(batch, Clock::now());
    exchange_.wake_workers();
    if (!outcome) {
        return outcome;
    }
    if (outcome->changed.interfaces) {
        prepare_bridged_devices();
    }
    for (const auto& [bridge, ports] : outcome->changed.waiting_ports) {
        log::info(
            "{}: blocking {} until the spanning tree decides; run ramify-control, or set "
            "stp.enabled = false on the bridge",
            bridge, fmt::join(ports, ", "));
    }
    return outcome;
}

void Engine::prepare_bridged_devices() {
    writer_.read([&](const Tables& tables, const Owners&) {
        const std::scoped_lock lock(device_mutex_);
        for (std::size_t index = 0; index < hardware_.ports().size(); ++index) {
            const auto device = static_cast<PortId>(index);
            const InterfaceState* untagged = tables.interfaces.by_vlan(device, 0);
            Bridging bridging = tables.bridges.is_on(device) ? Bridging::vlans : Bridging::none;
            if (untagged != nullptr && tables.bridges.of(untagged->id) != nullptr) {
                bridging = Bridging::untagged;
            }
            hardware_.ports()[index]->set_bridging(bridging);
        }
    });
}

void Engine::write_static(std::span<const StaticEntry> entries) {
    Batch batch;
    for (const StaticEntry& each : entries) {
        batch.changes.push_back({{Operation::put, each.entry}});
    }
    const BatchOutcome outcome = value_or_throw(write(batch));
    if (!outcome.failures.empty()) {
        const auto& [index, error] = outcome.failures.front();
        throw StartError("{}: {}", entries[index].origin, error.message);
    }
}

}  // namespace ramify
