#include "controlplane/sim/central/oracle.hpp"

#include <algorithm>

namespace ramify::sim::central {
namespace {

using Costs = std::map<LinkIndex, unsigned>;

/// Of the cheapest way to each link that has one, by Bellman and Ford's algorithm.
Costs costs_from(const World& world, LinkIndex root) {
    const std::vector<Link>& links = world.topology.links;
    Costs costs;
    if (world.carries(root)) {
        costs[root] = 0;
    }
    std::vector<std::optional<unsigned>> at_router(world.topology.routers.size());
    for (bool has_fallen = true; std::exchange(has_fallen, false);) {
        for (LinkIndex link = 0; link < links.size(); ++link) {
            for (const End& end : links[link].ends) {
                if (!world.joins(link, end.router)) {
                    continue;
                }
                std::optional<unsigned>& own = at_router[end.router];
                const auto known = costs.find(link);
                if (known != costs.end() && (!own || known->second < *own)) {
                    own = known->second;
                    has_fallen = true;
                } else if (own && (known == costs.end() || *own + end.metric < known->second)) {
                    costs[link] = *own + end.metric;
                    has_fallen = true;
                }
            }
        }
    }
    return costs;
}

Expectation expect_members(const World& world, const Stream& stream, const Costs& costs,
                           const Journey& journey) {
    const bool ran_out = std::ranges::count(journey.hops, 1, &Hop::ttl) != 0;
    Expectation expected{.allowed = {journey.hops.begin(), journey.hops.end()}};
    for (const auto& [key, filter] : world.members) {
        const auto& [group, host] = key;
        if (group != stream.group || !admits(filter, stream.source.address)) {
            continue;
        }
        expected.copies[host] = 0;
        if (!costs.contains(host.link)) {
            expected.cut_off.push_back(host);
        } else if (ran_out && !journey.copies.contains(host)) {
            expected.out_of_reach.push_back(host);
        } else {
            expected.copies[host] = 1;
        }
    }
    return expected;
}

void check_tree(const World& world, LinkIndex root, const Journey& journey,
                std::vector<std::string>& faults) {
    std::map<LinkIndex, std::size_t> copies{{root, 1}};
    std::map<RouterIndex, std::set<LinkIndex>> inputs;
    for (const Hop& hop : journey.hops) {
        ++copies[hop.link];
        inputs[hop.router].insert(hop.input);
    }
    for (const auto& [link, count] : copies) {
        if (count > 1) {
            faults.push_back(fmt::format("{} carried {} copies", world.describe(link), count));
        }
    }
    for (const auto& [router, links] : inputs) {
        if (links.size() > 1) {
            faults.push_back(fmt::format("{} forwarded it from {} links",
                                         world.topology.routers[router], links.size()));
        }
    }
}

void check_leaves(const World& world, std::set<LinkIndex> useful, const Journey& journey,
                  std::vector<std::string>& faults) {
    for (const Hop& hop : journey.hops) {
        useful.insert(hop.input);
    }
    for (const Hop& hop : journey.hops) {
        if (!useful.contains(hop.link) && hop.ttl > 1) {
            faults.push_back(fmt::format("{} sent it onto {}, where it is of no use",
                                         world.topology.routers[hop.router],
                                         world.describe(hop.link)));
        }
    }
}

/// A path is a shortest one if each of its hops is on one.
void check_costs(const World& world, const Costs& costs, const Journey& journey,
                 std::vector<std::string>& faults) {
    for (const Hop& hop : journey.hops) {
        if (!costs.contains(hop.input) || !costs.contains(hop.link)) {
            faults.push_back(fmt::format("no path leads to {}", world.describe(hop.link)));
            continue;
        }
        const std::vector<End>& ends = world.topology.links[hop.link].ends;
        const unsigned cost =
            costs.at(hop.input) + std::ranges::find(ends, hop.router, &End::router)->metric;
        if (cost != costs.at(hop.link)) {
            faults.push_back(fmt::format(
                "the way to {} through {} costs {}, and the shortest {}", world.describe(hop.link),
                world.topology.routers[hop.router], cost, costs.at(hop.link)));
        }
    }
}

}  // namespace

Ruling rule_on(const World& world, const Stream& stream, Algorithm algorithm,
               const std::set<LinkIndex>& senders, const Journey& journey) {
    const bool is_shared = algorithm == Algorithm::central_shared;
    const Costs costs = costs_from(world, stream.source.link);
    Ruling ruling{expect_members(world, stream, costs, journey)};
    ruling.faults = judge(world, ruling.expected, journey);
    check_tree(world, stream.source.link, journey, ruling.faults);

    std::set<LinkIndex> leaves = is_shared ? senders : std::set<LinkIndex>();
    for (const auto& [key, filter] : world.members) {
        if (key.first == stream.group && (is_shared || admits(filter, stream.source.address))) {
            leaves.insert(key.second.link);
        }
    }
    check_leaves(world, std::move(leaves), journey, ruling.faults);
    if (!is_shared) {
        check_costs(world, costs, journey, ruling.faults);
    }
    return ruling;
}

}  // namespace ramify::sim::central
