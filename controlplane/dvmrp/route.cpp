#include "controlplane/dvmrp/route.hpp"

#include <algorithm>

namespace ramify::control::dvmrp {
namespace {

auto rank_of(const Way& way) {
    const bool is_learned = way.neighbor != nullptr;
    return std::tuple(is_learned || way.interface == nullptr, way.metric,
                      is_learned ? way.neighbor->peer.address : Address(),
                      way.interface != nullptr ? way.interface->link.id : LinkId{});
}

}  // namespace

std::optional<Way> Way::by(const Offer& offer) {
    const Interface& interface = offer.from->interface;
    const unsigned metric = offer.advert.metric + interface.settings().metric;
    if (offer.advert.reach != Reach::reachable || !offer.imported || !interface.running ||
        metric >= offer.advert.infinity) {
        return std::nullopt;
    }
    return Way{&interface, offer.from, static_cast<std::uint8_t>(metric), offer.advert.infinity};
}

Way Way::onto(const Interface& interface) {
    return {&interface, nullptr, interface.settings().metric,
            interface.is_rfc1075() ? interface.settings().infinity : v3_infinity};
}

std::optional<Way> Route::best_way() const {
    std::optional<Way> best;
    const auto consider = [&](const std::optional<Way>& other) {
        if (other && (!best || rank_of(*other) < rank_of(*best))) {
            best = other;
        }
    };
    for (const Interface* interface : attached) {
        consider(Way::onto(*interface));
    }
    if (imported) {
        consider(Way{.metric = *imported, .infinity = v3_infinity});
    }
    for (const auto& offer : offers) {
        consider(Way::by(*offer));
    }
    return best;
}

bool Route::still_has(const Way& earlier) const {
    if (earlier.interface == nullptr) {
        return imported.has_value();
    }
    if (earlier.neighbor == nullptr) {
        return std::ranges::count(attached, earlier.interface) != 0;
    }
    const Offer* offer = offer_of(*earlier.neighbor);
    return offer != nullptr && Way::by(*offer);
}

const Offer* Route::offer_of(const Neighbor& neighbor) const {
    const auto found = std::ranges::find(offers, &neighbor, &Offer::from);
    return found != offers.end() ? &**found : nullptr;
}

bool Route::is_dependent(const Neighbor& neighbor) const {
    const Offer* offer = offer_of(neighbor);
    return offer != nullptr && offer->advert.reach == Reach::dependent;
}

std::optional<Advert> Route::advert_on(const Interface& interface) const {
    const bool fits =
        interface.is_rfc1075() ? rfc1075::can_express(prefix) : is_source_network(prefix);
    if (!fits || (!way && !hold_down) || std::ranges::count(attached, &interface) != 0) {
        return std::nullopt;
    }
    // Even in hold-down: poison promises nobody a way, and it brings traffic for local members.
    if (way && way->interface == &interface) {
        return Advert{prefix, Reach::dependent, way->metric, way->infinity};
    }
    const bool is_exported = passes(interface.settings().export_filter, prefix);
    if (!is_exported && former_input != interface.link.id) {
        return std::nullopt;
    }
    const std::uint8_t own_infinity = way ? way->infinity : interface.settings().infinity;
    const std::uint8_t infinity = interface.is_rfc1075() ? own_infinity : v3_infinity;
    const unsigned metric = way ? way->metric + interface.settings().export_metric : no_metric;
    if (hold_down || !is_exported || metric >= infinity) {
        return Advert{prefix, Reach::unreachable, 0, infinity};
    }
    return Advert{prefix, Reach::reachable, static_cast<std::uint8_t>(metric), infinity};
}

std::map<LinkId, const Offer*> Route::dominant() const {
    const auto claim_of = [](const Offer& offer) {
        return std::pair(offer.advert.metric, offer.from->peer.address);
    };
    std::map<LinkId, const Offer*> best;
    for (const auto& offer : offers) {
        if (offer->advert.reach == Reach::reachable) {
            const Offer*& leader = best[offer->from->peer.link];
            leader = leader == nullptr || claim_of(*offer) < claim_of(*leader) ? &*offer : leader;
        }
    }
    std::erase_if(best, [&](const auto& link) {
        const Interface& interface = link.second->from->interface;
        const auto ours = advert_on(interface);
        return ours && ours->reach == Reach::reachable &&
               std::pair(ours->metric, interface.address) < claim_of(*link.second);
    });
    return best;
}

bool Route::is_advertised_on(const Interface& interface) const {
    const auto advert = advert_on(interface);
    return advert && advert->reach == Reach::reachable;
}

Tree Route::find_tree() const {
    if (!way) {
        return {};
    }
    Tree found{.input = way->interface, .parent = way->neighbor, .is_held = hold_down != nullptr};
    for (const auto& [link, offer] : dominant()) {
        found.foreign.push_back(link);
    }
    // A second port on the network's own LAN would send its packets round and round.
    for (const Interface* interface : attached) {
        found.foreign.push_back(interface->link.id);
    }
    // Poison from a nearer router shows a forwarder whose report we have missed. Our way may run
    // through that very link, so forwarding onto it could close a loop.
    for (const auto& offer : offers) {
        if (offer->advert.reach == Reach::dependent && offer->advert.metric != 0 &&
            offer->advert.metric < way->metric) {
            found.foreign.push_back(offer->from->peer.link);
        }
    }
    std::ranges::sort(found.foreign);
    for (const auto& offer : offers) {
        const Peer peer = offer->from->peer;
        found.informed.push_back(peer);
        if (offer->advert.reach == Reach::dependent &&
            !std::ranges::binary_search(found.foreign, peer.link)) {
            found.subordinates.push_back(peer);
        }
    }
    std::ranges::sort(found.subordinates);
    return found;
}

}  // namespace ramify::control::dvmrp
