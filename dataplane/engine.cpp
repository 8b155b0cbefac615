#include "dataplane/engine.hpp"

#include <random>

#include "common/text.hpp"

namespace ramify {
namespace {

MemoryNeeds needs_of(const Config& config) {
    return {Pipeline::buffers_needed(config),
            Tables::hot_bytes(config.dataplane.max_flows, config.dataplane.max_mft_entries,
                              config.dataplane.worker_count()),
            Pipeline::buffers_per_port};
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

Engine::Engine(const Config& config)
    : config_(config.dataplane),
      hardware_(config, needs_of(config)),
      exchange_(config_.worker_count()),
      twins_(hardware_.ports(), exchange_),
      tables_(plan_tables(config_, hardware_, twins_)),
      writer_(tables_) {
    hardware_.set_worker_barrier([this] { writer_.await_workers(); });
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
    log::debug("{} wrote {}: {} applied, {} swept{}{}", batch.owner,
               count_of(batch.changes.size(), "update"), outcome->applied, outcome->swept,
               outcome->failures.empty() ? "" : "; the first failure is ",
               outcome->failures.empty() ? "" : outcome->failures.front().error.message);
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

Result<> Engine::add_port(const PortConfig& config) {
    {
        const std::scoped_lock lock(device_mutex_);
        TRY(hardware_.add_port(config));
    }
    publish_ports();
    return {};
}

ChangedTables Engine::remove_port(const std::string& name) {
    std::unique_lock lock(device_mutex_);
    Port& port = hardware_.remove_port(name);
    lock.unlock();
    // From now on no interface can be put on it, and the workers still send to it.
    writer_.read(
        [&](const Tables&, const Owners&) { tables_.interfaces.set_ports(hardware_.ports()); });
    ChangedTables changed = erase_interfaces_on(port);
    publish_ports();
    lock.lock();
    port.set_bridging(Bridging::none);
    port.close();
    return changed;
}

/// Its VLANs go with the port's own interface.
ChangedTables Engine::erase_interfaces_on(const Port& port) {
    Batch batch{.take_over = true};
    writer_.read([&](const Tables& tables, const Owners& owners) {
        for (const auto& [name, record] : tables.interfaces.records()) {
            if (record.state->port == &port && record.state->vlan == 0) {
                batch.owner = owners[record.claim.owner].name;
                batch.election_id = owners[record.claim.owner].election_id;
                batch.changes.push_back({{Operation::erase, record.entry}});
            }
        }
    });
    if (batch.changes.empty()) {
        return {};
    }
    // It fails only if the owner has just got a new leader.
    const auto outcome = write(batch);
    return outcome ? outcome->changed : erase_interfaces_on(port);
}

/// The workers come first, so that no interface is on a port that they lack.
void Engine::publish_ports() {
    for (Worker& worker : workers_) {
        worker.take_ports(hardware_.ports());
    }
    writer_.read([&](const Tables&, const Owners&) {
        tables_.interfaces.set_ports(hardware_.ports());
        twins_.set_ports(hardware_.ports());
    });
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
