#include "controlplane/dvmrp/route_table.hpp"

#include <algorithm>

#include "controlplane/dvmrp/counters.hpp"
#include "controlplane/dvmrp/timers.hpp"

namespace ramify::control::dvmrp {
namespace {

/// The feasibility condition of Garcia-Luna-Aceves: a neighbour that is nearer to the network than
/// this router has ever been does not reach it through this router.
bool is_loop_free(const Route& route, const Way& way) {
    return way.neighbor == nullptr ||
           route.offer_of(*way.neighbor)->advert.metric < route.lowest_metric;
}

/// Section 3.4.8 lets only the same neighbour, with the same metric, end a hold-down early.
bool may_end(const HoldDown& hold_down, const Route& route) {
    const auto is_back = [&](const auto& offer) {
        const auto way = Way::by(*offer);
        return way && offer->from->peer == hold_down.neighbor && way->metric == hold_down.metric;
    };
    return route.way &&
           (hold_down.yields || !route.attached.empty() || route.way->interface == nullptr ||
            std::ranges::any_of(route.offers, is_back));
}

}  // namespace

void RouteTable::attach(Interface& interface, std::vector<Prefix> subnets) {
    const std::vector<Prefix> earlier = std::exchange(interface.subnets, std::move(subnets));
    for (const Prefix subnet : interface.subnets) {
        if (!std::ranges::binary_search(earlier, subnet)) {
            Route& route = routes_.emplace(subnet, subnet);
            route.attached.push_back(&interface);
            reconsider(route);
        }
    }
    for (const Prefix subnet : earlier) {
        if (!std::ranges::binary_search(interface.subnets, subnet)) {
            Route& route = *routes_.find(subnet);
            std::erase(route.attached, &interface);
            reconsider(route);
        }
    }
}

void RouteTable::import(Prefix sources, std::optional<std::uint8_t> metric) {
    Route& route = routes_.emplace(sources, sources);
    route.imported = metric;
    reconsider(route);
}

void RouteTable::learn(Neighbor& neighbor, const Advert& advert) {
    const Link& link = neighbor.interface.link;
    const bool imported = passes(link.settings.dvmrp.import_filter, advert.prefix);
    if (!imported && advert.reach == Reach::reachable) {
        Core::count(link, counters::route_filtered);
    }
    // A filtered offer is kept only beside others, where it still decides who forwards.
    Route* route = routes_.find(advert.prefix);
    if (route == nullptr) {
        if (advert.reach == Reach::unreachable || !imported) {
            return;
        }
        if (routes_.size() >= core_.config.dvmrp.max_routes) {
            core_.refuse(link, counters::route_limit, neighbor.peer.address);
            return;
        }
        route = &routes_.emplace(advert.prefix, advert.prefix);
    }
    auto known = std::ranges::find(route->offers, &neighbor, &Offer::from);
    if (advert.reach == Reach::unreachable) {
        if (known != route->offers.end()) {
            drop(*route, *known);
        }
        return;
    }
    if (known == route->offers.end()) {
        const Offer blank{.imported = imported, .from = &neighbor};
        known = route->offers.insert(known, neighbor.offers.insert(neighbor.offers.end(), blank));
    }
    Offer& offer = **known;
    offer.heard = core_.now();
    neighbor.offers.splice(neighbor.offers.end(), neighbor.offers, *known);
    neighbor.offer_timeout.start_within(time_left(offer));
    if (std::exchange(offer.advert, advert) != advert) {
        reconsider(*route);
    }
}

void RouteTable::age(Neighbor& neighbor) {
    while (!neighbor.offers.empty()) {
        const Offer& oldest = neighbor.offers.front();
        if (const Duration left = time_left(oldest); left > Duration::zero()) {
            neighbor.offer_timeout.start(left);
            return;
        }
        drop(*routes_.find(oldest.advert.prefix), neighbor.offers.begin());
    }
}

void RouteTable::forget(Neighbor& neighbor) {
    while (!neighbor.offers.empty()) {
        drop(*routes_.find(neighbor.offers.front().advert.prefix), neighbor.offers.begin());
    }
}

const Route* RouteTable::toward(Prefix sources) const {
    const auto* match =
        routes_.longest_match(sources, [](const Route& route) { return route.way.has_value(); });
    return match != nullptr ? &match->second : nullptr;
}

std::vector<const Route*> RouteTable::covering(Prefix sources) const {
    std::vector<const Route*> routes;
    routes_.longest_match(sources, [&](const Route& route) {
        if (route.way) {
            routes.push_back(&route);
        }
        return false;
    });
    return routes;
}

std::vector<RouteTable::Dependent> RouteTable::dependents(Prefix sources) const {
    std::vector<Dependent> dependents;
    std::set<Peer> have_longer;
    const std::vector<const Route*> routes = covering(sources);
    for (const Route* route : routes) {
        for (const Peer peer : route->tree.subordinates) {
            if (!have_longer.contains(peer)) {
                dependents.push_back({peer, route});
            }
        }
        if (route != routes.back()) {
            have_longer.insert(route->tree.informed.begin(), route->tree.informed.end());
        }
    }
    return dependents;
}

/// The longest route that anybody advertises on the link decides.
bool RouteTable::is_foreign(Prefix sources, const Interface& interface) const {
    const auto is_taken = [&](const Route& route) {
        return std::ranges::binary_search(route.tree.foreign, interface.link.id);
    };
    const auto* match = routes_.longest_match(sources, [&](const Route& route) {
        return is_taken(route) || route.is_advertised_on(interface);
    });
    return match != nullptr && is_taken(match->second);
}

Duration RouteTable::time_left(const Offer& offer) const {
    const DvmrpSettings& settings = core_.config.dvmrp;
    const Duration lifetime = offer.from->interface.is_rfc1075()
                                  ? rfc1075::expiration_timeout(settings)
                                  : settings.route_timeout;
    return offer.heard + lifetime - core_.now();
}

void RouteTable::drop(Route& route, std::list<Offer>::iterator offer) {
    Neighbor& neighbor = *offer->from;
    std::erase(route.offers, offer);
    neighbor.offers.erase(offer);
    reconsider(route);
}

void RouteTable::reconsider(Route& route) {
    const bool was_held = route.hold_down != nullptr;
    const std::optional<Way> earlier = std::exchange(route.way, route.best_way());
    if (was_held && may_end(*route.hold_down, route)) {
        route.hold_down.reset();
    } else if (!was_held && earlier && !route.still_has(*earlier) &&
               !(route.way && is_loop_free(route, *route.way))) {
        hold_down(route, *earlier);
    }
    if (route.way && !route.hold_down) {
        route.lowest_metric = std::min(route.lowest_metric, route.way->metric);
    }

    if (earlier && earlier->neighbor != nullptr &&
        (!route.way || route.way->interface != earlier->interface)) {
        route.former_input = earlier->interface->link.id;
    }
    update_tree(route);
    if (route.way && !earlier) {
        found(route.prefix);
    }
    if (route.way != earlier || was_held != (route.hold_down != nullptr)) {
        advert_changed(route.prefix);
    }
    if (!route.way && !route.hold_down && route.offers.empty()) {
        routes_.erase(route.prefix);
    }
}

void RouteTable::update_tree(Route& route) {
    const Tree earlier = std::exchange(route.tree, route.find_tree());
    if (route.tree == earlier) {
        return;
    }
    ++revision_;
    core_.mroutes.refresh({route.prefix});
    for (const Peer peer : earlier.subordinates) {
        if (!route.tree.has_subordinate(peer)) {
            subordinate_left(peer, route.prefix);
        }
    }
}

void RouteTable::hold_down(Route& route, const Way& lost) {
    const bool yields = lost.interface != nullptr && lost.interface->is_rfc1075();
    if (yields && route.way) {
        return;
    }
    route.hold_down =
        std::make_unique<HoldDown>(core_.scheduler, [this, &route] { end_hold_down(route); });
    route.hold_down->neighbor = lost.neighbor != nullptr ? lost.neighbor->peer : Peer();
    route.hold_down->metric = lost.metric;
    route.hold_down->yields = yields;
    const DvmrpSettings& settings = core_.config.dvmrp;
    route.hold_down->timer.start(yields ? rfc1075::garbage_timeout(settings) -
                                              rfc1075::expiration_timeout(settings)
                                        : settings.hold_down);
}

void RouteTable::end_hold_down(Route& route) {
    route.hold_down.reset();
    route.lowest_metric = Route::no_metric;
    advert_changed(route.prefix);
    reconsider(route);
}

}  // namespace ramify::control::dvmrp
