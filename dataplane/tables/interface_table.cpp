#include "dataplane/tables/interface_table.hpp"

#include <algorithm>

#include "dataplane/tables/virtual_port.hpp"

namespace ramify {

Interface::Link identity_of(Interface::Link link) {
    if (auto* tunnel = std::get_if<TunnelLink>(&link)) {
        tunnel->ttl = TunnelLink::default_ttl;
    }
    if (auto* bridge = std::get_if<BridgeLink>(&link)) {
        *bridge = {.mac = bridge->mac};
    }
    return link;
}

InterfaceTable::InterfaceTable(std::span<Port* const> ports, FlowHasher hash, Counters& counters,
                               Rcu& rcu)
    : first_ports_(ports.begin(), ports.end()),
      by_id_(limits::interfaces, Access::sparse),
      by_vlan_(index_of(bridge_port_id) + 1, Access::sparse),
      own_addresses_((limits::interfaces + 1) * (limits::interface_addresses + 1), rcu),
      tunnels_(hash, rcu),
      records_by_id_(limits::interfaces),
      ids_(limits::interfaces, rcu),
      counters_(counters),
      rcu_(rcu) {}

void InterfaceTable::put(const Interface& entry, Claim claim) {
    Record& record = records_[entry.name];
    record.claim = claim;
    const bool is_new = !record.state;
    if (!is_new && record.entry == entry) {
        return;
    }
    count_addresses(entry, +1);
    count_addresses(record.entry, -1);
    record.entry = entry;
    if (!is_new) {
        publish(record, *record.state, record.state->own_port);
        return;
    }
    const auto* bridge = std::get_if<BridgeLink>(&entry.link);
    const auto own_port = bridge != nullptr ? make_port(entry.name, *bridge) : nullptr;
    publish(record, attach(entry, own_port.get()), own_port);
    if (record.state->is_tunnel()) {
        tunnels_.add(record.state->tunnel, record.state->id);
    }
}

void InterfaceTable::set_twin(std::string_view name, std::optional<Claim> claim) {
    Record& record = at(name);
    if (std::exchange(record.twin, claim).has_value() != claim.has_value()) {
        twin_count_ += claim ? 1 : -1;
        publish(record, *record.state, record.state->own_port);
    }
}

void InterfaceTable::publish(Record& record, const Attachment& attachment,
                             std::shared_ptr<Port> own_port) {
    auto state = std::make_shared<const InterfaceState>(
        attachment, record.entry, record.twin.has_value(), std::move(own_port));
    records_by_id_[index_of(state->id)] = &record;
    by_id_[index_of(state->id)].store(state.get(), std::memory_order_release);
    by_vlan_[index_of(state->port_id)][state->slot()].store(state.get(), std::memory_order_release);
    directory_.put(state);
    rcu_.retire([kept_for_readers = std::exchange(record.state, std::move(state))] {});
}

void InterfaceTable::erase(std::string_view name) {
    auto node = records_.extract(records_.find(name));
    Record& record = node.mapped();
    const InterfaceId id = record.state->id;
    count_addresses(record.entry, -1);
    for_each_reference(record.entry, [&](const std::string& used) { --at(used).users; });
    if (record.state->is_tunnel()) {
        tunnels_.remove(record.state->tunnel);
    }
    directory_.erase(record.entry.name);
    by_vlan_[index_of(record.state->port_id)][record.state->slot()].store(nullptr);
    // A worker may be in the middle of a route that was erased a moment ago and names this id.
    rcu_.synchronize();
    by_id_[index_of(id)].store(nullptr);
    rcu_.retire([this, id, kept_for_readers = std::move(record.state)] { counters_.clear(id); });
    ids_.retire(id);
}

const InterfaceTable::Record* InterfaceTable::find(std::string_view name) const {
    const auto found = records_.find(name);
    return found != records_.end() ? &found->second : nullptr;
}

const InterfaceTable::Record* InterfaceTable::holder_of(const Interface::Link& link) const {
    if (const auto* tunnel = std::get_if<TunnelLink>(&link)) {
        const InterfaceId* id = tunnels_.find(*tunnel);
        return id != nullptr ? &at(*id) : nullptr;
    }
    const auto place = locate(link);
    const InterfaceState* state = place ? by_vlan(place->port_id, place->vlan) : nullptr;
    return state != nullptr && at(state->id).entry.link == link ? &at(state->id) : nullptr;
}

const Port* InterfaceTable::find_port(std::string_view name) const {
    const auto place = locate(PortLink{std::string(name)});
    return place ? place->port : nullptr;
}

/// A made-up address must differ between routers, and not between one's runs: FNV-1a.
std::shared_ptr<Port> InterfaceTable::make_port(const std::string& name,
                                                const BridgeLink& bridge) const {
    std::uint64_t hash = 0xcbf2'9ce4'8422'2325;
    const auto mix = [&](std::uint8_t byte) { hash = (hash ^ byte) * 0x100'0000'01b3; };
    std::ranges::for_each(name, mix);
    for (const Port* port : ports()) {
        std::ranges::for_each(port->info().mac.bytes, mix);
    }
    MacAddress made_up = MacAddress::from_bits(hash ^ hash >> 24U);
    made_up.bytes[0] = 0x02;
    return std::make_shared<VirtualPort>(bridge.mac.value_or(made_up), false);
}

InterfaceId InterfaceTable::use(std::string_view name) {
    Record& record = at(name);
    ++record.users;
    return record.state->id;
}

/// The port and the VLAN id that `link` means, if it means any.
std::optional<Attachment> InterfaceTable::locate(const Interface::Link& link) const {
    if (std::holds_alternative<BridgeLink>(link)) {
        return std::nullopt;
    }
    if (std::holds_alternative<TunnelLink>(link)) {
        return Attachment{.port_id = no_port, .port = &tunnel_port()};
    }
    if (const auto* vlan = std::get_if<VlanLink>(&link)) {
        const Record* parent = find(vlan->parent);
        if (parent == nullptr) {
            return std::nullopt;
        }
        return Attachment{
            .port_id = parent->state->port_id, .vlan = vlan->id, .port = parent->state->port};
    }
    const auto port = std::ranges::find_if(ports(), [&](const Port* candidate) {
        return candidate->info().name == std::get<PortLink>(link).port;
    });
    if (port == ports().end()) {
        return std::nullopt;
    }
    return Attachment{.port_id = static_cast<PortId>(port - ports().begin()), .port = *port};
}

Attachment InterfaceTable::attach(const Interface& entry, Port* own_port) {
    Attachment attachment =
        locate(entry.link).value_or(Attachment{.port_id = bridge_port_id, .port = own_port});
    attachment.id = ids_.take();
    attachment.serial = next_serial_++;
    for_each_reference(entry, [&](const std::string& used) { use(used); });
    return attachment;
}

void InterfaceTable::count_addresses(const Interface& entry, int change) {
    const auto count = [&](Address own) {
        const Prefix single(own, 32);
        if (const PrefixTrie::Value holders = own_addresses_.get(single).value_or(0) + change) {
            own_addresses_.set(single, holders);
        } else {
            own_addresses_.erase(single);
        }
    };
    std::ranges::for_each(entry.addresses, count, &InterfaceAddress::address);
    if (const auto* tunnel = std::get_if<TunnelLink>(&entry.link)) {
        count(tunnel->local);
    }
}

}  // namespace ramify
