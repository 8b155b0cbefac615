#include "controlplane/dvmrp/received_prunes.hpp"

#include "controlplane/dvmrp/counters.hpp"

namespace ramify::control::dvmrp {

void ReceivedPrunes::remove_from(Peer peer, std::optional<Prefix> first, auto&& is_meant) {
    auto each = by_route_.lower_bound({peer, first, Key()});
    while (each != by_route_.end() && std::get<0>(*each) == peer && is_meant(std::get<1>(*each))) {
        remove(std::get<2>(*each++));
    }
}

ReceivedPrunes::ReceivedPrunes(Core& core, RouteTable& routes) : core_(core), routes_(routes) {
    routes.dependent_left.connect([this](const Neighbor& neighbor, Prefix route) {
        remove_from(neighbor.peer, route, [&](const auto& other) { return other == route; });
    });
}

void ReceivedPrunes::receive(const Neighbor& neighbor, const Prune& prune) {
    const auto& [source, group, length] = prune.subject;
    // Any mask but a host's must be the route's own (section 3.5.2). With none, mrouted names the
    // route's first address, which a longer route may hold as well.
    const bool is_host = length == 32;
    const auto* match = routes_.all().longest_match(source, [&](const Route& route) {
        return route.is_dependent(neighbor) &&
               (is_host || !prune.subject.length || prune.subject.length == route.prefix.length());
    });
    if (match == nullptr) {
        // Ordinary while a poison reverse waits for its flash update, so not worth a warning.
        Core::count(neighbor.interface.link, counters::not_dependent);
        return;
    }
    const Prefix sources = is_host ? Prefix(source, 32) : match->first;
    add(neighbor, {group, neighbor.peer, sources}, match->first, prune.lifetime);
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

std::optional<Duration> ReceivedPrunes::pruned_for(Peer peer, const Route& route, Prefix sources,
                                                   Group group) const {
    return std::max({time_left({group, peer, route.prefix}), time_left({group, peer, sources}),
                     pruned_for(peer, group)});
}

std::optional<Duration> ReceivedPrunes::pruned_for(Peer peer, Group group) const {
    return time_left({group, peer, std::nullopt});
}

std::optional<Duration> ReceivedPrunes::time_left(const Key& key) const {
    const auto found = prunes_.find(key);
    return found != prunes_.end() ? std::optional(found->second.expiry.remaining()) : std::nullopt;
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
        prunes_.try_emplace(key, core_.scheduler, [this, key] { remove(key); }).first->second;
    state.route = route;
    state.expiry.start(time);
    by_route_.emplace(key.peer, route, key);
    core_.mroutes.refresh({key.sources.value_or(Prefix()), key.group});
}

void ReceivedPrunes::remove(Key key) {
    if (const auto prune = prunes_.extract(key)) {
        by_route_.erase({key.peer, prune.mapped().route, key});
        core_.mroutes.refresh({key.sources.value_or(Prefix()), key.group});
    }
}

}  // namespace ramify::control::dvmrp
