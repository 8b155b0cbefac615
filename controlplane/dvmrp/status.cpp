#include "controlplane/dvmrp/status.hpp"

#include "controlplane/dvmrp/router.hpp"

namespace ramify::control::dvmrp {
namespace {

RouteState state_of(const Route& route) {
    if (route.hold_down && !route.hold_down->yields) {
        return RouteState::hold_down;
    }
    if (!route.way) {
        return RouteState::unreachable;
    }
    if (route.way->interface == nullptr) {
        return RouteState::imported;
    }
    return route.way->neighbor != nullptr ? RouteState::learned : RouteState::connected;
}

std::vector<BranchStatus> branches_of(const Route& route) {
    const auto dominant = route.dominant();
    std::map<std::string, BranchStatus> branches;
    for (const auto& offer : route.offers) {
        const Interface& interface = offer->from->interface;
        if (route.way && route.way->interface == &interface) {
            continue;
        }
        BranchStatus& branch = branches[interface.link.name()];
        branch.interface = interface.link.name();
        if (const auto other = dominant.find(interface.link.id); other != dominant.end()) {
            branch.forwarder = other->second->from->peer.address;
        }
        if (offer->advert.reach == Reach::dependent) {
            branch.dependents.push_back(offer->from->peer.address);
        }
    }
    const auto values = branches | std::views::values;
    return {values.begin(), values.end()};
}

RouteStatus status_of(const Router& router, const Route& route) {
    RouteStatus status{
        .prefix = route.prefix, .state = state_of(route), .branches = branches_of(route)};
    if (const auto& way = route.way) {
        status.metric = way->metric;
        status.interface = way->interface != nullptr ? way->interface->link.name() : "";
        if (way->neighbor != nullptr) {
            status.neighbor = way->neighbor->peer.address;
            status.expires = router.routes().time_left(*route.offer_of(*way->neighbor));
        }
    }
    if (route.hold_down) {
        status.expires = route.hold_down->timer.remaining();
    }
    return status;
}

/// The entries of `table` from the first group after `after` on.
template <class Key, class State>
auto from_next_group(const std::map<Key, State>& table, std::optional<Group> after) {
    const Group first = after ? Group(Address(after->address().bits() + 1)) : Group();
    return std::ranges::subrange(table.lower_bound(Key{.group = first}), table.end());
}

}  // namespace

std::vector<InterfaceStatus> list_interfaces(const Router& router) {
    std::vector<InterfaceStatus> list;
    for (const Interface& each : router.interfaces() | std::views::values) {
        list.push_back({each.link.name(), each.running, each.own_address(), each.settings().version,
                        each.settings().metric, each.generation_id, each.neighbors.size()});
    }
    return list;
}

std::vector<NeighborStatus> list_neighbors(const Router& router) {
    std::vector<NeighborStatus> list;
    for (const Interface& interface : router.interfaces() | std::views::values) {
        for (const auto& [address, each] : interface.neighbors) {
            list.push_back({
                .interface = interface.link.name(),
                .address = address,
                .version = interface.is_rfc1075()
                               ? "1"
                               : fmt::format("{}.{}", each.version.major, each.version.minor),
                .two_way = each.two_way,
                .prunes = each.can(capability::prune),
                .generation_id = each.generation_id,
                .routes = each.offers.size(),
                .uptime = router.now() - each.since,
                .expires = each.timeout.remaining(),
            });
        }
    }
    return list;
}

std::vector<RouteStatus> list_routes(const Router& router, std::optional<Prefix> after,
                                     std::size_t count) {
    const auto& routes = router.routes().all();
    std::vector<RouteStatus> list;
    for (auto route = after ? routes.upper_bound(*after) : routes.begin();
         route != routes.end() && list.size() < count; ++route) {
        list.push_back(status_of(router, route->second));
    }
    return list;
}

std::vector<PruneStatus> list_prunes(const Router& router, std::optional<Group> after,
                                     std::size_t count) {
    const auto name_of = [&](Peer peer) { return router.interfaces().at(peer.link).link.name(); };
    auto received = from_next_group(router.received_prunes().all(), after);
    auto sent = from_next_group(router.sent_prunes().all(), after);
    std::vector<PruneStatus> list;
    for (; count > 0 && !(received.empty() && sent.empty()); --count) {
        const bool is_sent_first =
            received.empty() ||
            (!sent.empty() && sent.front().first.group < received.front().first.group);
        const Group group = is_sent_first ? sent.front().first.group : received.front().first.group;
        for (; !received.empty() && received.front().first.group == group; received.advance(1)) {
            const auto& [key, state] = received.front();
            list.push_back({group, key.sources, PruneState::received, name_of(key.peer),
                            key.peer.address, state.expiry - router.now()});
        }
        for (; !sent.empty() && sent.front().first.group == group; sent.advance(1)) {
            const auto& [key, state] = sent.front();
            const Duration left = std::max(state.expiry - router.now(), Duration::zero());
            list.push_back({group, key.sources,
                            state.grafting ? PruneState::grafting : PruneState::sent,
                            name_of(key.peer), key.peer.address,
                            state.grafting ? state.timer.remaining() : left});
        }
    }
    return list;
}

Usage usage_of(const Router& router) {
    return {router.routes().all().size(), router.received_prunes().all().size(),
            router.sent_prunes().all().size()};
}

}  // namespace ramify::control::dvmrp
