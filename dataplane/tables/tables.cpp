#include "dataplane/tables/tables.hpp"

namespace ramify {

TableKind table_for(const EntryKey& key) {
    return std::visit(Overloaded{
                          [](const std::string&) { return TableKind::interfaces; },
                          [](const MrouteKey& route) {
                              return route.groups.is_single() ? TableKind::flows
                                                              : TableKind::group_prefixes;
                          },
                          [](Prefix) { return TableKind::rpf_routes; },
                          [](const NeighborKey&) { return TableKind::neighbors; },
                          [](const auto&) { return TableKind::neighbors; },
                      },
                      key);
}

Tables::Tables(const Options& options)
    : rcu(options.workers.size()),
      counters(options.workers, MrouteTable::id_capacity(options.max_flows)),
      interfaces(options.ports, counters, rcu),
      mroutes(options.max_flows, options.hash_seed, interfaces, counters, rcu),
      rpf(interfaces, rcu) {}

std::size_t Tables::hot_bytes(std::size_t max_flows, std::size_t workers) {
    return FlowTable::bytes_needed(max_flows) +
           (workers * MrouteTable::id_capacity(max_flows) * sizeof(TrafficCounter));
}

void Tables::put(const Entry& entry, Claim claim, Instant now) {
    std::visit(Overloaded{
                   [&](const Interface& interface) { put_interface(interface, claim); },
                   [&](const Mroute& route) { mroutes.put(route, claim, now); },
                   [&](const RpfRoute& route) { rpf.put(route, claim); },
                   [](const auto&) {},
                   [&](const Neighbor& neighbor) {
                       const NeighborRecord record{neighbor.mac, claim};
                       if (neighbors.insert_or_assign(neighbor.key, record).second) {
                           interfaces.use(neighbor.key.interface);
                       }
                   },
               },
               entry);
}

void Tables::put_interface(const Interface& interface, Claim claim) {
    const auto* existing = interfaces.find(interface.name);
    const Interface previous = existing != nullptr ? existing->entry : Interface{};
    interfaces.put(interface, claim);
    // In this order, a subnet that it keeps is never missing.
    rpf.add_subnets(interface);
    rpf.remove_subnets(previous);
}

void Tables::erase(const EntryKey& key) {
    std::visit(Overloaded{
                   [&](const std::string& name) {
                       rpf.remove_subnets(interfaces.at(name).entry);
                       interfaces.erase(name);
                   },
                   [&](const MrouteKey& route) { mroutes.erase(route); },
                   [&](Prefix prefix) { rpf.erase(prefix); },
                   [](const auto&) {},
                   [&](const NeighborKey& neighbor) {
                       interfaces.release(interfaces.at(neighbor.interface).state->id);
                       neighbors.erase(neighbor);
                   },
               },
               key);
}

void Tables::publish() {
    version_.fetch_add(1, std::memory_order_release);
    rcu.synchronize();
}

std::optional<Entry> Tables::get(const EntryKey& key) const {
    if (claim_of(key) == nullptr) {
        return std::nullopt;
    }
    return std::visit(
        Overloaded{
            [&](const std::string& name) { return Entry(interfaces.find(name)->entry); },
            [&](const MrouteKey& route) { return Entry(mroutes.route(*mroutes.find(route))); },
            [&](Prefix prefix) { return Entry(rpf.route(prefix)); },
            [](const auto&) { return Entry(); },
            [&](const NeighborKey& neighbor) {
                return Entry(Neighbor{neighbor, neighbors.at(neighbor).mac});
            },
        },
        key);
}

const Claim* Tables::claim_of(const EntryKey& key) const {
    return std::visit(Overloaded{
                          [&](const std::string& name) {
                              const auto* record = interfaces.find(name);
                              return record != nullptr ? &record->claim : nullptr;
                          },
                          [&](const MrouteKey& route) {
                              const auto id = mroutes.find(route);
                              return id ? &mroutes.record(*id).claim : nullptr;
                          },
                          [&](Prefix prefix) { return rpf.claim_of(prefix); },
                          [](const auto&) -> const Claim* { return nullptr; },
                          [&](const NeighborKey& neighbor) {
                              const auto found = neighbors.find(neighbor);
                              return found != neighbors.end() ? &found->second.claim : nullptr;
                          },
                      },
                      key);
}

TableUsage Tables::usage(TableKind kind) const {
    switch (kind) {
        case TableKind::interfaces:
            return {"interfaces", interfaces.records().size(), limits::interfaces};
        case TableKind::flows:
            return {"flows", mroutes.flow_count(), mroutes.max_flows()};
        case TableKind::group_prefixes:
            return {"group_prefixes", mroutes.prefix_count(), limits::group_prefixes};
        case TableKind::rpf_routes:
            return {"rpf_routes", rpf.written_count(), limits::rpf_routes};
        case TableKind::neighbors:
            return {"neighbors", neighbors.size(), limits::neighbors};
    }
    std::unreachable();
}

std::vector<EntryKey> Tables::select(const std::function<bool(Claim)>& matches) const {
    std::vector<EntryKey> keys;
    for (std::size_t id = 0; id < mroutes.id_end(); ++id) {
        if (const auto& record = mroutes.record(static_cast<RouteId>(id));
            record.live && matches(record.claim)) {
            keys.emplace_back(record.key);
        }
    }
    for (const auto& [prefix, record] : rpf.records()) {
        if (record.written && matches(record.claim)) {
            keys.emplace_back(prefix);
        }
    }
    for (const auto& [key, record] : neighbors) {
        if (matches(record.claim)) {
            keys.emplace_back(key);
        }
    }
    for (const bool vlans : {true, false}) {
        for (const auto& [name, record] : interfaces.records()) {
            if ((record.state->vlan != 0) == vlans && matches(record.claim)) {
                keys.emplace_back(name);
            }
        }
    }
    return keys;
}

}  // namespace ramify
