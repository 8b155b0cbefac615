#include "controlplane/sim/reunite/figure7.hpp"

#include "controlplane/sim/maps.hpp"
#include "controlplane/sim/reunite/testbed.hpp"

namespace ramify::sim::reunite::figure7 {

double stated(std::size_t room, std::size_t link) {
    const std::size_t branching_below = std::min(groups, room * (links - link));
    return double(branching_below + (receivers * (groups - branching_below))) / groups;
}

std::array<Redundancy, links> simulate(std::size_t room, ReuniteVariant variant,
                                       std::uint64_t seed) {
    using namespace std::chrono_literals;
    RouterSetup setup = router_setup(variant);
    setup.config.reunite.max_groups = room;
    Network network(line(links + 1), std::vector(links + 1, setup), seed);
    network.route(Ties::symmetric);
    const Topology& chain = network.world().topology;

    Testbed testbed(network);
    Agenda joins(network.scheduler);
    Random random(seed, Purpose::scenario);
    for (GroupIndex group = 0; group < groups; ++group) {
        testbed.add_group(network.add_station(fmt::format("S{}", group), {chain.stub_of(0)}),
                          {.variant = variant, .timers = paper_timers});
        for (std::size_t i = 0; i < receivers; ++i) {
            Station& host = network.add_station(fmt::format("R{}", (group * receivers) + i),
                                                {chain.stub_of(links)});
            joins.post(random.time(10s), [&testbed, member = testbed.add_member(host, group)] {
                testbed.set_joined(member, true);
            });
        }
    }
    std::array<Redundancy, links> measured;
    testbed.judge = [&](const Fate& fate) {
        for (const auto& [hop, copies] : fate.copies) {
            measured.at(hop.first).add(copies);
        }
    };
    testbed.run_for(55s);
    testbed.send_every(paper_interval);
    testbed.run_for(5s);
    testbed.drain();
    return measured;
}

}  // namespace ramify::sim::reunite::figure7
