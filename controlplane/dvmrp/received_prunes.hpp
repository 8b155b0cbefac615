#pragma once

#include <set>

#include "controlplane/dvmrp/route_table.hpp"

namespace ramify::control::dvmrp {

/// The traffic that routers downstream have asked not to be sent (sections 3.5.3 and 3.6.2).
class ReceivedPrunes {
public:
    struct Key {
        Group group;
        Peer peer;
        /// A route's network or one host in it. None for all, as in RFC 1075.
        std::optional<Prefix> sources;

        auto operator<=>(const Key&) const = default;
    };
    struct State {
        State(Scheduler& scheduler, std::function<void()> on_end)
            : timer(scheduler, std::move(on_end)) {}

        std::optional<Prefix> route;  ///< It ends when the neighbour no longer depends on this.
        Time expiry;
        Timer timer;
    };

    ReceivedPrunes(Core& core, RouteTable& routes);

    void receive(const Neighbor& neighbor, const Prune& prune);
    void receive(const Neighbor& neighbor, const Graft& graft);
    void receive(const Neighbor& neighbor, const rfc1075::NonMembership& report);
    void receive(const Neighbor& neighbor, const rfc1075::Cancellation& cancellation);
    void forget(Peer peer);

    /// For how much longer a dependent wants nothing from `sources`. None if it does want some.
    std::optional<Duration> pruned_for(const RouteTable::Dependent& dependent, Prefix sources,
                                       Group group) const;
    /// The same, for all sources.
    std::optional<Duration> pruned_for(Peer peer, Group group) const;
    const std::map<Key, State>& all() const { return prunes_; }

private:
    using ByRoute = std::tuple<Peer, std::optional<Prefix>, Key>;

    const Route* route_meant(const Neighbor& neighbor, const Subject& subject) const;
    std::optional<Duration> time_left(const Key& key) const;
    void add(const Neighbor& neighbor, const Key& key, std::optional<Prefix> route, Duration time);
    void on_timer(const Key& key);
    void remove(Key key);
    /// Removes `peer`'s prunes, from those of route `first` on, for as long as `is_meant`.
    void remove_from(Peer peer, std::optional<Prefix> first, auto&& is_meant);

    Core& core_;
    const RouteTable& routes_;
    std::map<Key, State> prunes_;
    std::set<ByRoute> by_route_;
};

/// Only reverse path multicasting prunes, and not the groups that are everywhere.
inline bool is_prunable(const Core& core, Group group) {
    return core.config.dvmrp.algorithm == Algorithm::rpm && !core.is_pervasive(group);
}

}  // namespace ramify::control::dvmrp
