#include "dataplane/reloader.hpp"

#include "common/text.hpp"
#include "common/wire.hpp"
#include "dataplane/static_batch.hpp"

namespace ramify {
namespace {

const PortConfig* find_port(const Config& config, const std::string& name) {
    const auto found = std::ranges::find(config.ports, name, &PortConfig::name);
    return found != config.ports.end() ? &*found : nullptr;
}

/// The MTU that the device is started with. Linux sets that of an af_packet device.
std::uint16_t device_mtu(const PortConfig& port) {
    return port.device.kind == DeviceKind::af_packet
               ? 0
               : std::max(port.mtu.value_or(0), ethernet::default_mtu);
}

void check_port(const PortConfig& open, const PortConfig& wanted, Refusals& refusals) {
    const auto check = [&](bool is_unchanged, const char* key) {
        if (!is_unchanged) {
            refusals.add({"interface", open.name, key},
                         "this cannot change while the port is open; restart the daemon, or "
                         "reload once without the interface");
        }
    };
    check(open.device == wanted.device, "device");
    check(open.device_args == wanted.device_args, "device_args");
    check(open.mac == wanted.mac, "mac");
    check(open.device != wanted.device || device_mtu(open) == device_mtu(wanted), "mtu");
    check(open.queues == wanted.queues, "queues");
    check(open.rx_descriptors == wanted.rx_descriptors, "rx_descriptors");
    check(open.tx_descriptors == wanted.tx_descriptors, "tx_descriptors");
    check(open.replication == wanted.replication, "replication");
}

}  // namespace

Result<ReloadPlan> Reloader::plan(const Revision& revision) {
    Config wanted = TRY(parse_config(revision.text, revision.path));
    Refusals refusals(revision);
    check_settings(wanted.dataplane, refusals);
    PortChanges ports = compare_ports(wanted, refusals);
    TRY(refusals.result());

    ReloadPlan plan{.warnings = wanted.warnings,
                    .log_level = wanted.dataplane.log_level,
                    .listeners = wanted.dataplane_listeners};
    std::set<std::string> new_ports;
    for (const PortConfig& port : ports.added) {
        new_ports.insert(port.name);
    }
    TRY(engine_.writer().read([&](const Tables& tables, const Owners& owners) {
        StaticBatch entries(tables, owners, config_.entries, wanted.entries);
        plan.changes = std::move(entries.changes);
        std::ranges::move(entries.warnings, std::back_inserter(plan.warnings));
        return entries.rehearse(tables, owners, new_ports);
    }));
    plan.apply = [this, wanted = std::move(wanted), ports = std::move(ports)]() mutable {
        return apply(std::move(wanted), ports);
    };
    return plan;
}

void Reloader::check_settings(const DataplaneConfig& wanted, Refusals& refusals) const {
    const auto check = [&](auto member, const char* key) {
        refusals.unless(config_.dataplane.*member == wanted.*member, {"dataplane", "", key});
    };
    check(&DataplaneConfig::workers, "workers");
    if (config_.dataplane.workers == wanted.workers) {  // They decide its default.
        check(&DataplaneConfig::idle, "idle");
    }
    check(&DataplaneConfig::hugepages, "hugepages");
    check(&DataplaneConfig::eal_args, "eal_args");
    check(&DataplaneConfig::max_flows, "max_flows");
    check(&DataplaneConfig::max_mft_entries, "max_mft_entries");
    check(&DataplaneConfig::copy_limit, "copy_limit");
    check(&DataplaneConfig::miss_flows, "miss_flows");
    check(&DataplaneConfig::miss_hold, "miss_hold_ms");
    check(&DataplaneConfig::miss_rate, "miss_rate");
    check(&DataplaneConfig::punt_rate, "punt_rate");
}

Reloader::PortChanges Reloader::compare_ports(const Config& wanted, Refusals& refusals) const {
    PortChanges changes;
    for (const PortConfig& port : config_.ports) {
        if (find_port(wanted, port.name) == nullptr) {
            changes.removed.push_back(port.name);
        }
    }
    for (const PortConfig& port : wanted.ports) {
        if (const PortConfig* open = find_port(config_, port.name)) {
            check_port(*open, port, refusals);
        } else {
            check_new_port(port, changes, refusals);
            changes.added.push_back(port);
        }
    }
    return changes;
}

/// New ports open before the old ones close, so that a failure changes nothing.
void Reloader::check_new_port(const PortConfig& port, const PortChanges& others,
                              Refusals& refusals) const {
    const ConfigKeys::Key key{"interface", port.name, "device"};
    for (const std::string& name : others.removed) {
        if (port.device.kind != DeviceKind::null &&
            find_port(config_, name)->device == port.device) {
            refusals.add(key, fmt::format("{} still has this device; restart the daemon, or reload "
                                          "once with neither interface",
                                          quote(name)));
        }
    }
    if (const Result<> room = engine_.hardware().check_room(port, others.added); !room) {
        refusals.add(key, room.error().message);
    }
}

Result<> Reloader::apply(Config wanted, const PortChanges& ports) {
    std::vector<std::string> opened;
    Result<> applied = [&]() -> Result<> {
        for (const PortConfig& port : ports.added) {
            TRY(engine_.add_port(port));
            opened.push_back(port.name);
        }
        return write_entries(wanted);
    }();
    for (const std::string& name : applied ? ports.removed : opened) {
        announce_(engine_.remove_port(name));
    }
    if (applied) {
        config_ = std::move(wanted);
    }
    return applied;
}

/// Others write meanwhile, and may delete an entry that the batch was to delete.
Result<> Reloader::write_entries(const Config& wanted) {
    constexpr int most_tries = 3;
    for (int tries = 1;; ++tries) {
        Result<> rehearsed;
        const StaticBatch entries =
            engine_.writer().read([&](const Tables& tables, const Owners& owners) {
                StaticBatch made(tables, owners, config_.entries, wanted.entries);
                rehearsed = made.rehearse(tables, owners, {});
                return made;
            });
        TRY(rehearsed);
        const BatchOutcome outcome = TRY(engine_.write(entries.batch()));
        if (outcome.failures.empty()) {
            announce_(outcome.changed);
            return {};
        }
        if (tries == most_tries) {
            return fail(ErrorCode::out_of_order, "{}", entries.explain(outcome.failures.front()));
        }
    }
}

}  // namespace ramify
