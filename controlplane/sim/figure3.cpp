#include "controlplane/sim/figure3.hpp"

namespace ramify::sim::figure3 {
namespace {

/// A chain of `hops` routers that ends with `name`. Returns its first and its last.
std::pair<RouterIndex, RouterIndex> add_path(Topology& topology, const std::string& name,
                                             std::size_t hops) {
    const RouterIndex first = topology.routers.size();
    for (std::size_t hop = 1; hop <= hops; ++hop) {
        const RouterIndex router =
            topology.add_router(hop < hops ? name + std::to_string(hop) : name);
        if (hop > 1) {
            topology.connect(router - 1, router);
        }
    }
    return {first, first + hops - 1};
}

std::string senders_on(LinkIndex link, const Topology& topology, const Journey& journey) {
    std::multiset<std::string> names;
    for (const Hop& hop : journey.hops) {
        if (hop.link == link) {
            names.insert(topology.routers[hop.router]);
        }
    }
    return fmt::format("{}", fmt::join(names, " "));
}

}  // namespace

const std::vector<Case>& cases() {
    using enum Algorithm;
    static const std::vector<Case> all{
        {rpf, true, false, {"x y", "z"}}, {rpf, false, false, {"x y", "z"}},
        {rpb, true, false, {"x", "z"}},   {rpb, false, false, {"x", "z"}},
        {rpb, true, true, {"x", "z"}},    {trpb, true, false, {"x", "z"}},
        {trpb, false, false, {"x", ""}},  {rpm, true, false, {"x", "z"}},
        {rpm, false, false, {"", ""}},
    };
    return all;
}

Outcome simulate(const Case& which) {
    Scenario scenario;
    Topology& topology = scenario.topology;
    const auto [toward_x, x] = add_path(topology, "x", 5);
    const auto [toward_y, y] = add_path(topology, "y", which.tie ? 5 : 6);
    const RouterIndex z = topology.add_router("z");
    const LinkIndex home = topology.add_lan("S", {toward_x, toward_y});
    // y is 6 hops away through x as well. It keeps to its own path, as in the figure, because LAN a
    // has higher addresses. Without a tie y has the lowest there, so that x wins by distance alone.
    const LinkIndex a = topology.add_lan("a", {which.tie ? x : y, which.tie ? y : x, z});
    const LinkIndex b = topology.add_lan("b", {z});

    const Stream stream{{home, address_on(home, most_ends)}, first_group};
    scenario.streams = {stream};
    if (which.member_on_b) {
        scenario.members = {{{b, address_on(b, most_ends)}, first_group, {.exclude = true}}};
    }
    Trial trial(scenario, {.algorithm = which.algorithm}, 1);
    const TrialResult result = trial.run();
    const Journey journey = trial.follow(stream);
    return {{senders_on(a, topology, journey), senders_on(b, topology, journey)}, result.failure};
}

}  // namespace ramify::sim::figure3
