#include "controlplane/mospf/graph.hpp"

#include <algorithm>
#include <bit>
#include <queue>

namespace ramify::control::mospf {
namespace {

using ospf::LsaType;
using ospf::RouterLink;

constexpr std::size_t most_vertices = 1U << Graph::index_bits;

/// One end's word on a link.
struct Claim {
    Graph::Index from;
    Graph::Index to;
    bool is_virtual;
    std::uint16_t cost;

    auto ends() const { return std::tuple(from, to, is_virtual); }
    auto operator<=>(const Claim&) const = default;
};

/// The vertex that a link leads to, unless that is a stub network.
std::optional<Vertex> far_end_of(const RouterLink& link) {
    if (link.type == RouterLink::Type::stub) {
        return std::nullopt;
    }
    return Vertex{
        link.type == RouterLink::Type::transit ? Vertex::Type::network : Vertex::Type::router,
        link.id};
}

bool is_dr_at(const ospf::RouterLsa& router, Address address) {
    return std::ranges::any_of(router.links, [&](const RouterLink& link) {
        return link.type == RouterLink::Type::transit && link.id == address && link.data == address;
    });
}

}  // namespace

Graph::Graph(const ospf::View::Area& area) {
    add_routers(area);
    add_networks(area);
    add_edges();
    std::ranges::sort(homes_);
}

Graph::Index Graph::find(Vertex vertex) const {
    const auto found = std::ranges::lower_bound(vertices_, vertex);
    return found != vertices_.end() && *found == vertex ? found - vertices_.begin() : none;
}

/// The LSAs of routers that have gone stay for an hour, and must not take a source from its router.
void Graph::add_routers(const ospf::View::Area& area) {
    for (const ospf::LsaPtr& lsa : area.lsas) {
        const ospf::LsaKey& key = lsa->header.key;
        if (key.type != LsaType::router || !lsa->is_multicast() ||
            key.id.bits() != key.advertiser.bits || !area.reachable.contains(key.advertiser) ||
            size() == most_vertices) {
            continue;
        }
        const Index index = routers_++;
        vertices_.push_back({Vertex::Type::router, key.id});
        lsas_.push_back(lsa.get());
        if (router(index).is_wildcard) {
            wildcards_.push_back(index);
        }
        for (const RouterLink& link : router(index).links) {
            if (link.type == RouterLink::Type::stub) {
                homes_.emplace_back(Prefix(link.id, std::countl_one(link.data.bits())), index);
            }
        }
    }
}

void Graph::add_networks(const ospf::View::Area& area) {
    for (const ospf::LsaPtr& lsa : area.lsas) {
        const auto* network = std::get_if<ospf::NetworkLsa>(&lsa->body);
        const ospf::LsaKey& key = lsa->header.key;
        if (network == nullptr || !area.reachable.contains(key.advertiser)) {
            continue;
        }
        const Vertex vertex{Vertex::Type::network, key.id};
        const Index dr = find(key.advertiser);
        if (!lsa->is_multicast() || dr == none) {
            // No tree crosses it, yet its own hosts are heard by the routers that are attached.
            for (const RouterId attached : network->routers) {
                if (const Index index = find(attached); index != none) {
                    homes_.emplace_back(network->network, index);
                }
            }
        } else if (is_dr_at(router(dr), key.id) && vertices_.back() != vertex &&
                   size() < most_vertices) {
            homes_.emplace_back(network->network, size());
            vertices_.push_back(vertex);
            lsas_.push_back(lsa.get());
        }
    }
}

void Graph::add_edges() {
    std::vector<Claim> claims;
    for (Index from = 0; from < routers_; ++from) {
        for (const RouterLink& link : router(from).links) {
            if (const auto far_end = far_end_of(link)) {
                claims.push_back({from, find(*far_end), link.type == RouterLink::Type::virtual_link,
                                  link.metric});
            }
        }
    }
    for (Index from = routers_; from < size(); ++from) {
        for (const RouterId attached : std::get<ospf::NetworkLsa>(lsa(from).body).routers) {
            claims.push_back({from, find(attached), false, 0});
        }
    }
    std::ranges::sort(claims);
    const auto dearer = std::ranges::unique(claims, {}, &Claim::ends);
    claims.erase(dearer.begin(), dearer.end());

    for (const Claim& claim : claims) {
        const auto ends_back = std::tuple(claim.to, claim.from, claim.is_virtual);
        const auto back = std::ranges::lower_bound(claims, ends_back, {}, &Claim::ends);
        if (back != claims.end() && back->ends() == ends_back) {
            starts_.resize(claim.from + 1, edges_.size());
            edges_.push_back({claim.to, claim.cost, back->cost, claim.is_virtual});
        }
    }
    starts_.resize(size() + 1, edges_.size());
}

std::vector<Graph::Index> Graph::homes_of(Prefix network) const {
    std::vector<Index> homes;
    for (const auto& home :
         std::ranges::equal_range(homes_, network, {}, &std::pair<Prefix, Index>::first)) {
        homes.push_back(home.second);
    }
    // A router that is not yet adjacent to the designated router still calls the network a stub.
    if (!homes.empty() && !is_router(homes.back())) {
        return {homes.back()};
    }
    return homes;
}

Paths::Paths(const Graph& graph, std::span<const Seed> seeds, Direction direction)
    : steps(graph.size()) {
    static_assert(Cost::highest_rank >> (64U - Cost::internal_bits - Graph::index_bits) == 0);
    constexpr std::uint64_t index_mask = most_vertices - 1;
    // Step 4: the lowest cost comes first, and then the highest index.
    std::vector<std::uint64_t> room;
    room.reserve(graph.size());
    std::priority_queue candidates(std::greater<>(), std::move(room));

    // Step 5c: the lowest cost wins, then the better kind of link, and then the highest parent.
    const auto offer = [&](Graph::Index vertex, Step step) {
        Step& best = steps[vertex];
        if (step.cost < best.cost) {
            best = step;
            candidates.push(step.cost.bits << Graph::index_bits | (index_mask - vertex));
        } else if (step.cost == best.cost && !best.is_final &&
                   std::pair(step.entrance, best.parent) < std::pair(best.entrance, step.parent)) {
            best = step;
        }
    };
    for (const Seed& seed : seeds) {
        offer(seed.vertex, {seed.cost, Graph::none, seed.entrance});
    }
    order.reserve(graph.size());
    while (!candidates.empty()) {
        const Graph::Index vertex = index_mask - (candidates.top() & index_mask);
        candidates.pop();
        if (std::exchange(steps[vertex].is_final, true)) {
            continue;
        }
        order.push_back(vertex);
        const std::uint64_t so_far = steps[vertex].cost.bits;
        for (const Graph::Edge& edge : graph.edges(vertex)) {
            offer(edge.to,
                  {{so_far + (direction == Direction::forward ? edge.cost : edge.cost_back)},
                   vertex,
                   edge.is_virtual ? Entrance::virtual_link : Entrance::normal});
        }
    }
}

}  // namespace ramify::control::mospf
