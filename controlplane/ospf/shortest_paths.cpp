#include "controlplane/ospf/shortest_paths.hpp"

#include <queue>

#include "common/limits.hpp"

namespace ramify::control::ospf {
namespace {

/// So high that no real path costs it, and so low that two metrics can be added.
constexpr std::uint32_t unreached = 0x7fff'ffff;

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
                vertices_.push_back({lsa.get(), unreached});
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
                expand(vertices_[index]);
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
        return std::views::iota(static_cast<std::size_t>(found.begin() - names_.begin()),
                                static_cast<std::size_t>(found.end() - names_.begin()));
    }

    template <class Body>
    const Body& body(std::size_t index) const {
        return std::get<Body>(vertices_[index].lsa->body);
    }

    void leave_by(const View::Port& port, std::uint32_t index) {
        if (port.peer) {
            to_router(self_, Address(port.peer->id.bits), port.cost, {{index, port.peer->address}});
        } else if (port.transit) {
            to_network(self_, *port.transit, port.cost, {{index, Address()}});
        }
    }

    void expand(const Reached& vertex) {
        const LsaKey& key = vertex.lsa->header.key;
        if (const auto* network = std::get_if<NetworkLsa>(&vertex.lsa->body)) {
            for (const RouterId router : network->routers) {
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
        const auto leads_back = [&](const RouterLink& link) {
            return joins_routers(link) && link.id.bits() == from.bits;
        };
        for (const std::size_t index : find(LsaType::router, id)) {
            if (may_improve(index, cost) &&
                std::ranges::any_of(body<RouterLsa>(index).links, leads_back)) {
                offer(index, cost, hops);
            }
        }
    }

    void to_network(RouterId from, Address id, std::uint32_t cost, const Hops& hops) {
        for (const std::size_t index : find(LsaType::network, id)) {
            if (may_improve(index, cost) &&
                std::ranges::count(body<NetworkLsa>(index).routers, from) != 0) {
                offer(index, cost, hops);
            }
        }
    }

    /// Section 16.1.1: on a network of the router's own, the link back gives the gateway.
    void from_network(const Reached& network, RouterId router) {
        for (const std::size_t index : find(LsaType::router, Address(router.bits))) {
            if (!may_improve(index, network.cost)) {
                continue;
            }
            for (const RouterLink& link : body<RouterLsa>(index).links) {
                if (link.type == RouterLink::Type::transit &&
                    link.id == network.lsa->header.key.id && link.data.is_host()) {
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
