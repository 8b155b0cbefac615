#include "dataplane/tables/tables.hpp"

#include <algorithm>

namespace ramify {
namespace {

void for_each_mroute(const MrouteTable& mroutes, auto&& visit) {
    for (std::size_t index = 0; index < mroutes.id_end(); ++index) {
        if (const auto id = static_cast<RouteId>(index); mroutes.record(id).live) {
            visit(id, mroutes.record(id));
        }
    }
}

/// Adds the `Key` of each element of `records` for which `matches(key, record)` holds.
template <class Key>
void add_keys(std::vector<EntryKey>& keys, const auto& records, auto&& matches) {
    for (const auto& [key, record] : records) {
        if (matches(key, record)) {
            keys.emplace_back(Key{key});
        }
    }
}

void add_mft_keys(std::vector<EntryKey>& keys, const MftTable& mft, auto&& matches) {
    for (const MftTable::Record& record : mft.records()) {
        if (record.row != nullptr && matches(record)) {
            keys.emplace_back(record.row->key());
        }
    }
}

}  // namespace

TableKind table_for(const EntryKey& key) {
    return std::visit(Overloaded{
                          [](const std::string&) { return TableKind::interfaces; },
                          [](const MrouteKey& route) {
                              return route.groups.is_single() ? TableKind::flows
                                                              : TableKind::group_prefixes;
                          },
                          [](Prefix) { return TableKind::rpf_routes; },
                          [](const NeighborKey&) { return TableKind::neighbors; },
                          [](UnicastKey) { return TableKind::unicast_routes; },
                          [](const HostInterface&) { return TableKind::host_interfaces; },
                          [](const MftKey&) { return TableKind::mft_entries; },
                          [](const BridgePortKey&) { return TableKind::bridge_ports; },
                          [](const BridgeControlKey&) { return TableKind::bridge_controls; },
                          [](const BridgeMemberKey&) { return TableKind::bridge_members; },
                          [](const BridgeAddressKey&) { return TableKind::bridge_addresses; },
                      },
                      key);
}

bool is_attendant(const Entry& entry) {
    return std::holds_alternative<HostInterface>(entry) ||
           std::holds_alternative<BridgePort>(entry) ||
           std::holds_alternative<BridgeControl>(entry) ||
           std::holds_alternative<BridgeMember>(entry) ||
           std::holds_alternative<BridgeAddress>(entry);
}

Tables::Tables(const Options& options)
    : rcu(options.workers.size()),
      counters(options.workers, MrouteTable::id_capacity(options.max_flows),
               MftTable::id_capacity(options.max_mft_entries)),
      interfaces(options.ports, FlowHasher(options.hash_seed), counters, rcu),
      mroutes(options.max_flows, options.hash_seed, interfaces, counters, rcu),
      rpf(interfaces, rcu),
      unicast(interfaces, FlowHasher(options.hash_seed), rcu),
      neighbors(interfaces, paths, FlowHasher(options.hash_seed), rcu),
      mft(options.max_mft_entries, options.hash_seed, interfaces, counters, rcu),
      bridges(interfaces, FlowHasher(options.hash_seed), rcu),
      host(options.host) {}

std::size_t Tables::hot_bytes(std::size_t max_flows, std::size_t max_mft_entries,
                              std::size_t workers) {
    const std::size_t ids =
        MrouteTable::id_capacity(max_flows) + MftTable::id_capacity(max_mft_entries);
    return FlowTable::bytes_needed(max_flows) + MftTable::hot_bytes(max_mft_entries) +
           (workers * ids * sizeof(TrafficCounter));
}

void Tables::put(const Entry& entry, Claim claim, Instant now) {
    std::visit(Overloaded{
                   [&](const Interface& interface) {
                       changed_.interfaces = changed_.interfaces || differs(entry, claim);
                       put_interface(interface, claim);
                   },
                   [&](const Mroute& route) { mroutes.put(route, claim, now); },
                   [&](const RpfRoute& route) {
                       changed_.rpf_routes = changed_.rpf_routes || differs(entry, claim);
                       rpf.put(route, claim);
                   },
                   [&](const Neighbor& neighbor) { neighbors.put(neighbor, claim, now); },
                   [&](const UnicastRoute& route) { put_route(route, claim); },
                   [&](const HostInterface& twin) { put_twin(twin.interface, claim); },
                   [&](const MftEntry& each) { mft.put(each, claim, now); },
                   [&](const BridgeMember& member) {
                       changed_.bridge_members |=
                           bridges.put(member, claim) && member.key.protocol.empty();
                   },
                   [&](const auto& of_a_bridge) { bridges.put(of_a_bridge, claim); },
               },
               entry);
}

/// Whether a list would show the entry otherwise than it does now.
bool Tables::differs(const Entry& entry, Claim claim) const {
    const EntryKey key = key_of(entry);
    const Claim* previous = claim_of(key);
    return previous == nullptr || previous->owner != claim.owner || get(key) != entry;
}

void Tables::put_interface(const Interface& interface, Claim claim) {
    const auto* existing = interfaces.find(interface.name);
    const Interface previous = existing != nullptr ? existing->entry : Interface{};
    interfaces.put(interface, claim);
    bridges.follow(interface);
    if (interface != previous) {
        ++paths.routes;
    }
    // In this order, a subnet that it keeps is never missing.
    rpf.add_subnets(interface);
    rpf.remove_subnets(previous);
    changed_.rpf_routes |= interface.addresses != previous.addresses;
}

void Tables::put_twin(const std::string& interface, Claim claim) {
    const InterfaceState& state = *interfaces.at(interface).state;
    changed_.interfaces |= host != nullptr ? host->attach(state) : !state.has_twin;
    interfaces.set_twin(interface, claim);
}

void Tables::put_route(const UnicastRoute& route, Claim claim) {
    const auto previous = unicast.put(route, claim);
    if (previous.changed) {
        ++paths.routes;
    }
    if (previous.changed || previous.owner != claim.owner) {
        route_owners_.insert({previous.owner, claim.owner});
    }
}

void Tables::erase_route(Prefix prefix) {
    route_owners_.insert(unicast.claim_of(prefix)->owner);
    unicast.erase(prefix);
    ++paths.routes;
}

void Tables::erase(const EntryKey& key) {
    std::visit(Overloaded{
                   [&](const std::string& name) { erase_interface(name); },
                   [&](const MrouteKey& route) { mroutes.erase(route); },
                   [&](Prefix prefix) {
                       rpf.erase(prefix);
                       changed_.rpf_routes = true;
                   },
                   [&](const NeighborKey& neighbor) { neighbors.erase(neighbor); },
                   [&](UnicastKey route) { erase_route(route.prefix); },
                   [&](const HostInterface& twin) { erase_twin(twin.interface); },
                   [&](const MftKey& each) { mft.erase(each); },
                   [&](const BridgeMemberKey& member) {
                       bridges.erase(member);
                       changed_.bridge_members |= member.protocol.empty();
                   },
                   [&](const auto& of_a_bridge) { bridges.erase(of_a_bridge); },
               },
               key);
}

void Tables::erase_interface(const std::string& name) {
    const Interface& interface = interfaces.at(name).entry;
    changed_.interfaces = true;
    changed_.rpf_routes |= !interface.addresses.empty();
    rpf.remove_subnets(interface);
    bridges.erase_with(interfaces, name);
    ++paths.routes;
}

void Tables::erase_twin(const std::string& interface) {
    changed_.interfaces = true;
    interfaces.set_twin(interface, std::nullopt);
    if (host != nullptr) {
        host->detach(interface);
    }
}

ChangedTables Tables::publish(const Owners& owners, Instant now) {
    bridges.publish(now);
    version_.fetch_add(1, std::memory_order_release);
    rcu.synchronize();
    changed_.waiting_ports = bridges.settle();
    for (const OwnerId owner : std::exchange(route_owners_, {})) {
        changed_.unicast_route_owners.insert(owners[owner].name);
    }
    return std::exchange(changed_, {});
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
            [&](const NeighborKey& neighbor) {
                return Entry(Neighbor{neighbor, neighbors.records().at(neighbor).mac});
            },
            [&](UnicastKey route) { return Entry(unicast.route(route.prefix)); },
            [](const HostInterface& twin) { return Entry(twin); },
            [&](const MftKey& each) { return Entry(mft.entry(*mft.find(each))); },
            [&](const auto& of_a_bridge) { return bridges.get(of_a_bridge); },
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
                          [&](const NeighborKey& neighbor) { return neighbors.claim_of(neighbor); },
                          [&](UnicastKey route) { return unicast.claim_of(route.prefix); },
                          [&](const HostInterface& twin) {
                              const auto* record = interfaces.find(twin.interface);
                              return record != nullptr && record->twin ? &*record->twin : nullptr;
                          },
                          [&](const MftKey& each) {
                              const auto* record = mft.find(each);
                              return record != nullptr ? &record->claim : nullptr;
                          },
                          [&](const auto& of_a_bridge) { return bridges.claim_of(of_a_bridge); },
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
            return {"neighbors", neighbors.records().size(), limits::neighbors};
        case TableKind::unicast_routes:
            return {"unicast_routes", unicast.records().size(), limits::unicast_routes};
        case TableKind::host_interfaces:
            return {"host_interfaces", interfaces.twin_count(), limits::interfaces};
        case TableKind::mft_entries:
            return {"mft_entries", mft.size(), mft.capacity()};
        case TableKind::mft_gateways:
            return {"mft_gateways", mft.gateway_count(), limits::mft_gateways};
        case TableKind::policers:
            return {"policers", mroutes.policers().size(), limits::policers};
        case TableKind::bridges:
            return {"bridges", bridges.records().size(), limits::bridges};
        case TableKind::bridge_ports:
            return {"bridge_port_states", bridges.written_ports(), limits::interfaces};
        case TableKind::bridge_controls:
            return {"bridge_controls", bridges.controls(), limits::bridges};
        case TableKind::bridge_members:
            return {"bridge_members", bridges.members().size(), limits::bridge_members};
        case TableKind::bridge_addresses:
            return {"static_addresses", bridges.statics().size(), limits::static_addresses};
    }
    std::unreachable();
}

std::vector<EntryKey> Tables::select(const std::function<bool(Claim)>& matches) const {
    const auto claimed = [&](const auto& /*key*/, const auto& record) {
        return matches(record.claim);
    };
    std::vector<EntryKey> keys;
    for_each_mroute(mroutes, [&](RouteId, const MrouteTable::Record& record) {
        if (matches(record.claim)) {
            keys.emplace_back(record.key);
        }
    });
    add_keys<Prefix>(keys, rpf.records(), [&](Prefix, const auto& record) {
        return record.written && matches(record.claim);
    });
    add_mft_keys(keys, mft, [&](const auto& record) { return matches(record.claim); });
    add_keys<UnicastKey>(keys, unicast.records(), claimed);
    add_keys<NeighborKey>(keys, neighbors.records(), claimed);
    add_keys<HostInterface>(keys, interfaces.records(),
                            [&](const auto& /*name*/, const auto& record) {
                                return record.twin && matches(*record.twin);
                            });
    bridges.add_keys(keys, matches);
    const auto rank_of = [](const InterfaceState& state) {
        return (state.vlan == 0 ? 1 : 0) + (state.is_bridge() ? 1 : 0);
    };
    for (const int rank : {0, 1, 2}) {
        add_keys<std::string>(keys, interfaces.records(),
                              [&](const auto& /*name*/, const auto& record) {
                                  return rank_of(*record.state) == rank && matches(record.claim);
                              });
    }
    return keys;
}

std::vector<EntryKey> Tables::users_of(const std::string& interface) const {
    std::vector<EntryKey> keys;
    const auto* used = interfaces.find(interface);
    if (used != nullptr && used->twin) {
        keys.emplace_back(HostInterface{interface});
    }
    bridges.add_keys(keys, interface);
    if (used == nullptr || used->users == 0) {
        return keys;
    }
    const InterfaceId id = used->state->id;
    for_each_mroute(mroutes, [&](RouteId route, const MrouteTable::Record& record) {
        if (mroutes.uses(route, id)) {
            keys.emplace_back(record.key);
        }
    });
    add_keys<Prefix>(keys, rpf.records(),
                     [&](Prefix, const auto& record) { return record.written == id; });
    add_keys<UnicastKey>(keys, unicast.records(),
                         [&](Prefix, const auto& record) { return unicast.uses(record, id); });
    add_mft_keys(keys, mft, [&](const auto& record) { return MftTable::uses(record, id); });
    add_keys<NeighborKey>(
        keys, neighbors.records(),
        [&](const NeighborKey& key, const auto& /*record*/) { return key.interface == interface; });
    add_keys<std::string>(keys, interfaces.records(),
                          [&](const auto& /*name*/, const auto& record) {
                              const auto* vlan = std::get_if<VlanLink>(&record.entry.link);
                              return (vlan != nullptr && vlan->parent == interface) ||
                                     record.entry.bridge == interface;
                          });
    return keys;
}

}  // namespace ramify
