#include "controlplane/mospf/map.hpp"

#include <algorithm>

#include "controlplane/mospf/tags.hpp"

namespace ramify::control::mospf {
namespace {

using ospf::ExternalLsa;
using ospf::Lsa;
using ospf::PathType;
using ospf::SummaryLsa;

const ExternalLsa& external_in(const Lsa* lsa) {
    return std::get<ExternalLsa>(lsa->body);
}

/// Adds a summary's router, at the summary's cost on top of `base`.
void seed_summary(const Lsa& lsa, const Graph& graph, Cost base, std::vector<Seed>& seeds) {
    const Graph::Index router = graph.find(lsa.header.key.advertiser);
    if (lsa.is_multicast() && router != Graph::none) {
        seeds.push_back(
            {router, {base.bits + std::get<SummaryLsa>(lsa.body).metric}, Entrance::summary});
    }
}

/// Sections 12.2.2, 12.2.3 and 12.2.5. A border router may know a network that the area's other
/// routers see only as part of a range, so all start from the best match.
void seed_summaries(Prefix network, const Map::Area& area, Cost base, std::vector<Seed>& seeds) {
    if (const auto* best =
            area.summaries.longest_match(network, [](const auto&) { return true; })) {
        for (const Lsa* lsa : best->second) {
            seed_summary(*lsa, area.graph, base, seeds);
        }
    }
}

}  // namespace

Map::Map(std::shared_ptr<const ospf::View> view) : view_(std::move(view)) {
    areas_.reserve(view_->areas.size());
    for (const ospf::View::Area& from : view_->areas) {
        Area& area = areas_.emplace_back(from);
        for (const ospf::LsaPtr& lsa : from.lsas) {
            const auto* summary = std::get_if<SummaryLsa>(&lsa->body);
            const ospf::LsaKey& key = lsa->header.key;
            if (summary == nullptr || summary->metric >= ospf::ls_infinity ||
                !from.reachable.contains(key.advertiser)) {
                continue;
            }
            if (key.type == ospf::LsaType::summary) {
                area.summaries.emplace(summary->destination).push_back(lsa.get());
            } else {
                area.asbr_summaries.emplace(RouterId{key.id.bits()}, lsa.get());
            }
        }
    }
    for (const ospf::LsaPtr& lsa : view_->externals) {
        if (lsa->is_multicast() &&
            view_->reachable_as_boundaries.contains(lsa->header.key.advertiser)) {
            externals_.emplace(external_in(lsa.get()).destination).push_back(lsa.get());
        }
    }
}

std::optional<Source> Map::locate(Address address) const {
    const auto* route = view_->routes.longest_match(address);
    const std::optional<Prefix> summary = best_summary(address);
    // A stub area's default stands for external sources too, which the router may know better.
    if (summary && summary->length() != 0 &&
        (route == nullptr || summary->length() >= route->first.length())) {
        return Source{*summary};
    }
    if (route != nullptr && route->second.type <= PathType::inter_area) {
        return Source{route->first};
    }
    const auto* external = externals_.longest_match(address, [](const auto& lsas) {
        return std::ranges::any_of(lsas,
                                   [](const Lsa* lsa) { return !external_in(lsa).is_type_2; });
    });
    external = external != nullptr ? external : externals_.longest_match(address);
    if (external != nullptr) {
        return Source{external->first, true};
    }
    return summary ? std::optional(Source{*summary}) : std::nullopt;
}

/// A border router takes routes only from the backbone's summaries, and so has none while it is cut
/// off from the backbone. The other routers of its area still put it on their trees.
std::optional<Prefix> Map::best_summary(Address address) const {
    if (areas_.size() < 2) {
        return std::nullopt;
    }
    const auto is_foreign = [&](const Lsa* lsa) {
        return lsa->header.key.advertiser != view_->self;
    };
    std::optional<Prefix> best;
    for (const Area& area : areas_) {
        const auto* match = area.summaries.longest_match(
            address, [&](const auto& lsas) { return std::ranges::any_of(lsas, is_foreign); });
        if (match != nullptr && (!best || best->contains(match->first))) {
            best = match->first;
        }
    }
    for (const Prefix range : view_->discards) {
        if (best && range.contains(address) && best->contains(range)) {
            return std::nullopt;
        }
    }
    return best;
}

std::uint8_t Map::metric_of(const Source& source) const {
    if (!source.is_external) {
        return 0;
    }
    std::uint8_t lowest = Distance::infinity;
    for (const Lsa* lsa : *externals_.find(source.network)) {
        lowest = std::min(lowest, tag::metric_in(external_in(lsa).tag));
    }
    return lowest;
}

Case Map::case_of(const Source& source, const Area& area) const {
    if (source.is_external) {
        return area.view.is_stub ? Case::stub_external : Case::external;
    }
    const ospf::Route* route = view_->routes.find(source.network);
    if (route == nullptr || route->type != PathType::intra_area) {
        return Case::inter_area_1;
    }
    return route->area == area.view.id ? Case::intra_area : Case::inter_area_2;
}

Paths Map::paths_from(const Source& source, const Area& area) const {
    const Case where = case_of(source, area);
    std::vector<Seed> seeds;
    if (where == Case::external) {
        seed_external(source.network, area, seeds);
    } else if (where == Case::stub_external) {
        seed_summaries(Prefix(), area, {}, seeds);
    } else {
        seed_network(source.network, area, {.entrance = Entrance::direct}, seeds);
    }
    return {area.graph, seeds, where == Case::intra_area ? Direction::forward : Direction::reverse};
}

/// For a network inside the domain. If it is in the area, its seeds are `like` this one.
void Map::seed_network(Prefix network, const Area& area, Seed like,
                       std::vector<Seed>& seeds) const {
    if (case_of({network}, area) != Case::intra_area) {
        seed_summaries(network, area, like.cost, seeds);
        return;
    }
    for (const Graph::Index home : area.graph.homes_of(network)) {
        like.vertex = home;
        seeds.push_back(like);
    }
}

/// Section 12.2.4.
void Map::seed_external(Prefix network, const Area& area, std::vector<Seed>& seeds) const {
    const std::vector<const Lsa*>& lsas = *externals_.find(network);
    std::set<std::uint32_t> type_2_metrics;
    for (const Lsa* lsa : lsas) {
        if (external_in(lsa).is_type_2) {
            type_2_metrics.insert(external_in(lsa).metric);
        }
    }
    for (const Lsa* lsa : lsas) {
        const ExternalLsa& external = external_in(lsa);
        const Cost cost =
            external.is_type_2
                ? Cost::of(0, std::distance(type_2_metrics.begin(),
                                            type_2_metrics.upper_bound(external.metric)))
                : Cost::of(external.metric);
        if (external.forwarding != Address()) {
            if (const auto forwarder = locate(external.forwarding);
                forwarder && !forwarder->is_external) {
                seed_network(forwarder->network, area,
                             {.cost = cost, .entrance = Entrance::external}, seeds);
            }
            continue;
        }
        const RouterId boundary = lsa->header.key.advertiser;
        if (const Graph::Index router = area.graph.find(boundary); router != Graph::none) {
            seeds.push_back({router, cost, Entrance::external});
        }
        for (auto [each, end] = area.asbr_summaries.equal_range(boundary); each != end; ++each) {
            seed_summary(*each->second, area.graph, cost, seeds);
        }
    }
}

}  // namespace ramify::control::mospf
