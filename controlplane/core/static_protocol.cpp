#include "controlplane/core/static_protocol.hpp"

namespace ramify::control {
namespace {

bool is_static(const Link& link) {
    return link.settings.protocol == ProtocolKind::static_rpf;
}

bool is_central(const Link& link) {
    return link.settings.protocol == ProtocolKind::central;
}

}  // namespace

StaticProtocol::StaticProtocol(Core& core) : core_(core) {
    core.mroutes.add(*this);
    core.links.changed.connect([this](const Link& link) { set_subnets(link); });
}

void StaticProtocol::set_rpf_routes(const std::vector<RpfRoute>& routes) {
    PrefixMap<std::string> table;
    for (const RpfRoute& route : routes) {
        table.emplace(route.prefix, route.interface);
        if (const std::string* old = rpf_routes_.find(route.prefix);
            old == nullptr || *old != route.interface) {
            core_.mroutes.refresh({route.prefix});
        }
        rpf_routes_.erase(route.prefix);
    }
    for (const Prefix gone : rpf_routes_ | std::views::keys) {
        core_.mroutes.refresh({gone});
    }
    rpf_routes_ = std::move(table);
    core_.domains.changed();
}

void StaticProtocol::for_each_route(
    const std::function<void(Prefix, Distance, const Link&)>& visit) const {
    const auto offer = [&](Prefix sources, const std::string& name, bool is_remote) {
        if (const Link* link = core_.links.find(name);
            link != nullptr && link->up && is_static(*link)) {
            visit(sources, {.is_remote = is_remote}, *link);
        }
    };
    for (const auto& [prefix, name] : rpf_routes_) {
        offer(prefix, name, true);
    }
    for (const auto& [subnet, names] : subnets_) {
        // No host sends from the router's own /32, or from a tunnel.
        if (!subnet.is_single() && core_.links.find(*names.begin())->tunnel() == nullptr) {
            offer(subnet, *names.begin(), false);
        }
    }
}

std::optional<Upstream> StaticProtocol::upstream(Address source) const {
    const auto is_up = [&](const std::string& name) {
        const Link* link = core_.links.find(name);
        return link != nullptr && link->up;
    };
    const auto* route = rpf_routes_.longest_match(source, is_up);
    const auto* subnet = subnets_.longest_match(source);
    // A source behind a central link is the gateway's. No shorter prefix may stand in, since an
    // (S,G) route from here would hide the gateway's shared tree from that source.
    if (route != nullptr &&
        (subnet == nullptr || route->first.length() >= subnet->first.length())) {
        const Link* link = core_.links.find(route->second);
        return is_central(*link) ? std::nullopt : std::optional(Upstream{route->first, link});
    }
    if (subnet != nullptr) {
        for (const std::string& name : subnet->second) {
            if (const Link* link = core_.links.find(name); !is_central(*link)) {
                return Upstream{subnet->first, link};
            }
        }
    }
    return std::nullopt;
}

void StaticProtocol::add_outputs(const Traffic& traffic, Outputs& outputs) const {
    // A second port on the source's own LAN would send its packets round and round.
    const auto* home = subnets_.longest_match(
        traffic.sources, [&](const auto& links) { return links.contains(traffic.input.name()); });
    for (const auto& [link, filter] : core_.members.of(traffic.group)) {
        if (is_static(*link) && filter.wants_any(traffic.sources) &&
            (home == nullptr || !home->second.contains(link->name()))) {
            outputs.add(*link);
        }
    }
}

void StaticProtocol::set_subnets(const Link& link) {
    if (const auto old = addresses_.extract(link.id)) {
        for (const InterfaceAddress address : old.mapped()) {
            std::set<std::string>& links = subnets_.emplace(address.subnet());
            links.erase(link.name());
            if (links.empty()) {
                subnets_.erase(address.subnet());
            }
        }
    }
    if (link.up && (is_static(link) || is_central(link))) {
        addresses_[link.id] = link.entry.addresses;
        for (const InterfaceAddress address : link.entry.addresses) {
            subnets_.emplace(address.subnet()).insert(link.name());
        }
    }
}

}  // namespace ramify::control
