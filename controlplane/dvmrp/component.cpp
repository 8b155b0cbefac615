#include "controlplane/dvmrp/component.hpp"

#include <algorithm>

namespace ramify::control::dvmrp {
namespace {

constexpr Prefix marks{Address(0xa9fe'0000), 16};

Prefix mark_of(const Candidate& candidate) {
    const std::uint32_t hash = candidate.id.bits() * 0x9e37'79b1U >> 20U;
    return {Address(marks.address().bits() | std::uint32_t{candidate.priority} << 12U | hash), 32};
}

/// The way of a route that this domain has of its own. One that is held down may be an echo.
const Way* own_way(const Route* route) {
    return route != nullptr && route->way && route->way->interface != nullptr && !route->hold_down
               ? &*route->way
               : nullptr;
}

}  // namespace

Component::Component(Core& core, DomainIndex domain, const Interfaces& interfaces,
                     RouteTable& routes)
    : core_(core), interfaces_(interfaces), routes_(routes) {
    core.domains.add(domain, *this);
    routes.advert_changed.connect([this](Prefix) { core_.domains.changed(); });
    core.adjacency_changed.connect([this](const AdjacencyChange&) { core_.domains.changed(); });
}

void Component::for_each_route(const std::function<void(Prefix, Distance)>& visit) const {
    for (const auto& [prefix, route] : routes_.all()) {
        if (const auto found = distance_of(route)) {
            visit(prefix, *found);
        }
    }
}

std::optional<Distance> Component::distance(Prefix sources) const {
    const Route* route = routes_.all().find(sources);
    return route != nullptr ? distance_of(*route) : std::nullopt;
}

void Component::set_imports(const Imports& routes) {
    imports_ = routes;
    restate();
}

std::vector<Candidate> Component::candidates() const {
    std::vector<Candidate> found;
    const auto first_mark = routes_.all().lower_bound(marks);
    if (first_mark == routes_.all().end() || !marks.contains(first_mark->first)) {
        return found;
    }
    for (const auto& [prefix, route] : routes_.all()) {
        if (const auto candidate =
                own_way(&route) != nullptr ? candidate_at(prefix) : std::nullopt) {
            found.push_back(*candidate);
        }
    }
    return found;
}

void Component::stand(std::optional<Candidate> self) {
    self_ = self;
    restate();
}

bool Component::wants_all() const {
    const bool broadcasts =
        core_.config.dvmrp.algorithm <= Algorithm::rpb || !core_.config.pervasive_groups.empty();
    return std::ranges::any_of(interfaces_ | std::views::values, [&](const Interface& each) {
        return each.has_two_way_neighbor() || (broadcasts && each.running);
    });
}

std::optional<Distance> Component::distance_of(const Route& route) const {
    const Way* way = own_way(&route);
    if (way == nullptr || marks.contains(route.prefix) || candidate_at(route.prefix)) {
        return std::nullopt;
    }
    return way->distance();
}

/// Whoever advertises the mark: two routers may have the same.
std::optional<Candidate> Component::candidate_at(Prefix host) const {
    for (std::uint8_t priority = 0;
         host.is_single() && !marks.contains(host) && priority <= BorderSettings::highest_priority;
         ++priority) {
        const Candidate candidate{host.address(), priority};
        const Route* mark = routes_.all().find(mark_of(candidate));
        if (mark != nullptr && mark->way && !mark->hold_down) {
            return candidate;
        }
    }
    return std::nullopt;
}

void Component::restate() {
    Imports wanted;
    std::ranges::copy_if(imports_, std::inserter(wanted, wanted.end()),
                         [](const auto& route) { return is_source_network(route.first); });
    if (self_) {
        wanted[Prefix(self_->id, 32)] = wanted[mark_of(*self_)] = 1;
    }
    for (const auto& [prefix, metric] : wanted) {
        if (const auto old = stated_.extract(prefix); !old || old.mapped() != metric) {
            routes_.import(prefix, metric);
        }
    }
    for (const Prefix gone : stated_ | std::views::keys) {
        routes_.import(gone, std::nullopt);
    }
    stated_ = std::move(wanted);
}

}  // namespace ramify::control::dvmrp
