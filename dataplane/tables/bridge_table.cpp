#include "dataplane/tables/bridge_table.hpp"

namespace ramify {

BridgeTable::BridgeTable(const InterfaceTable& interfaces, FlowHasher hash, Rcu& rcu)
    : by_interface_(limits::interfaces, Access::sparse),
      numbers_(limits::interfaces, Access::sparse),
      sets_(limits::bridge_members + limits::static_addresses, hash, rcu),
      interfaces_(interfaces),
      hash_(hash),
      rcu_(rcu) {}

PortSet BridgeTable::ports_for(const BridgeState& bridge, WireMac mac,
                               std::optional<Group> group) const {
    const BridgeControl& control = bridge.control;
    const PortSet members =
        set_at({bridge.id, mac}) | (group ? set_at({bridge.id, group->address()}) : 0);
    const bool floods_unknown = group ? control.unknown_groups == UnknownGroups::flood
                                      : control.unknown_groups != UnknownGroups::discard;
    if (control.flood_groups || (members == 0 && floods_unknown)) {
        return every_port;
    }
    return members | (group ? bridge.routers : 0);
}

void BridgeTable::follow(const Interface& interface) {
    if (!interface.bridge.empty() && !ports_.contains(interface.name)) {
        add_port(interface);
    }
    const auto* link = std::get_if<BridgeLink>(&interface.link);
    if (link == nullptr) {
        return;
    }
    Record& bridge = records_[interface.name];
    bridge.id = interfaces_.find(interface.name)->state->id;
    bridge.is_outdated = true;
    if (!bridge.stations || bridge.stations->capacity() != link->max_addresses) {
        bridge.stations = std::make_shared<StationTable>(link->max_addresses, hash_);
    }
    for (const PortRecord* port : bridge.ports | std::views::values) {
        bridge.to_flush |= state_of(*port) == PortState::blocking ? only(port->number) : 0;
    }
    if (!bridge.state) {
        publish(bridge);
    }
}

void BridgeTable::add_port(const Interface& interface) {
    Record& bridge = records_.at(interface.bridge);
    PortSet taken = 0;
    for (const PortRecord* other : bridge.ports | std::views::values) {
        taken |= only(other->number);
    }
    PortRecord& port =
        ports_[interface.name] = {interface.bridge, *interfaces_.find(interface.name)->state,
                                  static_cast<PortNumber>(std::countr_one(taken))};
    bridge.ports[interface.name] = &port;
    numbers_[index_of(port.place.id)] = port.number;
    publish(bridge);
    note_devices();
}

/// Workers find an interface's bridge for as long as they find the interface.
void BridgeTable::erase_with(InterfaceTable& interfaces, const std::string& name) {
    const InterfaceId id = interfaces.at(name).state->id;
    if (const auto port = ports_.find(name); port != ports_.end()) {
        Record& bridge = records_.at(port->second.bridge);
        port->second.written = {{name, PortState::blocking}, {}};
        publish(bridge);
        interfaces.erase(name);
        by_interface_[index_of(id)].store(nullptr);
        flush(bridge, only(port->second.number));
        bridge.to_flush &= ~only(port->second.number);
        bridge.ports.erase(name);
        ports_.erase(port);
        publish(bridge);
        note_devices();
        return;
    }
    interfaces.erase(name);
    if (auto bridge = records_.extract(name)) {
        by_interface_[index_of(id)].store(nullptr);
        rcu_.retire([kept_for_readers = std::move(bridge.mapped().state)] {});
    }
}

void BridgeTable::note_devices() {
    std::uint32_t devices = 0;
    for (const PortRecord& port : ports_ | std::views::values) {
        devices |= 1U << index_of(port.place.port_id);
    }
    devices_ = devices;
}

void BridgeTable::put(const BridgePort& port, Claim claim) {
    PortRecord& record = ports_.at(port.interface);
    Record& bridge = records_.at(record.bridge);
    const auto before = std::exchange(record.written, Claimed<BridgePort>{port, claim});
    written_ports_ += before ? 0 : 1;
    if (port.state == PortState::blocking || port.flushes != (before ? before->entry.flushes : 0)) {
        bridge.to_flush |= only(record.number);
    }
    bridge.is_outdated = true;
}

void BridgeTable::erase(const BridgePortKey& key) {
    PortRecord& record = ports_.at(key.interface);
    Record& bridge = records_.at(record.bridge);
    record.written.reset();
    --written_ports_;
    bridge.to_flush |= state_of(record) == PortState::blocking ? only(record.number) : 0;
    bridge.is_outdated = true;
}

void BridgeTable::put(const BridgeControl& control, Claim claim) {
    Record& bridge = records_.at(control.bridge);
    controls_ += bridge.control ? 0 : 1;
    bridge.control = {control, claim};
    bridge.is_outdated = bridge.is_renewed = true;
}

void BridgeTable::erase(const BridgeControlKey& key) {
    Record& bridge = records_.at(key.bridge);
    bridge.control.reset();
    --controls_;
    bridge.is_outdated = true;
}

bool BridgeTable::put(const BridgeMember& member, Claim claim) {
    const bool is_new = members_.insert_or_assign(member.key, claim).second;
    update_membership(member.key);
    return is_new;
}

void BridgeTable::erase(const BridgeMemberKey& key) {
    members_.erase(key);
    update_membership(key);
}

/// A port is a member for as long as any protocol says so.
void BridgeTable::update_membership(const BridgeMemberKey& key) {
    const PortRecord& port = ports_.at(key.interface);
    Record& bridge = records_.at(port.bridge);
    const auto first = members_.lower_bound({key.interface, key.group});
    const bool is_member = first != members_.end() && first->first.interface == key.interface &&
                           first->first.group == key.group;
    const Key stored = std::visit(Overloaded{
                                      [&](std::monostate) { return Key(bridge.id, Address()); },
                                      [&](Group group) { return Key(bridge.id, group.address()); },
                                      [&](MacAddress mac) { return Key(bridge.id, wire_mac(mac)); },
                                  },
                                  key.group.address);
    const PortSet before = set_at(stored);
    const PortSet after = is_member ? before | only(port.number) : before & ~only(port.number);
    if (after == 0) {
        sets_.erase(stored);
    } else if (after != before) {
        sets_.set(stored, after);
    }
    bridge.is_outdated |= key.group.is_all();
}

void BridgeTable::put(const BridgeAddress& address, Claim claim) {
    Record& bridge = records_.at(address.key.bridge);
    if (statics_.insert_or_assign(address.key, Claimed<std::string>{address.interface, claim})
            .second) {
        ++bridge.statics;
        bridge.is_outdated = true;
        new_statics_.push_back(address.key);
    }
    sets_.set({bridge.id, wire_mac(address.key.mac)}, only(ports_.at(address.interface).number));
}

void BridgeTable::erase(const BridgeAddressKey& key) {
    Record& bridge = records_.at(key.bridge);
    sets_.erase({bridge.id, wire_mac(key.mac)});
    statics_.erase(key);
    --bridge.statics;
    bridge.is_outdated = true;
}

PortState BridgeTable::state_of(const PortRecord& port) const {
    if (port.written) {
        return port.written->entry.state;
    }
    return std::get<BridgeLink>(interfaces_.find(port.bridge)->entry.link).stp
               ? PortState::blocking
               : PortState::forwarding;
}

/// All users of a bridge's interface but its ports are routes of some kind, or neighbours.
bool BridgeTable::is_routed(const Record& bridge) const {
    const InterfaceTable::Record& interface = interfaces_.at(bridge.id);
    return !interface.entry.addresses.empty() || interface.users > bridge.ports.size();
}

void BridgeTable::publish(Record& bridge) {
    const InterfaceTable::Record& interface = interfaces_.at(bridge.id);
    BridgeState state{
        .id = bridge.id,
        .mac = wire_mac(interface.state->port->info().mac),
        .routers = set_at({bridge.id, Address()}),
        .routed = is_routed(bridge),
        .has_statics = bridge.statics != 0,
        .stations = bridge.stations,
        .link = std::get<BridgeLink>(interface.entry.link),
        .control = bridge.control ? bridge.control->entry : BridgeControl{interface.entry.name},
        .renewed = bridge.renewed,
    };
    const std::chrono::seconds asked = state.control.ageing_time;
    state.ageing =
        asked.count() != 0 ? std::min(asked, state.link.ageing_time) : state.link.ageing_time;
    for (const PortRecord* port : bridge.ports | std::views::values) {
        const PortState port_state = state_of(*port);
        state.ports[index_of(port->number)] = port->place.id;
        state.present |= only(port->number);
        state.learning |= port_state != PortState::blocking ? only(port->number) : 0;
        state.forwarding |= port_state == PortState::forwarding ? only(port->number) : 0;
    }
    auto shared = std::make_shared<const BridgeState>(std::move(state));
    by_interface_[index_of(bridge.id)].store(shared.get(), std::memory_order_release);
    for (const PortRecord* port : bridge.ports | std::views::values) {
        by_interface_[index_of(port->place.id)].store(shared.get(), std::memory_order_release);
    }
    rcu_.retire([kept_for_readers = std::exchange(bridge.state, std::move(shared))] {});
}

void BridgeTable::publish(Instant now) {
    for (Record& bridge : records_ | std::views::values) {
        if (!bridge.is_outdated && bridge.state->routed == is_routed(bridge)) {
            continue;
        }
        if (std::exchange(bridge.is_renewed, false)) {
            bridge.renewed = now;
        }
        const StationTable::Tenths before = bridge.state->ageing;
        publish(bridge);
        if (bridge.state->ageing != before) {  // What has aged must not come back.
            const StationTable::Tenths least = std::min(before, bridge.state->ageing);
            bridge.stations->forget_if(StationTable::tenths_of(now),
                                       [&](const auto& station) { return station.age >= least; });
        }
    }
}

BridgeTable::PortNames BridgeTable::settle() {
    PortNames waiting;
    for (const auto& [name, mac] : std::exchange(new_statics_, {})) {
        if (const auto bridge = records_.find(name); bridge != records_.end()) {
            bridge->second.stations->forget(wire_mac(mac));
        }
    }
    for (auto& [name, bridge] : records_) {
        if (bridge.to_flush != 0) {
            flush(bridge, std::exchange(bridge.to_flush, 0));
        }
        bridge.is_outdated = false;
        for (auto& [port_name, port] : bridge.ports) {
            const bool waits = !port->written && bridge.state->link.stp;
            if (!std::exchange(port->waits, waits) && waits) {
                waiting[name].push_back(port_name);
            }
        }
    }
    return waiting;
}

void BridgeTable::age(Instant now) {
    for (Record& bridge : records_ | std::views::values) {
        if (now >= bridge.next_ageing) {
            bridge.next_ageing = now + std::chrono::milliseconds(900);
            bridge.stations->forget_if(StationTable::tenths_of(now), [&](const auto& station) {
                return station.age >= bridge.state->ageing;
            });
        }
    }
}

std::size_t BridgeTable::flush(const Record& bridge, PortSet ports) {
    return bridge.stations->forget_if(
        {}, [&](const auto& station) { return (only(station.port) & ports) != 0; });
}

std::size_t BridgeTable::flush(const std::string& interface) {
    if (const auto port = ports_.find(interface); port != ports_.end()) {
        return flush(records_.at(port->second.bridge), only(port->second.number));
    }
    return flush(records_.at(interface), every_port);
}

void BridgeTable::flush(const Port& device) {
    for (const Record& bridge : records_ | std::views::values) {
        PortSet ports = 0;
        for (const PortRecord* port : bridge.ports | std::views::values) {
            ports |= port->place.port == &device ? only(port->number) : 0;
        }
        if (ports != 0) {
            flush(bridge, ports);
        }
    }
}

const Claim* BridgeTable::claim_of(const BridgePortKey& key) const {
    const auto port = ports_.find(key.interface);
    if (port == ports_.end()) {
        return nullptr;
    }
    const auto& written = port->second.written;
    return written ? &written->claim : nullptr;
}

const Claim* BridgeTable::claim_of(const BridgeControlKey& key) const {
    const auto bridge = records_.find(key.bridge);
    if (bridge == records_.end()) {
        return nullptr;
    }
    const auto& control = bridge->second.control;
    return control ? &control->claim : nullptr;
}

const Claim* BridgeTable::claim_of(const BridgeMemberKey& key) const {
    const auto member = members_.find(key);
    return member != members_.end() ? &member->second : nullptr;
}

const Claim* BridgeTable::claim_of(const BridgeAddressKey& key) const {
    const auto address = statics_.find(key);
    return address != statics_.end() ? &address->second.claim : nullptr;
}

Entry BridgeTable::get(const BridgePortKey& key) const {
    return ports_.at(key.interface).written.value_or(Claimed<BridgePort>()).entry;
}

Entry BridgeTable::get(const BridgeControlKey& key) const {
    return records_.at(key.bridge).control.value_or(Claimed<BridgeControl>()).entry;
}

Entry BridgeTable::get(const BridgeAddressKey& key) const {
    return BridgeAddress{key, statics_.at(key).entry};
}

void BridgeTable::add_keys(std::vector<EntryKey>& keys,
                           const std::function<bool(Claim)>& matches) const {
    const auto add = [&](const auto& key, const Claim* claim) {
        if (claim != nullptr && matches(*claim)) {
            keys.emplace_back(key);
        }
    };
    for (const auto& [key, claim] : members_) {
        add(key, &claim);
    }
    for (const auto& [key, address] : statics_) {
        add(key, &address.claim);
    }
    for (const std::string& port : ports_ | std::views::keys) {
        add(BridgePortKey{port}, claim_of(BridgePortKey{port}));
    }
    for (const std::string& bridge : records_ | std::views::keys) {
        add(BridgeControlKey{bridge}, claim_of(BridgeControlKey{bridge}));
    }
}

/// A bridge's static addresses go with their ports.
void BridgeTable::add_keys(std::vector<EntryKey>& keys, const std::string& interface) const {
    if (claim_of(BridgeControlKey{interface}) != nullptr) {
        keys.emplace_back(BridgeControlKey{interface});
    }
    const auto port = ports_.find(interface);
    if (port == ports_.end()) {
        return;
    }
    for (auto member = members_.lower_bound({interface});
         member != members_.end() && member->first.interface == interface; ++member) {
        keys.emplace_back(member->first);
    }
    const std::string& bridge = port->second.bridge;
    for (auto address = statics_.lower_bound({bridge});
         address != statics_.end() && address->first.bridge == bridge; ++address) {
        if (address->second.entry == interface) {
            keys.emplace_back(address->first);
        }
    }
    if (port->second.written) {
        keys.emplace_back(BridgePortKey{interface});
    }
}

}  // namespace ramify
