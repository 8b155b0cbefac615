#include "controlplane/core/link.hpp"

#include <algorithm>

namespace ramify::control {
namespace {

std::vector<Address> addresses_of(const Link& link) {
    std::vector<Address> addresses;
    addresses.reserve(link.entry.addresses.size() + 1);
    for (const InterfaceAddress& each : link.entry.addresses) {
        addresses.push_back(each.address);
    }
    if (const TunnelLink* tunnel = link.tunnel()) {
        addresses.push_back(tunnel->local);
    }
    return addresses;
}

}  // namespace

Address Link::address() const {
    if (!entry.addresses.empty()) {
        return entry.addresses.front().address;
    }
    return tunnel() != nullptr ? tunnel()->local : Address();
}

bool Link::has_address(Address address) const {
    return std::ranges::count(entry.addresses, address, &InterfaceAddress::address) != 0 ||
           (tunnel() != nullptr && tunnel()->local == address);
}

bool Link::is_on_link(Address address) const {
    const auto is_single = [](InterfaceAddress own) { return own.subnet().is_single(); };
    const auto is_near = [&](InterfaceAddress own) { return own.subnet().contains(address); };
    const auto holds = [&](Prefix subnet) { return subnet.contains(address); };
    return tunnel() != nullptr || std::ranges::all_of(entry.addresses, is_single) ||
           std::ranges::any_of(entry.addresses, is_near) ||
           std::ranges::any_of(settings.dvmrp.subnets, holds);
}

bool Link::passes(Group group) const {
    return !is_bounded(entry.boundaries, group) && ramify::passes(entry.group_filter, group);
}

void LinkTable::set(Interface entry, bool up) {
    auto found = links_.find(entry.name);
    if (found == links_.end()) {
        Link link{.id = LinkId{++last_id_}, .settings = config_.settings_for(entry.name)};
        found = links_.emplace(entry.name, std::move(link)).first;
    }
    Link& link = found->second;
    if (link.entry == entry && link.up == up) {
        return;
    }
    unindex(link);
    link.entry = std::move(entry);
    link.up = up;
    index(link);
    changed(link);
}

void LinkTable::remove(const std::string& name) {
    const auto found = links_.find(name);
    if (found != links_.end()) {
        set(found->second.entry, false);
        removed(found->second);
        unindex(found->second);
        links_.erase(found);
    }
}

const Link* LinkTable::find(std::string_view name) const {
    const auto found = links_.find(name);
    return found != links_.end() ? &found->second : nullptr;
}

const Link* LinkTable::find_tunnel(Address local, Address remote) const {
    for (auto [each, end] = own_.equal_range(local); each != end; ++each) {
        const TunnelLink* tunnel = each->second->tunnel();
        if (tunnel != nullptr && tunnel->local == local && tunnel->remote == remote) {
            return each->second;
        }
    }
    return nullptr;
}

void LinkTable::index(const Link& link) {
    for (const Address address : addresses_of(link)) {
        own_.emplace(address, &link);
    }
}

void LinkTable::unindex(const Link& link) {
    for (const Address address : addresses_of(link)) {
        for (auto [each, end] = own_.equal_range(address); each != end;) {
            each = each->second == &link ? own_.erase(each) : std::next(each);
        }
    }
}

}  // namespace ramify::control
