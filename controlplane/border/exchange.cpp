#include "controlplane/border/exchange.hpp"

#include <algorithm>

namespace ramify::control::border {
namespace {

/// A route that only got worse moves to the winner at once. One that vanished would be held down.
constexpr unsigned retiring_metric = Distance::infinity / 2;

const Prefix* aggregate_of(const DomainSettings& domain, Prefix sources) {
    const auto found = std::ranges::find_if(
        domain.aggregates, [&](Prefix aggregate) { return aggregate.contains(sources); });
    return found != domain.aggregates.end() ? &*found : nullptr;
}

}  // namespace

std::size_t Exchange::review(const std::set<DomainIndex>& domains) {
    static_offers_.clear();
    if (domains.size() > 1) {
        static_routes_.for_each_route([this](Prefix sources, Distance distance, const Link& link) {
            static_offers_.try_emplace(sources, Region::of(link), distance);
        });
    }
    std::size_t work = 0;
    for (const auto& [to, component] : core_.domains.components()) {
        Draft draft{to};
        const auto take = [&](Prefix sources, const Offer& offer) {
            ++work;
            consider(sources, offer, draft);
        };
        if (domains.contains(to)) {
            for (const auto& [sources, offer] : static_offers_) {
                take(sources, offer);
            }
            for (const auto& [from, other] : core_.domains.components()) {
                if (from != to && domains.contains(from)) {
                    other->for_each_route([&, region = Region{from}](Prefix sources, Distance far) {
                        take(sources, {region, far});
                    });
                }
            }
        }
        give(std::move(draft), *component);
    }
    return work;
}

unsigned Exchange::metric_of(Prefix sources, const Offer& offer) const {
    return core_.domains.metric(offer.from.domain, sources, offer.distance.metric);
}

/// In the dispatcher's order, so that a route is given from where its packets are taken.
bool Exchange::is_best(Prefix sources, const Offer& offer) const {
    const auto rank = [&](const Offer& each) {
        return std::tuple(metric_of(sources, each), !core_.domains.is_static(each.from.domain),
                          each.from.domain);
    };
    if (const auto own = static_offers_.find(sources);
        own != static_offers_.end() && rank(own->second) < rank(offer)) {
        return false;
    }
    return std::ranges::none_of(core_.domains.components(), [&](const auto& each) {
        const auto distance =
            each.first != offer.from.domain ? each.second->distance(sources) : std::nullopt;
        return distance && rank({{each.first}, *distance}) < rank(offer);
    });
}

void Exchange::consider(Prefix sources, const Offer& offer, Draft& draft) const {
    const DomainTable& table = core_.domains;
    const DomainIndex from = offer.from.domain;
    // Another border router has brought it out of that very domain.
    const bool is_echo = aggregate_of(table[draft.to], sources) != nullptr;
    if (is_echo || metric_of(sources, offer) >= Distance::infinity ||
        !table.leads(offer.from, {draft.to}) || !table.passes(from, draft.to, sources) ||
        !is_best(sources, offer)) {
        return;
    }
    const auto route_at = [&](unsigned metric) {
        const unsigned least = election_.is_retiring(from, draft.to) ? retiring_metric : 0;
        return Route{static_cast<std::uint8_t>(std::max(metric, least)), from};
    };
    const Prefix* aggregate = aggregate_of(table[from], sources);
    const Route route = route_at(metric_of(sources, offer));
    Route& known =
        draft.routes.try_emplace(aggregate != nullptr ? *aggregate : sources, route).first->second;
    known = std::min(known, route);
    if (offer.distance.is_remote && !table[from].default_route) {
        const Route out = route_at(table[from].metric);
        draft.way_out = std::min(draft.way_out.value_or(out), out);
    }
}

/// A router that is cut off from the rest gives no default, which would draw a leaf to it.
void Exchange::give(Draft draft, Component& component) {
    const DomainSettings& domain = core_.domains[draft.to];
    if (domain.default_route && draft.way_out) {
        draft.routes = {{Prefix(), *draft.way_out}};
    }
    const std::size_t room = core_.config.border.max_routes;
    if (draft.routes.size() <= room) {
        overfull_.erase(draft.to);
    } else {
        if (overfull_.insert(draft.to).second) {
            core_.log(
                log::Level::warning,
                "the domain {} gets only {} of {} routes; aggregate them, or raise max_routes "
                "in [border]",
                domain.name, room, draft.routes.size());
        }
        while (draft.routes.size() > room) {
            draft.routes.erase(std::prev(draft.routes.end()));
        }
    }
    if (Routes& given = given_[draft.to]; given != draft.routes) {
        given = std::move(draft.routes);
        Imports imports;
        for (const auto& [sources, route] : given) {
            imports.emplace_hint(imports.end(), sources, route.metric);
        }
        component.set_imports(imports);
    }
}

}  // namespace ramify::control::border
