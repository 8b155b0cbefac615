#include "controlplane/sim/link_state.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "controlplane/sim/scenario.hpp"

namespace ramify::sim {
namespace {

/// The expected values here are worked out from RFC 1584's rules, with no router running. The
/// source is on r0's LAN.
class LinkStateOracle : public testing::Test {
protected:
    /// Routers r0, r1 and so on. Two on a link make it point-to-point, and more a LAN.
    void build(std::size_t routers, const std::vector<std::vector<RouterIndex>>& links) {
        world = {};
        for (RouterIndex router = 0; router < routers; ++router) {
            world.topology.add_router(fmt::format("r{}", router));
        }
        for (const std::vector<RouterIndex>& ends : links) {
            if (ends.size() == 2) {
                world.topology.connect(ends[0], ends[1]);
            } else {
                world.topology.add_lan("lan", ends);
            }
        }
        world.topology.add_stubs();
    }
    Link& link(LinkIndex index) { return world.topology.links.at(index); }
    LinkIndex stub(RouterIndex router) const { return world.topology.stub_of(router); }
    static Host host_on(LinkIndex lan) { return {lan, address_on(lan, most_ends)}; }
    void join(LinkIndex lan, const SourceFilter& filter = {.exclude = true}) {
        world.apply(SetMembership{host_on(lan), first_group, filter});
    }

    Expectation expected(std::uint8_t ttl = initial_ttl) const {
        return expect_link_state(world, {host_on(stub(0)), first_group}, is_pervasive, ttl);
    }
    /// "r0:r0--r1 r1:r1 LAN": who sends on which link.
    std::string hops(std::uint8_t ttl = initial_ttl) {
        std::vector<std::string> words;
        for (const Hop& hop : expected(ttl).required) {
            words.push_back(world.topology.routers[hop.router] + ":" + link(hop.link).name);
        }
        return fmt::format("{}", fmt::join(words, " "));
    }

    World world{ring(4)};
    bool is_pervasive = false;
};

TEST_F(LinkStateOracle, TheSendingEndsCostCountsAndATieGoesToTheHigherId) {
    join(stub(2));
    EXPECT_EQ(hops(), "r3:r2--r3 r0:r3--r0 r2:r2 LAN");
    link(2).ends[0].metric = 9;
    EXPECT_EQ(hops(), "r3:r2--r3 r0:r3--r0 r2:r2 LAN");
    link(2).ends[1].metric = 2;
    EXPECT_EQ(hops(), "r0:r0--r1 r1:r1--r2 r2:r2 LAN");
    EXPECT_EQ(expected().allowed, expected().required);
}

TEST_F(LinkStateOracle, ATieGoesToANetworkBeforeARouter) {
    build(3, {{0, 1, 2}, {0, 1}});
    join(stub(1));
    EXPECT_EQ(hops(), "r0:lan r1:r1 LAN");
    link(0).is_passive = true;
    EXPECT_EQ(hops(), "r0:r0--r1 r1:r1 LAN");
}

TEST_F(LinkStateOracle, OfParallelLinksTheCheapestIsTakenAndThenTheLast) {
    build(2, {{0, 1}, {1, 0}});
    join(stub(1));
    EXPECT_EQ(hops(), "r0:r1--r0 r1:r1 LAN");
    link(1).ends[1].metric = 2;
    EXPECT_EQ(hops(), "r0:r0--r1 r1:r1 LAN");
}

TEST_F(LinkStateOracle, ASourceThatIsFilteredOutGetsAsFarAsTheLastRouter) {
    join(stub(1), {true, {host_on(stub(0)).address}});
    EXPECT_EQ(hops(), "r0:r0--r1");
    EXPECT_THAT(expected().copies, testing::IsEmpty());
}

TEST_F(LinkStateOracle, APacketGoesOnlyTowardMembersThatItsTtlReaches) {
    join(stub(1));
    join(stub(2));
    EXPECT_EQ(hops(2), "");
    EXPECT_EQ(hops(3), "r0:r0--r1 r1:r1 LAN");
    EXPECT_THAT(expected(3).out_of_reach, testing::ElementsAre(host_on(stub(2))));
    EXPECT_EQ(hops(4), hops());
}

TEST_F(LinkStateOracle, APervasiveGroupReachesEveryLanButNoIdleLine) {
    is_pervasive = true;
    EXPECT_EQ(hops(), "r0:r0--r1 r3:r2--r3 r0:r3--r0 r1:r1 LAN r2:r2 LAN r3:r3 LAN");
}

TEST_F(LinkStateOracle, GoesAroundFailuresUntilAMemberIsCutOff) {
    join(stub(1));
    world.apply(SetPlug{0, 1, false});
    EXPECT_EQ(hops(), "r2:r1--r2 r3:r2--r3 r0:r3--r0 r1:r1 LAN");
    world.apply(SetRouter{3, RouterAction::crash});
    EXPECT_EQ(hops(), "");
    EXPECT_THAT(expected().cut_off, testing::ElementsAre(host_on(stub(1))));
}

TEST_F(LinkStateOracle, AnotherAreaIsEnteredWhereTheWayBackIsShortest) {
    link(1).area = link(2).area = link(stub(2)).area = AreaId{1};
    EXPECT_EQ(hops(), "");
    join(stub(2));
    link(2).ends[1].metric = 9;
    EXPECT_EQ(hops(), "r0:r0--r1 r3:r2--r3 r0:r3--r0 r2:r2 LAN");
    link(3).ends[0].metric = 2;
    EXPECT_EQ(hops(), "r0:r0--r1 r1:r1--r2 r0:r3--r0 r2:r2 LAN");
}

TEST_F(LinkStateOracle, BorderRoutersGetAllOfTheirAreasPackets) {
    link(0).area = link(3).area = link(stub(0)).area = AreaId{1};
    EXPECT_EQ(hops(), "r0:r0--r1 r0:r3--r0");
}

TEST(DrawnAreas, LeaveNoMemberCutOffAndNoRouterInTwoBesidesTheBackbone) {
    std::set<AreaId> all;
    for (std::uint64_t seed = 1; seed <= 50; ++seed) {
        const Scenario scenario =
            draw_scenario(open_map("random:30").value(), {.areas = 4, .members = 30}, seed).value();
        World world{scenario.topology};
        std::map<RouterIndex, AreaId> areas;
        for (const Link& link : world.topology.links) {
            all.insert(link.area);
            for (const End& end : link.ends) {
                EXPECT_TRUE(link.area == backbone ||
                            areas.emplace(end.router, link.area).first->second == link.area);
            }
        }
        for (const SetMembership& member : scenario.members) {
            world.apply(member);
        }
        EXPECT_EQ(expect_link_state(world, scenario.streams[0], false).cut_off.size(), 0)
            << "seed " << seed;
    }
    EXPECT_EQ(all.size(), 4);
}

}  // namespace
}  // namespace ramify::sim
