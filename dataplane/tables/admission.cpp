#include "dataplane/tables/admission.hpp"

#include "common/text.hpp"

namespace ramify {

namespace {

bool names(const Entry& entry, const std::string& interface) {
    bool found = false;
    for_each_reference(entry, [&](const std::string& name) { found = found || name == interface; });
    return found;
}

std::string_view advice_on_room(TableKind kind) {
    if (kind == TableKind::mft_entries) {
        return ", or raise max_mft_entries";
    }
    return kind == TableKind::flows ? ", or raise max_flows" : "";
}

std::optional<GatewayKey> gateway_in(const Entry* entry) {
    const auto* mft = std::get_if<MftEntry>(entry);
    return mft != nullptr && mft->gateway
               ? std::optional(GatewayKey(mft->key.root, mft->gateway->group))
               : std::nullopt;
}

bool has_policer(const Entry* entry) {
    const auto* route = std::get_if<Mroute>(entry);
    return route != nullptr && route->policer;
}

}  // namespace

std::unexpected<Error> unknown_interface(const InterfaceDirectory& directory,
                                         std::string_view name) {
    // Searching many names for each failure of a large batch would hold up every writer.
    constexpr std::size_t most_searched = 64;
    std::string advice = "list them with: ramify show interfaces";
    if (directory.size() <= most_searched) {
        const auto known = directory.all();
        advice = suggest_from(name, known | std::views::transform([](const auto& each) {
                                        return each->name.view();
                                    }));
    }
    return fail(ErrorCode::not_found, "there is no interface {}; {}", quote(name), advice);
}

Result<> check_bridged(const Tables& tables, const std::string& interface) {
    const auto* record = tables.interfaces.find(interface);
    if (record == nullptr) {
        return unknown_interface(tables.interfaces.directory(), interface);
    }
    if (tables.bridges.of(record->state->id) == nullptr) {
        return invalid(
            "{} is neither a bridge nor a port of one; list them with: ramify show interfaces",
            quote(interface));
    }
    return {};
}

Update without_interface(Entry user, const std::string& interface) {
    const auto is_on_it = [&](const auto& way) { return way.interface == interface; };
    bool survives = false;
    if (auto* mroute = std::get_if<Mroute>(&user)) {
        std::erase_if(mroute->outputs, is_on_it);
        survives = mroute->input != interface;
    } else if (auto* route = std::get_if<UnicastRoute>(&user)) {
        std::erase_if(route->next_hops, is_on_it);
        survives = !route->next_hops.empty();
    } else if (auto* mft = std::get_if<MftEntry>(&user)) {
        if (mft->gateway) {
            std::erase(mft->gateway->outputs, interface);
        }
        survives = mft->input != interface;
    }
    return {survives ? Operation::put : Operation::erase, std::move(user)};
}

Result<> Admission::check_put(const Entry& entry) const {
    TRY(validate(entry));
    const EntryKey key = key_of(entry);
    const auto owner = owner_of(key);
    if (owner) {
        TRY(check_owner(*owner));
    }
    TRY(check_references(entry));
    TRY(check_bridge_roles(entry));
    if (!owner) {
        TRY(check_room(table_for(key)));
    }
    TRY(check_gateway_room(entry));
    TRY(check_policer_room(entry));
    return check_use(entry);
}

Result<> Admission::check_erase(const EntryKey& key) const {
    const auto owner = owner_of(key);
    if (!owner) {
        return fail(ErrorCode::not_found, "there is no such entry to delete");
    }
    TRY(check_owner(*owner));
    if (const auto* name = std::get_if<std::string>(&key); name != nullptr && !take_over_) {
        const auto* record = tables_.interfaces.find(*name);
        const auto added = added_users_.find(*name);
        const std::size_t users = (record != nullptr ? record->users : 0) +
                                  (added != added_users_.end() ? added->second : 0);
        if (users != 0) {
            return fail(ErrorCode::in_use,
                        "it has {} (routes, MFT entries, neighbours, VLANs or ports); delete or "
                        "change those first, or take them over to have that done",
                        count_of(users, "user"));
        }
    }
    return {};
}

void Admission::assume(const Update& update) {
    const EntryKey key = key_of(update.entry);
    if (const auto* name = std::get_if<std::string>(&key);
        name != nullptr && update.operation == Operation::erase) {
        assume_users_gone(*name);
    }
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

void Admission::assume_users_gone(const std::string& interface) {
    std::vector<Entry> users;
    for (const EntryKey& key : tables_.users_of(interface)) {
        if (auto stored = entries_.contains(key) ? std::nullopt : tables_.get(key)) {
            users.push_back(*std::move(stored));
        }
    }
    for (const Entry* assumed : entries_ | std::views::values) {
        if (assumed != nullptr && names(*assumed, interface)) {
            users.push_back(*assumed);
        }
    }
    for (Entry& user : users) {
        // Deleting a VLAN that was among them may have changed the others.
        if (const auto assumed = entries_.find(key_of(user)); assumed != entries_.end()) {
            if (assumed->second == nullptr) {
                continue;
            }
            user = *assumed->second;
        }
        assume(consequences_.emplace_back(without_interface(std::move(user), interface)));
    }
}

void Admission::count(const Entry& entry, std::ptrdiff_t change) {
    added_entries_[index_of(table_for(key_of(entry)))] += change;
    if (!is_attendant(entry)) {
        for_each_reference(entry, [&](const std::string& name) { added_users_[name] += change; });
    }
    if (const auto* interface = std::get_if<Interface>(&entry)) {
        if (std::holds_alternative<BridgeLink>(interface->link)) {
            added_entries_[index_of(TableKind::bridges)] += change;
        } else {
            links_[identity_of(interface->link)] = change > 0 ? interface : nullptr;
        }
        added_ports_[interface->bridge] += change;
    }
    if (has_policer(&entry)) {
        added_entries_[index_of(TableKind::policers)] += change;
    }
    if (const auto gateway = gateway_in(&entry)) {
        std::ptrdiff_t& gateways = added_entries_[index_of(TableKind::mft_gateways)];
        gateways -= entries_of(*gateway) != 0 ? 1 : 0;
        added_to_gateways_[*gateway] += change;
        gateways += entries_of(*gateway) != 0 ? 1 : 0;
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
                    usage.capacity, advice_on_room(kind));
    }
    return {};
}

std::size_t Admission::entries_of(const GatewayKey& gateway) const {
    const auto added = added_to_gateways_.find(gateway);
    return tables_.mft.entries_of(gateway) +
           (added != added_to_gateways_.end() ? added->second : 0);
}

Result<> Admission::check_gateway_room(const Entry& entry) const {
    const auto gateway = gateway_in(&entry);
    if (!gateway || entries_of(*gateway) != 0) {
        return {};
    }
    // The entry that it replaces may be all of another gateway, which then makes way.
    const auto stored = tables_.get(key_of(entry));
    auto replaced = stored ? gateway_in(&*stored) : std::nullopt;
    if (const auto assumed = entries_.find(key_of(entry)); assumed != entries_.end()) {
        replaced = gateway_in(assumed->second);
    }
    return replaced && entries_of(*replaced) == 1 ? Result<>()
                                                  : check_room(TableKind::mft_gateways);
}

Result<> Admission::check_policer_room(const Entry& entry) const {
    if (!has_policer(&entry)) {
        return {};
    }
    const MrouteKey& key = std::get<Mroute>(entry).key;
    const auto id = tables_.mroutes.find(key);
    bool had_one = id && tables_.mroutes.policers().find(*id) != nullptr;
    if (const auto assumed = entries_.find(key); assumed != entries_.end()) {
        had_one = has_policer(assumed->second);
    }
    return had_one ? Result<>() : check_room(TableKind::policers);
}

Result<> Admission::check_references(const Entry& entry) const {
    Result<> result;
    for_each_reference(entry, [&](const std::string& name) {
        if (result && find_interface(name) == nullptr) {
            result = unknown_interface(tables_.interfaces.directory(), name);
        }
    });
    return result;
}

/// Whether the entry suits the interfaces that it names.
Result<> Admission::check_use(const Entry& entry) const {
    if (const auto* interface = std::get_if<Interface>(&entry)) {
        return check_interface(*interface);
    }
    const auto tunnel_of = [&](const std::string& name) {
        return std::get_if<TunnelLink>(&find_interface(name)->link);
    };
    if (const auto* neighbor = std::get_if<Neighbor>(&entry);
        neighbor != nullptr && tunnel_of(neighbor->key.interface) != nullptr) {
        return invalid("a tunnel has no Ethernet addresses; give its far end a route instead");
    }
    if (const auto* route = std::get_if<UnicastRoute>(&entry)) {
        for (const NextHop& hop : route->next_hops) {
            if (const TunnelLink* tunnel = tunnel_of(hop.interface);
                tunnel != nullptr && tunnel->kind == TunnelKind::source_route) {
                return fail(
                    ErrorCode::unsupported,
                    "{} is a source-route tunnel, which carries multicast only; use ipip or gre",
                    quote(hop.interface));
            }
        }
    }
    if (const auto* twin = std::get_if<HostInterface>(&entry);
        twin != nullptr && tables_.host != nullptr) {
        return prepare_twin(*find_interface(twin->interface));
    }
    return {};
}

Result<> Admission::prepare_twin(const Interface& interface) const {
    if (const auto* bridge = std::get_if<BridgeLink>(&interface.link)) {
        return tables_.host->prepare(interface,
                                     *tables_.interfaces.make_port(interface.name, *bridge));
    }
    return tables_.host->prepare(interface, *TRY(port_under(interface)));
}

Result<> Admission::check_is_bridge(const std::string& name) const {
    if (!std::holds_alternative<BridgeLink>(find_interface(name)->link)) {
        return invalid("{} is not a bridge; list them with: ramify show interfaces", quote(name));
    }
    return {};
}

/// Whether the entry names bridges and their ports where it must, and ports nowhere else.
Result<> Admission::check_bridge_roles(const Entry& entry) const {
    const auto check_port = [&](const std::string& name) -> Result<> {
        if (find_interface(name)->bridge.empty()) {
            return invalid("{} is not a bridge's port; list them with: ramify show bridge states",
                           quote(name));
        }
        return {};
    };
    return std::visit(
        Overloaded{
            [&](const Interface& interface) {
                return interface.bridge.empty() ? Result<>() : check_is_bridge(interface.bridge);
            },
            [&](const BridgePort& port) { return check_port(port.interface); },
            [&](const BridgeControl& control) { return check_is_bridge(control.bridge); },
            [&](const BridgeMember& member) { return check_port(member.key.interface); },
            [&](const BridgeAddress& address) -> Result<> {
                if (find_interface(address.interface)->bridge != address.key.bridge) {
                    return invalid(
                        "{} is not a port of {}; list them with: ramify show bridge states",
                        quote(address.interface), quote(address.key.bridge));
                }
                return {};
            },
            [&](const auto& /*routing*/) {
                Result<> result;
                for_each_reference(entry, [&](const std::string& name) {
                    if (const std::string& bridge = find_interface(name)->bridge; !bridge.empty()) {
                        result = invalid(
                            "{} is a port of a bridge, and is not routed; name {} in its place",
                            quote(name), quote(bridge));
                    }
                });
                return result;
            },
        },
        entry);
}

/// For an interface that is new.
Result<> Admission::check_bridge_room(const Interface& interface) const {
    if (std::holds_alternative<BridgeLink>(interface.link)) {
        return check_room(TableKind::bridges);
    }
    if (interface.bridge.empty()) {
        return {};
    }
    const auto stored = tables_.bridges.records().find(interface.bridge);
    const auto added = added_ports_.find(interface.bridge);
    if ((stored != tables_.bridges.records().end() ? stored->second.ports.size() : 0) +
            (added != added_ports_.end() ? added->second : 0) >=
        limits::bridge_ports) {
        return fail(ErrorCode::full, "{} has {} ports, which is the limit; delete some",
                    quote(interface.bridge), limits::bridge_ports);
    }
    return {};
}

Result<> Admission::check_interface(const Interface& interface) const {
    const Interface* existing = find_interface(interface.name);
    const bool is_bridge = std::holds_alternative<BridgeLink>(interface.link);
    if (existing == nullptr) {
        TRY(check_bridge_room(interface));
    } else if (existing->bridge != interface.bridge) {
        return fail(ErrorCode::in_use,
                    "an interface cannot enter or leave a bridge while it exists; delete it first");
    } else if (existing->link.index() != interface.link.index() &&
               (is_bridge || std::holds_alternative<BridgeLink>(existing->link))) {
        return fail(ErrorCode::in_use,
                    "it exists, and is {} bridge; delete it first, or use another name",
                    is_bridge ? "no" : "a");
    } else if (identity_of(existing->link) != identity_of(interface.link)) {
        return fail(ErrorCode::in_use, "it exists {}; delete it first",
                    is_bridge ? "with another mac, which cannot change"
                              : "on another port, VLAN or tunnel, and cannot move");
    }
    if (is_bridge) {
        return {};
    }
    const Port* port = TRY(port_under(interface));
    if (const Interface* holder = holder_of(identity_of(interface.link));
        holder != nullptr && holder->name != interface.name) {
        return fail(ErrorCode::in_use, "{} has that port, VLAN or tunnel already; choose another",
                    quote(holder->name));
    }
    if (interface.mtu > port->info().mtu) {
        return invalid("an MTU of {} is above the {} of port {}; lower it", interface.mtu,
                       port->info().mtu, quote(port->info().name));
    }
    return {};
}

Result<const Port*> Admission::port_under(const Interface& interface) const {
    if (std::holds_alternative<TunnelLink>(interface.link)) {
        return &tunnel_port();
    }
    const auto* vlan = std::get_if<VlanLink>(&interface.link);
    const Interface& carrier = vlan != nullptr ? *find_interface(vlan->parent) : interface;
    const auto* link = std::get_if<PortLink>(&carrier.link);
    if (link == nullptr) {
        return fail(ErrorCode::unsupported,
                    "{} is a VLAN, a tunnel or a bridge; give a port's interface as parent",
                    quote(carrier.name));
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
