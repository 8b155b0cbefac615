#include "controlplane/dvmrp/received_prunes.hpp"

#include "controlplane/dvmrp/counters.hpp"

namespace ramify::control::dvmrp {
namespace {

constexpr Duration probation = std::chrono::seconds(15);

}  // namespace

void ReceivedPrunes::remove_from(Peer peer, std::optional<Prefix> first, auto&& is_meant) {
    auto each = by_route_.lower_bound({peer, first, Key()});
    while (each != by_route_.end() && std::get<0>(*each) == peer && is_meant(std::get<1>(*each))) {
        remove(std::get<2>(*each++));
    }
}

ReceivedPrunes::ReceivedPrunes(Core& core, RouteTable& routes) : core_(core), routes_(routes) {
    // mrouted forgets its prunes when it turns to another router, and so never grafts them.
    routes.subordinate_left.connect([this](Peer peer, Prefix route) {
        remove_from(peer, route, [&](const auto& other) { return other == route; });
    });
}

void ReceivedPrunes::receive(const Neighbor& neighbor, const Prune& prune) {
    const Route* route = route_meant(neighbor, prune.subject);
    if (route == nullptr) {
        core_.refuse(neighbor.interface.link, counters::stray_prune, neighbor.peer.address);
        return;
    }
    const auto& [source, group, length] = prune.subject;
    const Prefix sources = length == 32 ? Prefix(source, 32) : route->prefix;
    add(neighbor, {group, neighbor.peer, sources}, route->prefix, prune.lifetime);
}

/// Null if that is in doubt, since a wrong guess would cut off other sources.
const Route* ReceivedPrunes::route_meant(const Neighbor& neighbor, const Subject& subject) const {
    std::vector<const Route*> routes = routes_.covering(Prefix(subject.source, 32));
    const auto depends = [&](const Route* route) { return route->is_dependent(neighbor); };
    const auto starts_there = [&](const Route* route) {
        return route->prefix.address() == subject.source;
    };
    std::erase_if(routes, [&](const Route* route) {
        // Any mask but a host's must be the route's own (section 3.5.2).
        return !(depends(route) || route->is_advertised_on(neighbor.interface)) ||
               (subject.length && subject.length != 32 && subject.length != route->prefix.length());
    });
    if (subject.length == 32 && std::ranges::any_of(routes, depends)) {
        return *std::ranges::find_if(routes, depends);
    }
    // mrouted names a route by its first address.
    if (const auto named = std::ranges::count_if(routes, starts_there);
        named > 0 && !subject.length) {
        return named == 1 ? *std::ranges::find_if(routes, starts_there) : nullptr;
    }
    return routes.empty() ? nullptr : routes.front();
}

void ReceivedPrunes::receive(const Neighbor& neighbor, const Graft& graft) {
    // With no mask, lifting too much costs another prune, and lifting too little starves a member.
    const auto& [source, group, length] = graft.subject;
    for (std::uint8_t each = length.value_or(0); each <= length.value_or(32); ++each) {
        remove({group, neighbor.peer, Prefix(source, each)});
    }
}

void ReceivedPrunes::receive(const Neighbor& neighbor, const rfc1075::NonMembership& report) {
    for (const auto& [group, hold_time] : report.groups) {
        add(neighbor, {group, neighbor.peer, std::nullopt}, std::nullopt, hold_time);
    }
}

void ReceivedPrunes::receive(const Neighbor& neighbor, const rfc1075::Cancellation& cancellation) {
    for (const Group group : cancellation.groups) {
        remove({group, neighbor.peer, std::nullopt});
    }
}

void ReceivedPrunes::forget(Peer peer) {
    remove_from(peer, std::nullopt, [](const auto&) { return true; });
}

std::optional<Duration> ReceivedPrunes::pruned_for(const RouteTable::Dependent& dependent,
                                                   Prefix sources, Group group) const {
    const auto& [peer, route] = dependent;
    const auto for_host = sources.is_single() ? time_left({group, peer, sources}) : std::nullopt;
    return std::max({time_left({group, peer, route->prefix}), for_host, pruned_for(peer, group)});
}

std::optional<Duration> ReceivedPrunes::pruned_for(Peer peer, Group group) const {
    return time_left({group, peer, std::nullopt});
}

std::optional<Duration> ReceivedPrunes::time_left(const Key& key) const {
    const auto found = prunes_.find(key);
    return found != prunes_.end() ? std::optional(found->second.expiry - core_.now())
                                  : std::nullopt;
}

void ReceivedPrunes::add(const Neighbor& neighbor, const Key& key, std::optional<Prefix> route,
                         Duration time) {
    if (!is_prunable(core_, key.group)) {
        return;
    }
    remove(key);
    if (prunes_.size() >= core_.config.dvmrp.max_prunes) {
        core_.refuse(neighbor.interface.link, counters::prune_limit, neighbor.peer.address);
        return;
    }
    State& state =
        prunes_.try_emplace(key, core_.scheduler, [this, key] { on_timer(key); }).first->second;
    state.route = route;
    state.expiry = core_.now() + time;
    state.timer.start(std::min(time, std::max(probation, 3 * core_.config.dvmrp.flash_interval)));
    by_route_.emplace(key.peer, route, key);
    core_.mroutes.refresh({key.sources.value_or(Prefix()), key.group});
}

/// A prune can overtake its sender's poison reverse, and mrouted would not repeat it. So it has a
/// while to become one from a subordinate.
void ReceivedPrunes::on_timer(const Key& key) {
    State& state = prunes_.at(key);
    const Route* route = state.route ? routes_.all().find(*state.route) : nullptr;
    const bool stands = !state.route || (route != nullptr && route->tree.has_subordinate(key.peer));
    if (stands && core_.now() < state.expiry) {
        state.timer.start(state.expiry - core_.now());
    } else {
        remove(key);
    }
}

void ReceivedPrunes::remove(Key key) {
    if (const auto prune = prunes_.extract(key)) {
        by_route_.erase({key.peer, prune.mapped().route, key});
        core_.mroutes.refresh({key.sources.value_or(Prefix()), key.group});
    }
}

}  // namespace ramify::control::dvmrp
