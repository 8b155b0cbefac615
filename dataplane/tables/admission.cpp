#include "dataplane/tables/admission.hpp"

#include "common/text.hpp"

namespace ramify {

std::unexpected<Error> unknown_interface(const Tables& tables, std::string_view name) {
    // Searching many names for each failure of a large batch would hold up every writer.
    constexpr std::size_t most_searched = 64;
    const auto& records = tables.interfaces.records();
    return fail(ErrorCode::not_found, "there is no interface {}; {}", quote(name),
                records.size() <= most_searched ? suggest_from(name, records | std::views::keys)
                                                : "list them with: ramify show interfaces");
}

Result<> Admission::check_put(const Entry& entry) const {
    TRY(validate(entry));
    if (const auto* route = std::get_if<Mroute>(&entry);
        std::holds_alternative<UnicastRoute>(entry) ||
        std::holds_alternative<HostInterface>(entry) || (route != nullptr && route->input_mac)) {
        return fail(ErrorCode::unsupported, "the data plane cannot hold such an entry yet");
    }
    const EntryKey key = key_of(entry);
    const auto owner = owner_of(key);
    if (owner) {
        TRY(check_owner(*owner));
    }
    TRY(check_references(entry));
    if (const auto* interface = std::get_if<Interface>(&entry)) {
        TRY(check_interface(*interface));
    }
    return owner ? Result<>() : check_room(table_for(key));
}

Result<> Admission::check_erase(const EntryKey& key) const {
    const auto owner = owner_of(key);
    if (!owner) {
        return fail(ErrorCode::not_found, "there is no such entry to delete");
    }
    TRY(check_owner(*owner));
    if (const auto* name = std::get_if<std::string>(&key)) {
        const auto* record = tables_.interfaces.find(*name);
        const auto added = added_users_.find(*name);
        const std::size_t users = (record != nullptr ? record->users : 0) +
                                  (added != added_users_.end() ? added->second : 0);
        if (users != 0) {
            return fail(ErrorCode::in_use,
                        "it has {} (routes, neighbours or VLANs); delete or change those first",
                        count_of(users, "user"));
        }
    }
    return {};
}

void Admission::assume(const Update& update) {
    const EntryKey key = key_of(update.entry);
    const auto [assumed, is_first] = entries_.try_emplace(key);
    if (assumed->second != nullptr) {
        count(*assumed->second, -1);
    } else if (const auto stored = is_first ? tables_.get(key) : std::nullopt) {
        count(*stored, -1);
    }
    assumed->second = update.operation == Operation::put ? &update.entry : nullptr;
    if (assumed->second != nullptr) {
        count(update.entry, +1);
    }
}

void Admission::count(const Entry& entry, std::ptrdiff_t change) {
    added_entries_[index_of(table_for(key_of(entry)))] += change;
    for_each_reference(entry, [&](const std::string& name) { added_users_[name] += change; });
    if (const auto* interface = std::get_if<Interface>(&entry)) {
        links_[interface->link] = change > 0 ? interface : nullptr;
    }
}

std::optional<OwnerId> Admission::owner_of(const EntryKey& key) const {
    if (const auto assumed = entries_.find(key); assumed != entries_.end()) {
        return assumed->second != nullptr ? std::optional(writer_) : std::nullopt;
    }
    const Claim* claim = tables_.claim_of(key);
    return claim != nullptr ? std::optional(claim->owner) : std::nullopt;
}

const Interface* Admission::find_interface(const std::string& name) const {
    if (const auto assumed = entries_.find(name); assumed != entries_.end()) {
        return std::get_if<Interface>(assumed->second);
    }
    const auto* record = tables_.interfaces.find(name);
    return record != nullptr ? &record->entry : nullptr;
}

const Interface* Admission::holder_of(const Interface::Link& link) const {
    if (const auto assumed = links_.find(link); assumed != links_.end()) {
        return assumed->second;
    }
    const auto* record = tables_.interfaces.holder_of(link);
    return record != nullptr ? &record->entry : nullptr;
}

Result<> Admission::check_owner(OwnerId owner) const {
    if (owner != writer_ && !take_over_) {
        return fail(ErrorCode::not_owner, "it belongs to {}; write as that owner, or take it over",
                    quote(owners_[owner].name));
    }
    return {};
}

Result<> Admission::check_room(TableKind kind) const {
    const TableUsage usage = tables_.usage(kind);
    if (usage.used + added_entries_[index_of(kind)] >= usage.capacity) {
        return fail(ErrorCode::full, "the table of {} is full at {}; delete some{}", usage.name,
                    usage.capacity, kind == TableKind::flows ? ", or raise max_flows" : "");
    }
    return {};
}

Result<> Admission::check_references(const Entry& entry) const {
    Result<> result;
    for_each_reference(entry, [&](const std::string& name) {
        if (result && find_interface(name) == nullptr) {
            result = unknown_interface(tables_, name);
        }
    });
    return result;
}

Result<> Admission::check_interface(const Interface& interface) const {
    if (std::holds_alternative<TunnelLink>(interface.link)) {
        return fail(ErrorCode::unsupported, "the data plane has no tunnels yet");
    }
    if (const Interface* existing = find_interface(interface.name);
        existing != nullptr && existing->link != interface.link) {
        return fail(ErrorCode::in_use,
                    "it exists on another port or VLAN, and cannot move; delete it first");
    }
    const Port* port = TRY(port_under(interface));
    if (const Interface* holder = holder_of(interface.link);
        holder != nullptr && holder->name != interface.name) {
        return fail(ErrorCode::in_use, "{} has that port or VLAN already; choose another",
                    quote(holder->name));
    }
    if (interface.mtu > port->info().mtu) {
        return invalid("an MTU of {} is above the {} of port {}; lower it", interface.mtu,
                       port->info().mtu, quote(port->info().name));
    }
    return {};
}

Result<const Port*> Admission::port_under(const Interface& interface) const {
    const auto* vlan = std::get_if<VlanLink>(&interface.link);
    const Interface& carrier = vlan != nullptr ? *find_interface(vlan->parent) : interface;
    const auto* link = std::get_if<PortLink>(&carrier.link);
    if (link == nullptr) {
        return fail(ErrorCode::unsupported,
                    "{} is a VLAN itself; give a port's interface as parent", quote(carrier.name));
    }
    if (const Port* port = tables_.interfaces.find_port(link->port)) {
        return port;
    }
    const auto names = tables_.interfaces.ports() |
                       std::views::transform([](const Port* p) -> auto& { return p->info().name; });
    return fail(ErrorCode::not_found, "the configuration file has no port {}; {}",
                quote(link->port), suggest_from(link->port, names));
}

}  // namespace ramify
