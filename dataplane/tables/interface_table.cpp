#include "dataplane/tables/interface_table.hpp"

#include <algorithm>

namespace ramify {

InterfaceTable::InterfaceTable(std::span<Port* const> ports, Counters& counters, Rcu& rcu)
    : ports_(ports),
      by_id_(limits::interfaces, Access::sparse),
      by_vlan_(limits::ports, Access::sparse),
      own_addresses_((limits::interfaces + 1) * limits::interface_addresses, rcu),
      records_by_id_(limits::interfaces),
      ids_(limits::interfaces, rcu),
      counters_(counters),
      rcu_(rcu) {}

void InterfaceTable::put(const Interface& entry, Claim claim) {
    Record& record = records_[entry.name];
    record.claim = claim;
    if (record.state && record.entry == entry) {
        return;
    }
    auto state = std::make_unique<const InterfaceState>(
        record.state ? Attachment(*record.state) : attach(entry.link), entry);
    count_addresses(entry, +1);
    count_addresses(record.entry, -1);
    records_by_id_[index_of(state->id)] = &record;
    by_id_[index_of(state->id)].store(state.get(), std::memory_order_release);
    by_vlan_[index_of(state->port_id)][state->vlan].store(state.get(), std::memory_order_release);
    record.entry = entry;
    rcu_.retire([kept_for_readers = std::exchange(record.state, std::move(state))] {});
}

void InterfaceTable::erase(std::string_view name) {
    auto node = records_.extract(records_.find(name));
    Record& record = node.mapped();
    const InterfaceId id = record.state->id;
    count_addresses(record.entry, -1);
    if (const auto* vlan = std::get_if<VlanLink>(&record.entry.link)) {
        --at(vlan->parent).users;
    }
    by_vlan_[index_of(record.state->port_id)][record.state->vlan].store(nullptr);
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
    const auto place = locate(link);
    const InterfaceState* state = place ? by_vlan(place->port_id, place->vlan) : nullptr;
    return state != nullptr && at(state->id).entry.link == link ? &at(state->id) : nullptr;
}

const Port* InterfaceTable::find_port(std::string_view name) const {
    const auto place = locate(PortLink{std::string(name)});
    return place ? place->port : nullptr;
}

InterfaceId InterfaceTable::use(std::string_view name) {
    Record& record = at(name);
    ++record.users;
    return record.state->id;
}

/// The port and the VLAN id that `link` means, if it means any.
std::optional<Attachment> InterfaceTable::locate(const Interface::Link& link) const {
    if (const auto* vlan = std::get_if<VlanLink>(&link)) {
        const Record* parent = find(vlan->parent);
        if (parent == nullptr) {
            return std::nullopt;
        }
        return Attachment{
            .port_id = parent->state->port_id, .vlan = vlan->id, .port = parent->state->port};
    }
    const auto port = std::ranges::find_if(ports_, [&](const Port* candidate) {
        return candidate->info().name == std::get<PortLink>(link).port;
    });
    if (port == ports_.end()) {
        return std::nullopt;
    }
    return Attachment{.port_id = static_cast<PortId>(port - ports_.begin()), .port = *port};
}

Attachment InterfaceTable::attach(const Interface::Link& link) {
    Attachment attachment = locate(link).value_or(Attachment{});
    attachment.id = ids_.take();
    attachment.serial = next_serial_++;
    if (const auto* vlan = std::get_if<VlanLink>(&link)) {
        use(vlan->parent);
    }
    return attachment;
}

void InterfaceTable::count_addresses(const Interface& entry, int change) {
    for (const InterfaceAddress& own : entry.addresses) {
        const Prefix single(own.address, 32);
        if (const PrefixTrie::Value holders = own_addresses_.get(single).value_or(0) + change) {
            own_addresses_.set(single, holders);
        } else {
            own_addresses_.erase(single);
        }
    }
}

}  // namespace ramify
