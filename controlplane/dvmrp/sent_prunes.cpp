#include "controlplane/dvmrp/sent_prunes.hpp"

#include <algorithm>

#include "controlplane/dvmrp/counters.hpp"
#include "controlplane/dvmrp/timers.hpp"

namespace ramify::control::dvmrp {
namespace {

using namespace std::chrono_literals;

/// The receiver's timer starts later than ours, and from a time rounded up.
constexpr Duration expiry_margin = 2s;
/// For a neighbour that would not notice this router's restart (appendix C).
constexpr Duration short_lifetime = 300s;
constexpr unsigned most_prune_doublings = 6;
constexpr unsigned most_graft_doublings = 4;
/// One route's change can bring a graft for every group, and a neighbour's socket holds few.
constexpr Duration graft_gap = 250us;
constexpr Duration review_delay = 100ms;
/// RFC 1075 has no acknowledgement, so a cancellation is simply sent this often.
constexpr unsigned cancellations = 3;

const Neighbor* upstream_of(const Route* route) {
    return route != nullptr && route->way ? route->way->neighbor : nullptr;
}

/// With no mask, an address stands for its longest match. This is `preferred`, unless a longer
/// route than `network` has taken that; then it is the first address that none has.
Address name_of(Prefix network, Address preferred, const PrefixMap<Route>& routes) {
    const auto is_longer = [&](const Route& route) {
        return route.prefix.length() > network.length();
    };
    if (routes.longest_match(preferred, is_longer) == nullptr) {
        return preferred;
    }
    Address address = network.address();
    while (const auto* taken = routes.longest_match(address, is_longer)) {
        address = Address((address.bits() | ~mask_of(taken->first.length())) + 1);
        if (!network.contains(address)) {
            return preferred;
        }
    }
    return address;
}

}  // namespace

SentPrunes::SentPrunes(Core& core, const Interfaces& interfaces, const RouteTable& routes,
                       const ReceivedPrunes& received, const LeafHoldDown& leaves)
    : core_(core),
      interfaces_(interfaces),
      routes_(routes),
      received_(received),
      leaves_(leaves),
      reviewing_(core.scheduler, [this] { review_non_membership(); }) {}

void SentPrunes::prune(Flow flow) {
    const Route* route = routes_.toward(Prefix(flow.source, 32));
    const Neighbor* upstream = upstream_of(route);
    const auto chosen = upstream != nullptr ? choose(flow, *route, *upstream) : std::nullopt;
    if (!chosen) {
        return;
    }
    const Key key = *chosen;
    if (!prunes_.contains(key) && prunes_.size() >= core_.config.dvmrp.max_prunes) {
        core_.refuse(upstream->interface.link, counters::prune_limit, flow.source);
        return;
    }
    const auto [place, is_new] =
        prunes_.try_emplace(key, core_.scheduler, [this, key] { on_timer(key); });
    State& state = place->second;
    const Time now = core_.now();
    if (is_new || state.grafting || now >= state.expiry) {
        by_sources_.emplace(key.sources, key);
        by_peer_.emplace(key.peer, key);
        state.subject = {flow.source, flow.group};
        if (key.sources && upstream->can(capability::netmask)) {
            state.subject.length = key.sources->length();
        }
        state.route = route->prefix;
        state.grafting = false;
        state.repeats = 0;
        state.expiry = now + lifetime(key, *upstream);
        state.timer.start(state.expiry - now + expiry_margin);
    } else if (now < state.quiet_until) {
        return;
    }
    const Duration pause =
        core_.config.dvmrp.prune_resend * (1U << std::min(state.repeats++, most_prune_doublings));
    state.quiet_until = now + core_.random_time(pause, pause * 5 / 4);

    const auto left = std::chrono::ceil<std::chrono::seconds>(state.expiry - now);
    if (key.sources) {
        upstream->interface.send(Packet{Prune{state.subject, left}}, key.peer.address);
    } else {
        upstream->interface.send(rfc1075::NonMembership{{{key.group, left}}}, key.peer.address);
    }
}

/// The widest prune that the neighbour understands and that starves nobody.
std::optional<SentPrunes::Key> SentPrunes::choose(Flow flow, const Route& route,
                                                  const Neighbor& upstream) {
    if (!is_prunable(core_, flow.group) || !upstream.can(capability::prune)) {
        return std::nullopt;
    }
    Key key{flow.group, std::nullopt, upstream.peer};
    if (!upstream.interface.is_rfc1075()) {
        key.sources = route.prefix;
    }
    if (!is_wanted(key, upstream)) {
        return key;
    }
    key.sources = Prefix(flow.source, 32);
    return upstream.can(capability::netmask) ? std::optional(key) : std::nullopt;
}

/// No longer than any prune that it stands on (section 3.5.4).
Duration SentPrunes::lifetime(const Key& key, const Neighbor& upstream) {
    const DvmrpSettings& settings = core_.config.dvmrp;
    Duration longest = settings.prune_lifetime;
    if (!upstream.can(capability::generation_id)) {
        longest =
            std::min(longest, key.sources ? short_lifetime : rfc1075::neighbor_timeout(settings));
    }
    Duration time = core_.random_time(longest / 2, longest);
    if (key.sources) {
        for (const RouteTable::Dependent& each : routes_.dependents(*key.sources)) {
            time =
                std::min(time, received_.pruned_for(each, *key.sources, key.group).value_or(time));
        }
    } else {
        for (const Peer peer : served_by(upstream)) {
            time = std::min(time, received_.pruned_for(peer, key.group).value_or(time));
        }
    }
    return std::max<Duration>(std::chrono::floor<std::chrono::seconds>(time), 1s);
}

bool SentPrunes::is_wanted(const Key& key, const Neighbor& upstream) {
    const Traffic traffic{key.sources.value_or(Prefix()), key.group, upstream.interface.link};
    if (key.sources) {
        return core_.mroutes.is_wanted(traffic);
    }
    // A non-membership report names no source, so it speaks for every route through the neighbour.
    const auto wants = [&](Peer peer) { return !received_.pruned_for(peer, key.group); };
    const auto is_member = [&](const MemberTable::Members& members) {
        return members.link != &traffic.input;
    };
    return core_.mroutes.is_wanted(traffic) ||
           core_.domains.is_wanted_beyond(traffic.input.settings.domain(), key.group) ||
           leaves_.has_doubt_beyond(upstream.interface) ||
           std::ranges::any_of(core_.members.of(key.group), is_member) ||
           std::ranges::any_of(served_by(upstream), wants);
}

/// The routers that depend on this one for some network behind `upstream`.
const std::set<Peer>& SentPrunes::served_by(const Neighbor& upstream) {
    if (std::exchange(served_revision_, routes_.revision()) != routes_.revision()) {
        served_.clear();
    }
    const auto [served, is_new] = served_.try_emplace(upstream.peer);
    if (!is_new) {
        return served->second;
    }
    for (const Offer& from_upstream : upstream.offers) {
        const Route* route = routes_.all().find(from_upstream.advert.prefix);
        if (upstream_of(route) == &upstream) {
            for (const RouteTable::Dependent& dependent : routes_.dependents(route->prefix)) {
                served->second.insert(dependent.peer);
            }
        }
    }
    return served->second;
}

void SentPrunes::review(const Scope& scope) {
    const auto is_inside = [&](const std::optional<Prefix>& sources) {
        return sources && scope.sources.contains(*sources);
    };
    if (const auto group = scope.group) {
        for (auto each = prunes_.lower_bound({*group, std::nullopt});
             each != prunes_.end() && each->first.group == *group && !each->first.sources; ++each) {
            review(each->first, false);
        }
        for (auto each = prunes_.lower_bound({*group, scope.sources});
             each != prunes_.end() && each->first.group == *group && is_inside(each->first.sources);
             ++each) {
            review(each->first, false);
        }
        return;
    }
    for (auto each = by_sources_.lower_bound({scope.sources, Key()});
         each != by_sources_.end() && is_inside(each->first); ++each) {
        review(each->second, true);
    }
    if (!by_sources_.empty() && !by_sources_.begin()->first) {
        reviewing_.start_within(review_delay);
    }
}

/// Any route may bear on any non-membership report, so this runs once for many changes.
void SentPrunes::review_non_membership() {
    for (auto each = by_sources_.begin(); each != by_sources_.end() && !each->first; ++each) {
        review(each->second, true);
    }
}

void SentPrunes::review(const Key& key, bool is_one_of_many) {
    State& state = prunes_.at(key);
    if (state.grafting) {
        return;
    }
    const Neighbor& neighbor = *find_neighbor(interfaces_, key.peer);
    const Route* route = key.sources ? routes_.toward(*key.sources) : nullptr;
    // The old neighbour may never hear that we left it, if the route comes back soon enough.
    const bool has_moved =
        key.sources && (upstream_of(route) != &neighbor || route->prefix != state.route);
    if (!has_moved && !is_wanted(key, neighbor)) {
        return;
    }
    state.grafting = true;
    state.repeats = 0;
    if (is_one_of_many) {
        next_turn_ = std::max(next_turn_, core_.now());
        state.timer.start(std::exchange(next_turn_, next_turn_ + graft_gap) - core_.now());
    } else {
        send_graft(key, state);
    }
}

void SentPrunes::send_graft(const Key& key, State& state) {
    const Interface& interface = interfaces_.at(key.peer.link);
    if (key.sources) {
        if (!state.subject.length) {
            state.subject.source = name_of(state.route, state.subject.source, routes_.all());
        }
        interface.send(Packet{Graft{state.subject}}, key.peer.address);
    } else {
        interface.send(rfc1075::Cancellation{{key.group}}, key.peer.address);
    }
    state.timer.start(core_.config.dvmrp.graft_resend *
                      (1U << std::min(state.repeats++, most_graft_doublings)));
}

void SentPrunes::on_timer(const Key& key) {
    State& state = prunes_.at(key);
    const bool is_done = !key.sources && state.repeats >= cancellations;
    if (state.grafting && !is_done && core_.now() < state.expiry + expiry_margin) {
        send_graft(key, state);
    } else {
        remove(key);
    }
}

void SentPrunes::receive(const Neighbor& neighbor, const GraftAck& ack) {
    const auto& [source, group, length] = ack.subject;
    for (std::uint8_t each = length.value_or(0); each <= length.value_or(32); ++each) {
        const auto found = prunes_.find({group, Prefix(source, each), neighbor.peer});
        if (found != prunes_.end() && found->second.grafting && found->second.repeats > 0 &&
            found->second.subject.source == source) {
            remove(found->first);
        }
    }
}

void SentPrunes::doubt(Peer peer) {
    for (const Key& key : keys_of(peer)) {
        if (State& state = prunes_.at(key); !state.grafting) {
            state.repeats = 0;
            state.quiet_until = core_.now();
        }
    }
}

bool SentPrunes::forget(Peer peer) {
    const std::vector<Key> keys = keys_of(peer);
    for (const Key& key : keys) {
        remove(key);
    }
    served_.erase(peer);
    return !keys.empty();
}

bool SentPrunes::covers(Flow flow) const {
    const Route* route = routes_.toward(Prefix(flow.source, 32));
    const Neighbor* upstream = upstream_of(route);
    const auto holds = [&](std::optional<Prefix> sources) {
        const auto found = prunes_.find({flow.group, sources, upstream->peer});
        return found != prunes_.end() && !found->second.grafting;
    };
    return upstream != nullptr &&
           (holds(route->prefix) || holds(Prefix(flow.source, 32)) || holds(std::nullopt));
}

void SentPrunes::remove(Key key) {
    prunes_.erase(key);
    by_sources_.erase({key.sources, key});
    by_peer_.erase({key.peer, key});
}

std::vector<SentPrunes::Key> SentPrunes::keys_of(Peer peer) const {
    std::vector<Key> keys;
    for (auto each = by_peer_.lower_bound({peer, Key()});
         each != by_peer_.end() && each->first == peer; ++each) {
        keys.push_back(each->second);
    }
    return keys;
}

}  // namespace ramify::control::dvmrp
