#include "controlplane/sim/paths.hpp"

#include <algorithm>
#include <queue>

#include "controlplane/sim/random.hpp"

namespace ramify::sim {

/// Dijkstra's algorithm, backwards from a destination.
class ShortestPaths::Search {
public:
    Search(const World& world, Ties ties, std::uint64_t seed)
        : of_router_(world.topology.routers.size()), of_link_(world.topology.links.size()) {
        Random random(seed, Purpose::ties);
        // Too little to outweigh a metric on any path, and the same in both directions. Routers
        // need some too, since two may join the same two LANs.
        const auto pinch = [&] { return ties == Ties::symmetric ? random.below(1U << 24U) : 0; };
        std::vector<Cost> router_salts(of_router_.size());
        std::ranges::generate(router_salts, pinch);
        for (LinkIndex link = 0; link < of_link_.size(); ++link) {
            const Cost salt = pinch();
            const std::vector<End>& ends = world.topology.links[link].ends;
            for (std::size_t place = 0; place < ends.size(); ++place) {
                const auto [router, metric] = ends[place];
                if (world.joins(link, router)) {
                    const Plug plug{router, link, place,
                                    (Cost{metric} << 40U) + salt + router_salts[router]};
                    of_router_[router].push_back(plug);
                    of_link_[link].push_back(plug);
                }
            }
        }
    }

    Sink toward(LinkIndex destination) {
        sink_ = {};
        sink_.exits.resize(of_router_.size());
        sink_.places.resize(of_link_.size());
        router_costs_.assign(of_router_.size(), infinite);
        link_costs_.assign(of_link_.size(), infinite);
        destination_ = destination;
        reach_link(destination, 0);
        while (!queue_.empty()) {
            const auto [cost, router] = queue_.top();
            queue_.pop();
            if (cost == router_costs_[router]) {
                reach_router(router, cost);
            }
        }
        return std::move(sink_);
    }

private:
    using Cost = std::uint64_t;
    static constexpr Cost infinite = std::numeric_limits<Cost>::max();

    struct Plug {
        RouterIndex router;
        LinkIndex link;
        std::size_t place;
        Cost cost;
    };
    using Reached = std::pair<Cost, RouterIndex>;

    void reach_router(RouterIndex router, Cost cost) {
        for (const Plug& plug : of_router_[router]) {
            std::optional<std::uint8_t>& place = sink_.places[plug.link];
            if (cost < link_costs_[plug.link]) {
                place = plug.place;
                reach_link(plug.link, cost);
            } else if (cost == link_costs_[plug.link] && plug.place < place) {
                place = plug.place;
            }
        }
    }

    void reach_link(LinkIndex link, Cost cost) {
        link_costs_[link] = cost;
        for (const Plug& plug : of_link_[link]) {
            std::optional<std::uint16_t>& exit = sink_.exits[plug.router];
            Cost& best = router_costs_[plug.router];
            if (exit == destination_) {
                continue;
            }
            if (cost + plug.cost < best) {
                exit = link;
                best = cost + plug.cost;
                queue_.emplace(best, plug.router);
            } else if (cost + plug.cost == best && link < exit) {
                exit = link;
            }
        }
    }

    std::vector<std::vector<Plug>> of_router_;
    std::vector<std::vector<Plug>> of_link_;

    LinkIndex destination_ = 0;
    Sink sink_;
    std::vector<Cost> router_costs_;
    std::vector<Cost> link_costs_;
    std::priority_queue<Reached, std::vector<Reached>, std::greater<>> queue_;
};

ShortestPaths::ShortestPaths(const World& world, Ties ties, std::uint64_t seed) {
    Search search(world, ties, seed);
    for (LinkIndex link = 0; link < world.topology.links.size(); ++link) {
        sinks_.push_back(search.toward(link));
    }
}

Routes ShortestPaths::routes_of(RouterIndex router) const {
    Routes routes;
    for (LinkIndex destination = 0; destination < sinks_.size(); ++destination) {
        const std::optional<std::uint16_t> exit = sinks_[destination].exits[router];
        if (const auto next = exit ? way(*exit, destination) : std::nullopt) {
            routes.emplace_hint(routes.end(), subnet_of(destination), *next);
        }
    }
    return routes;
}

std::optional<Way> ShortestPaths::way_from(LinkIndex link, Address destination) const {
    return link_of(destination) < sinks_.size() ? way(link, link_of(destination)) : std::nullopt;
}

std::optional<Way> ShortestPaths::way(LinkIndex link, LinkIndex destination) const {
    if (link == destination) {
        return Way{link};
    }
    const std::optional<std::uint8_t> place = sinks_[destination].places[link];
    return place ? std::optional(Way{link, address_on(link, *place)}) : std::nullopt;
}

}  // namespace ramify::sim
