#pragma once

#include "controlplane/core/prefix_map.hpp"
#include "controlplane/dvmrp/route.hpp"

namespace ramify::control::dvmrp {

/// The distance-vector table that both versions share (section 3.4). Each change costs time for
/// the routes that it names, and for no others.
class RouteTable {
public:
    explicit RouteTable(Core& core) : core_(core) {}

    /// Makes these the networks that are on an interface's link.
    void attach(Interface& interface, std::vector<Prefix> subnets);
    /// Another domain has these sources, or with no metric, has them no more.
    void import(Prefix sources, std::optional<std::uint8_t> metric);
    void learn(Neighbor& neighbor, const Advert& advert);
    /// Drops what the neighbour has not said again in time.
    void age(Neighbor& neighbor);
    void forget(Neighbor& neighbor);

    /// The longest route that has a way back to all of `sources`, or null.
    const Route* toward(Prefix sources) const;
    /// All that have, the longest first.
    std::vector<const Route*> covering(Prefix sources) const;

    struct Dependent {
        Peer peer;
        const Route* route = nullptr;
    };
    /// The routers that look to this one for `sources`, each with the route by which it does. One
    /// that a filter keeps from a longer route goes by a shorter one, such as the default.
    std::vector<Dependent> dependents(Prefix sources) const;
    /// Whether `sources` are another router's to forward onto a link.
    bool is_foreign(Prefix sources, const Interface& interface) const;

    Duration time_left(const Offer& offer) const;
    const PrefixMap<Route>& all() const { return routes_; }
    /// Differs after any change.
    std::uint64_t revision() const { return revision_; }

    /// What the router says of a route has changed.
    Signal<Prefix> advert_changed;
    /// A route that had no way back has one.
    Signal<Prefix> found;
    /// A neighbour no longer depends on this router for a route, or another router serves it now.
    Signal<Peer, Prefix> subordinate_left;

private:
    void drop(Route& route, std::list<Offer>::iterator offer);
    void reconsider(Route& route);
    void update_tree(Route& route);
    void hold_down(Route& route, const Way& lost);
    void end_hold_down(Route& route);

    Core& core_;
    PrefixMap<Route> routes_;
    std::uint64_t revision_ = 0;
};

}  // namespace ramify::control::dvmrp
