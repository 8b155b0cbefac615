#include "controlplane/sim/oracle.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "controlplane/sim/scenario.hpp"

namespace ramify::sim {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

/// The expected values here are worked out from the paper's rules, with no router running.
class Oracle : public testing::Test {
protected:
    Host host_at(RouterIndex router, std::size_t number = 0) const {
        const LinkIndex link = world.topology.stub_of(router);
        return {link, address_on(link, most_ends + number)};
    }
    void join(RouterIndex router, const SourceFilter& filter = {.exclude = true}) {
        world.apply(SetMembership{host_at(router, 1), first_group, filter});
    }
    Expectation expected(Algorithm algorithm = Algorithm::rpm,
                         Pruning pruning = Pruning::complete) const {
        return expect(world, {host_at(0), first_group}, algorithm, pruning);
    }
    /// "r0:r0--r1 r1:r1 LAN": who sends on which link.
    std::string hops(Algorithm algorithm = Algorithm::rpm) const {
        std::vector<std::string> words;
        for (const Hop& hop : expected(algorithm).required) {
            words.push_back(world.topology.routers[hop.router] + ":" +
                            world.topology.links[hop.link].name);
        }
        return fmt::format("{}", fmt::join(words, " "));
    }
    Journey right_journey() const {
        const Expectation right = expected();
        return {{right.required.begin(), right.required.end()}, right.copies};
    }
    std::vector<std::string> faults(const Journey& journey) const {
        return judge(world, expected(), journey);
    }

    World world{ring(4)};
};

TEST_F(Oracle, EachAlgorithmCarriesLessThanTheOneBefore) {
    join(1);
    EXPECT_EQ(hops(Algorithm::rpf),
              "r0:r0--r1 r1:r1--r2 r2:r2--r3 r3:r2--r3 r0:r3--r0 r1:r1 LAN r2:r2 LAN r3:r3 LAN");
    EXPECT_EQ(hops(Algorithm::rpb),
              "r0:r0--r1 r1:r1--r2 r3:r2--r3 r0:r3--r0 r1:r1 LAN r2:r2 LAN r3:r3 LAN");
    EXPECT_EQ(hops(Algorithm::trpb), "r0:r0--r1 r1:r1--r2 r0:r3--r0 r1:r1 LAN");
    EXPECT_EQ(hops(Algorithm::rpm), "r0:r0--r1 r1:r1 LAN");
    EXPECT_EQ(expected(Algorithm::rpm, Pruning::partial).allowed,
              expected(Algorithm::trpb).required);
}

TEST_F(Oracle, TheReceivingEndsMetricCounts) {
    join(2);
    world.topology.links[1].ends[0].metric = 9;
    EXPECT_EQ(hops(), "r0:r0--r1 r1:r1--r2 r2:r2 LAN");
    world.topology.links[1].ends[1].metric = 2;
    EXPECT_EQ(hops(), "r3:r2--r3 r0:r3--r0 r2:r2 LAN");
}

TEST_F(Oracle, GoesAroundFailuresUntilAMemberIsCutOff) {
    join(1);
    world.apply(SetLink{0, LinkState::silent});
    EXPECT_EQ(hops(), "r2:r1--r2 r3:r2--r3 r0:r3--r0 r1:r1 LAN");
    world.apply(SetRouter{3, RouterAction::crash});
    EXPECT_EQ(hops(), "");
    EXPECT_THAT(expected().cut_off, ElementsAre(host_at(1, 1)));
}

TEST_F(Oracle, AMemberAtInfinityIsOutOfReach) {
    world = {line(33)};
    for (const RouterIndex router : {14, 15, 30, 31}) {
        join(router);
    }
    EXPECT_THAT(expected().out_of_reach, ElementsAre(host_at(31, 1)));
    for (Link& link : world.topology.links) {
        link.version = DvmrpVersion::rfc1075;
    }
    EXPECT_THAT(expected().out_of_reach,
                ElementsAre(host_at(15, 1), host_at(30, 1), host_at(31, 1)));
}

TEST_F(Oracle, AFilterThatBarsTheSourcePrunesItsWholeBranch) {
    join(1, {true, {host_at(0).address}});
    EXPECT_EQ(hops(), "");
    join(1, {false, {host_at(3).address}});
    EXPECT_EQ(hops(), "");
    join(1, {false, {host_at(0).address}});
    EXPECT_EQ(hops(), "r0:r0--r1 r1:r1 LAN");
}

TEST_F(Oracle, FindsEachKindOfFault) {
    join(2);
    EXPECT_THAT(faults(right_journey()), IsEmpty());

    Journey journey = right_journey();
    journey.copies[host_at(2, 1)] = 2;
    EXPECT_THAT(faults(journey), ElementsAre("10.0.6.130 on r2 LAN got it 2 times, not 1"));
    journey.copies.clear();
    EXPECT_THAT(faults(journey), ElementsAre(HasSubstr("got it 0 times, not 1")));

    journey = right_journey();
    journey.hops.push_back(journey.hops.front());
    EXPECT_THAT(faults(journey), ElementsAre(HasSubstr("forwarded again by r0")));
    journey.hops.back().link = 3;
    EXPECT_THAT(faults(journey), ElementsAre(HasSubstr("wrongly forwarded by r0")));

    journey = right_journey();
    --journey.hops.back().ttl;  // It came by a longer way.
    EXPECT_THAT(faults(journey), ElementsAre(HasSubstr("wrongly forwarded by r2"),
                                             HasSubstr("not forwarded by r2")));
}

}  // namespace
}  // namespace ramify::sim
