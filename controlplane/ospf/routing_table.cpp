#include "controlplane/ospf/routing_table.hpp"

#include "controlplane/ospf/lsa_wire.hpp"

namespace ramify::control::ospf {
namespace {

/// RFC 1812 section 5.3.7. A short prefix, like the default route, may span martians.
bool is_martian(Prefix prefix) {
    return Prefix(Address(0xe000'0000), 3).contains(prefix) ||
           (prefix.length() >= 8 && !prefix.address().is_host());
}

}  // namespace

bool borders_areas(const std::vector<View::Port>& ports) {
    const auto in_backbone = std::ranges::count(ports, backbone, &View::Port::area);
    return in_backbone != 0 && in_backbone != std::ssize(ports);
}

RoutingTable::RoutingTable(View& view, const OspfSettings& settings)
    : view_(view), settings_(settings), is_border_(borders_areas(view.ports)) {
    for (View::Area& area : view.areas) {
        add_intra_area(area);
    }
    add_own_networks();
    if (is_border_) {
        find_active_ranges();
    }
    for (const View::Area& area : view.areas) {  // The backbone is the first.
        if (!is_border_ || area.id == backbone) {
            add_inter_area(area);
        } else if (transit_areas_.contains(area.id)) {
            shorten_through(area);
        }
    }
    add_externals();
    publish();
}

void RoutingTable::improve(Path& best, const Path& path) {
    if (best.hops.empty() || path.rank() < best.rank()) {
        best = path;
    } else if (path.rank() == best.rank() && path.area == best.area) {  // Section 16.8.
        merge(best.hops, path.hops);
    }
}

void RoutingTable::offer(Prefix destination, const Path& path) {
    if (!is_martian(destination) && !ranges_.contains(destination)) {
        improve(networks_.emplace(destination), path);
    }
}

void RoutingTable::offer(RouterId boundary, const Path& path) {
    if (boundary != view_.self) {
        improve(boundaries_[{boundary, path.area}], path);
    }
}

/// Section 16.1.
void RoutingTable::add_intra_area(View::Area& area) {
    area.reachable.insert(view_.self);
    for (const Reached& vertex : shortest_paths(view_, area)) {
        if (const auto* network = std::get_if<NetworkLsa>(&vertex.lsa->body)) {
            Hops hops = vertex.hops;
            // Its mask is the designated router's word. It makes no network one of the router's.
            hops.erase(std::ranges::remove_if(hops, &Hop::is_direct).begin(), hops.end());
            if (!hops.empty()) {
                offer(network->network, {PathType::intra_area, area.id, vertex.cost, hops});
            }
        } else {
            area.reachable.insert(area.reachable.end(), vertex.lsa->header.key.advertiser);
            add_router(vertex, area.id);
        }
    }
}

void RoutingTable::add_router(const Reached& vertex, AreaId area) {
    const RouterId id = vertex.lsa->header.key.advertiser;
    const auto& router = std::get<RouterLsa>(vertex.lsa->body);
    Path path{PathType::intra_area, area, vertex.cost, vertex.hops};
    if (router.is_area_border) {
        borders_[{id, area}] = path;
    }
    if (router.is_as_boundary) {
        offer(id, path);
    }
    if (router.ends_virtual_link && area != backbone) {
        transit_areas_.insert(area);
    }
    for (const RouterLink& link : router.links) {
        if (const auto stub = masked(link.id, link.data);
            stub && link.type == RouterLink::Type::stub) {
            path.cost = vertex.cost + link.metric;
            offer(*stub, path);
        }
    }
}

/// The host delivers to these directly, even if a way round is cheaper.
void RoutingTable::add_own_networks() {
    for (std::uint32_t index = 0; index < view_.ports.size(); ++index) {
        const View::Port& port = view_.ports[index];
        for (const Prefix subnet : port.subnets) {
            Path& best = networks_.emplace(subnet);
            if (!std::ranges::all_of(best.hops, &Hop::is_direct)) {
                best = {};
            }
            improve(best, {PathType::intra_area, port.area, port.cost, {{index, Address()}}});
        }
    }
}

const OspfRange* RoutingTable::range_of(Prefix network, const Path& path) const {
    const auto area = std::ranges::find(settings_.areas, path.area, &OspfAreaSettings::id);
    if (area == settings_.areas.end() || path.type != PathType::intra_area) {
        return nullptr;
    }
    const OspfRange* best = nullptr;
    for (const OspfRange& range : area->ranges) {
        if (range.prefix.contains(network) &&
            (best == nullptr || best->prefix.contains(range.prefix))) {
            best = &range;
        }
    }
    return best;
}

void RoutingTable::find_active_ranges() {
    for (const auto& [network, path] : networks_) {
        if (const OspfRange* range = range_of(network, path)) {
            ActiveRange& active = ranges_[range->prefix];
            active = {path.area, range->advertise, std::max(active.cost, path.cost)};
        }
    }
}

std::optional<RoutingTable::Path> RoutingTable::path_by(const Lsa& summary, AreaId area) const {
    const auto* body = std::get_if<SummaryLsa>(&summary.body);
    if (body == nullptr || body->metric == ls_infinity) {
        return std::nullopt;
    }
    const auto border = borders_.find({summary.header.key.advertiser, area});
    if (border == borders_.end()) {
        return std::nullopt;
    }
    return Path{PathType::inter_area, area, border->second.cost + body->metric,
                border->second.hops};
}

/// Section 16.2.
void RoutingTable::add_inter_area(const View::Area& area) {
    for (const LsaPtr& lsa : area.lsas) {
        if (const auto path = path_by(*lsa, area.id)) {
            if (lsa->header.key.type == LsaType::summary) {
                offer(std::get<SummaryLsa>(lsa->body).destination, *path);
            } else {
                offer(RouterId{lsa->header.key.id.bits()}, *path);
            }
        }
    }
}

/// Section 16.3: the area carries other routers' virtual links.
void RoutingTable::shorten_through(const View::Area& area) {
    for (const LsaPtr& lsa : area.lsas) {
        auto path = path_by(*lsa, area.id);
        if (!path) {
            continue;
        }
        Path* best = nullptr;
        if (lsa->header.key.type == LsaType::summary) {
            best = networks_.find(std::get<SummaryLsa>(lsa->body).destination);
        } else if (const auto found = boundaries_.find({{lsa->header.key.id.bits()}, backbone});
                   found != boundaries_.end()) {
            best = &found->second;
        }
        if (best != nullptr && best->area == backbone && !best->hops.front().is_direct()) {
            path->type = best->type;
            path->area = backbone;
            improve(*best, *path);
        }
    }
}

/// Section 16.4, step 3, and section 16.4.1.
const RoutingTable::Path* RoutingTable::preferred_path(RouterId boundary) const {
    const auto rank = [](const Path& path) {
        return std::pair(!path.avoids_backbone(), path.cost);
    };
    const Path* best = nullptr;
    for (auto each = boundaries_.lower_bound({boundary, backbone});
         each != boundaries_.end() && each->first.router == boundary; ++each) {
        if (best == nullptr || rank(each->second) <= rank(*best)) {
            best = &each->second;
        }
    }
    return best;
}

/// Section 16.4.
void RoutingTable::add_externals() {
    const auto is_internal = [](const Path& path) { return path.type <= PathType::inter_area; };
    for (const LsaPtr& lsa : view_.externals) {
        const auto& external = std::get<ExternalLsa>(lsa->body);
        const Path* way = preferred_path(lsa->header.key.advertiser);
        if (way != nullptr && external.forwarding != Address()) {
            const auto* match = networks_.longest_match(external.forwarding, is_internal);
            const bool is_own =
                std::ranges::count(view_.ports, external.forwarding, &View::Port::address) != 0;
            way = match != nullptr && !is_own && external.forwarding.is_host() ? &match->second
                                                                               : nullptr;
        }
        if (way == nullptr || external.metric == ls_infinity) {
            continue;
        }
        Path path{.type = external.is_type_2 ? PathType::external_2 : PathType::external_1,
                  .cost = way->cost + (external.is_type_2 ? 0 : external.metric),
                  .type_2_cost = external.is_type_2 ? external.metric : 0,
                  .is_roundabout = !way->avoids_backbone()};
        for (const Hop hop : way->hops) {
            merge(path.hops, {{hop.port, hop.is_direct() ? external.forwarding : hop.gateway}});
        }
        offer(external.destination, path);
    }
}

void RoutingTable::publish() {
    for (const auto& [network, path] : networks_) {
        Route& route =
            view_.routes.emplace(network, Route{path.type, path.area, path.cost, path.type_2_cost});
        route.next_hops.reserve(path.hops.size());
        for (const Hop hop : path.hops) {
            route.next_hops.push_back(
                {view_.ports[hop.port].name,
                 hop.is_direct() ? std::nullopt : std::optional(hop.gateway)});
        }
    }
    for (const auto& [prefix, range] : ranges_) {
        if (networks_.find(prefix) == nullptr) {
            view_.discards.insert(prefix);
        }
    }
    for (const auto& [boundary, path] : boundaries_) {
        view_.reachable_as_boundaries.insert(boundary.router);
    }
    const auto is_own = [this](const LsaPtr& lsa) {
        return lsa->header.key.advertiser == view_.self;
    };
    if (std::ranges::any_of(view_.externals, is_own)) {
        view_.reachable_as_boundaries.insert(view_.self);
    }
}

bool RoutingTable::is_news_to(AreaId area, const Path& path) const {
    const auto leads_there = [&](Hop hop) { return view_.ports[hop.port].area == area; };
    return path.type <= PathType::inter_area && path.area != area && path.cost < ls_infinity &&
           std::ranges::none_of(path.hops, leads_there);
}

std::map<Prefix, std::uint32_t> RoutingTable::summaries_for(const View::Area& area) const {
    std::map<Prefix, std::uint32_t> costs;
    if (!is_border_) {
        return costs;
    }
    const auto condenses = [&](AreaId source) {
        return source != backbone || !transit_areas_.contains(area.id);
    };
    for (const auto& [network, path] : networks_) {
        if (is_news_to(area.id, path) &&
            (range_of(network, path) == nullptr || !condenses(path.area))) {
            costs.emplace_hint(costs.end(), network, path.cost);
        }
    }
    for (const auto& [prefix, range] : ranges_) {
        if (range.advertise && range.area != area.id && condenses(range.area) &&
            range.cost < ls_infinity) {
            costs[prefix] = range.cost;
        }
    }
    if (area.is_stub) {
        costs[Prefix()] =
            std::ranges::find(settings_.areas, area.id, &OspfAreaSettings::id)->default_cost;
    }
    return costs;
}

std::map<RouterId, std::uint32_t> RoutingTable::boundaries_for(const View::Area& area) const {
    std::map<RouterId, std::uint32_t> costs;
    for (const auto& [boundary, path] : boundaries_) {
        if (is_border_ && !area.is_stub && &path == preferred_path(boundary.router) &&
            is_news_to(area.id, path)) {
            costs[boundary.router] = path.cost;
        }
    }
    return costs;
}

}  // namespace ramify::control::ospf
