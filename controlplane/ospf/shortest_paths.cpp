#include "controlplane/ospf/shortest_paths.hpp"

#include <map>
#include <queue>

#include "common/limits.hpp"

namespace ramify::control::ospf {
namespace {

/// So high that no real path costs it, and so low that two metrics can be added.
constexpr std::uint32_t unreached = 0x7fff'ffff;

/// A longer list is sorted before it is searched, so that no LSA makes the work quadratic.
constexpr std::size_t longest_unsorted = 32;
/// Of the network-LSAs with one id, so many are looked at.
constexpr std::ptrdiff_t most_namesakes = 8;

bool joins_routers(const RouterLink& link) {
    return link.type == RouterLink::Type::point_to_point ||
           link.type == RouterLink::Type::virtual_link;
}

class Dijkstra {
public:
    Dijkstra(const View& view, const View::Area& area) : self_(view.self) {
        for (const LsaPtr& lsa : area.lsas) {
            const LsaKey& key = lsa->header.key;
            if (key.type > LsaType::network) {
                break;
            }
            if (key.type == LsaType::network || key.advertiser != self_) {
                names_.push_back(name(key.type, key.id));
                vertices_.emplace_back(lsa.get(), unreached);
            }
        }
        is_on_tree_.resize(vertices_.size());
        for (std::uint32_t index = 0; index < view.ports.size(); ++index) {
            if (view.ports[index].area == area.id) {
                leave_by(view.ports[index], index);
            }
        }
    }

    std::vector<Reached> run() && {
        while (!candidates_.empty()) {
            const std::size_t index = ~static_cast<std::uint32_t>(candidates_.top());
            candidates_.pop();
            if (!is_on_tree_[index]) {
                is_on_tree_[index] = true;
                expand(index);
            }
        }
        std::erase_if(vertices_, [](const Reached& vertex) { return vertex.cost == unreached; });
        return std::move(vertices_);
    }

private:
    static std::uint64_t name(LsaType type, Address id) {
        return std::uint64_t{std::to_underlying(type)} << 32U | id.bits();
    }

    /// A network can have several LSAs for a while, after its designated router changed its id.
    auto find(LsaType type, Address id) const {
        const auto found = std::ranges::equal_range(names_, name(type, id));
        const auto first = static_cast<std::size_t>(found.begin() - names_.begin());
        return std::views::iota(first, first + std::min(std::ssize(found), most_namesakes));
    }

    template <class Body>
    const Body& body(std::size_t index) const {
        return std::get<Body>(vertices_[index].lsa->body);
    }

    /// The name of the vertex that it leads to. A stub network is none.
    static std::uint64_t target_of(const RouterLink& link) {
        if (link.type == RouterLink::Type::stub) {
            return 0;
        }
        return name(joins_routers(link) ? LsaType::router : LsaType::network, link.id);
    }

    /// Some of a router's links, with all that lead to `target` among them.
    std::span<const RouterLink> links_toward(std::size_t router, std::uint64_t target) {
        const std::vector<RouterLink>& links = body<RouterLsa>(router).links;
        if (links.size() <= longest_unsorted) {
            return links;
        }
        const auto [sorted, is_new] = sorted_links_.try_emplace(router, links);
        if (is_new) {
            std::ranges::sort(sorted->second, {}, target_of);
        }
        const auto found = std::ranges::equal_range(sorted->second, target, {}, target_of);
        return {found.begin(), found.end()};
    }

    /// If they are more than `longest_unsorted`, they are sorted and distinct.
    std::span<const RouterId> routers_on(std::size_t network) {
        const std::vector<RouterId>& routers = body<NetworkLsa>(network).routers;
        if (routers.size() <= longest_unsorted) {
            return routers;
        }
        const auto [found, is_new] = sorted_routers_.try_emplace(network, routers);
        std::vector<RouterId>& sorted = found->second;
        if (is_new) {
            std::ranges::sort(sorted);
            sorted.erase(std::ranges::unique(sorted).begin(), sorted.end());
        }
        return sorted;
    }

    bool lists(std::size_t network, RouterId router) {
        const std::span<const RouterId> routers = routers_on(network);
        return routers.size() > longest_unsorted ? std::ranges::binary_search(routers, router)
                                                 : std::ranges::count(routers, router) != 0;
    }

    void leave_by(const View::Port& port, std::uint32_t index) {
        if (port.peer) {
            to_router(self_, Address(port.peer->id.bits), port.cost, {{index, port.peer->address}});
        } else if (port.transit) {
            to_network(self_, *port.transit, port.cost, {{index, Address()}});
        }
    }

    void expand(std::size_t index) {
        const Reached& vertex = vertices_[index];
        const LsaKey& key = vertex.lsa->header.key;
        if (key.type == LsaType::network) {
            for (const RouterId router : routers_on(index)) {
                from_network(vertex, router);
            }
            return;
        }
        for (const RouterLink& link : std::get<RouterLsa>(vertex.lsa->body).links) {
            if (joins_routers(link)) {
                to_router(key.advertiser, link.id, vertex.cost + link.metric, vertex.hops);
            } else if (link.type == RouterLink::Type::transit) {
                to_network(key.advertiser, link.id, vertex.cost + link.metric, vertex.hops);
            }
        }
    }

    void to_router(RouterId from, Address id, std::uint32_t cost, const Hops& hops) {
        const std::uint64_t back = name(LsaType::router, Address(from.bits));
        const auto leads_back = [&](const RouterLink& link) { return target_of(link) == back; };
        for (const std::size_t index : find(LsaType::router, id)) {
            if (may_improve(index, cost) &&
                std::ranges::any_of(links_toward(index, back), leads_back)) {
                offer(index, cost, hops);
            }
        }
    }

    void to_network(RouterId from, Address id, std::uint32_t cost, const Hops& hops) {
        for (const std::size_t index : find(LsaType::network, id)) {
            if (may_improve(index, cost) && lists(index, from)) {
                offer(index, cost, hops);
            }
        }
    }

    /// Section 16.1.1: on a network of the router's own, the link back gives the gateway.
    void from_network(const Reached& network, RouterId router) {
        const std::uint64_t back = name(LsaType::network, network.lsa->header.key.id);
        for (const std::size_t index : find(LsaType::router, Address(router.bits))) {
            if (!may_improve(index, network.cost)) {
                continue;
            }
            for (const RouterLink& link : links_toward(index, back)) {
                if (target_of(link) == back && link.data.is_host()) {
                    Hops hops = network.hops;
                    for (Hop& hop : hops) {
                        hop.gateway = hop.is_direct() ? link.data : hop.gateway;
                    }
                    offer(index, network.cost, hops);
                }
            }
        }
    }

    bool may_improve(std::size_t index, std::uint32_t cost) const {
        return !is_on_tree_[index] && cost <= vertices_[index].cost && cost < unreached;
    }

    void offer(std::size_t index, std::uint32_t cost, const Hops& hops) {
        Reached& vertex = vertices_[index];
        if (cost < vertex.cost) {
            vertex.cost = cost;
            vertex.hops.clear();
            // At equal cost the higher index goes first, and so networks before routers (step 3).
            candidates_.push(std::uint64_t{cost} << 32U | ~static_cast<std::uint32_t>(index));
        }
        merge(vertex.hops, hops);
    }

    RouterId self_;
    std::vector<std::uint64_t> names_;
    std::vector<Reached> vertices_;
    std::vector<bool> is_on_tree_;
    std::map<std::size_t, std::vector<RouterLink>> sorted_links_;
    std::map<std::size_t, std::vector<RouterId>> sorted_routers_;
    std::priority_queue<std::uint64_t, std::vector<std::uint64_t>, std::greater<>> candidates_;
};

}  // namespace

void merge(Hops& hops, const Hops& more) {
    for (const Hop hop : more) {
        const auto place = std::ranges::lower_bound(hops, hop);
        if (place == hops.end() || *place != hop) {
            hops.insert(place, hop);
        }
    }
    if (hops.size() > limits::next_hops) {
        hops.resize(limits::next_hops);
    }
}

std::vector<Reached> shortest_paths(const View& view, const View::Area& area) {
    return Dijkstra(view, area).run();
}

}  // namespace ramify::control::ospf
