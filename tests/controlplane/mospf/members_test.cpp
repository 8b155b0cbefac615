#include "tests/controlplane/mospf/internet.hpp"

namespace ramify::control::mospf {
namespace {

constexpr Address the_source = host_on(1);

/// The source's router 1 has lines to 2 and 3, which share network 5. Router 3 is its designated
/// router, and 2 its parent on the tree. Router 3 has network 3 to itself.
struct Triangle : ::testing::Test, Internet {
    Triangle() {
        lan(1, {{1}});
        line(12, {1}, {2});
        line(13, {1}, {3});
        lan(5, {{2, 1}, {3, 5}});
        lan(3, {{3}});
    }

    std::string route(unsigned router) { return Internet::route(router, the_source, group_a); }
    std::size_t group_lsas(unsigned router) { return mospf(router).usage().groups; }
};

TEST_F(Triangle, ATransitNetworkIsServedByItsParentAndNotByItsDesignatedRouter) {
    start();
    set_members(5, group_a);
    wait();
    EXPECT_EQ(route(1), "n1 > n12:2");
    EXPECT_EQ(route(2), "n12 > n5:1");
    EXPECT_EQ(route(3), "n13 > ");

    set_members(5, group_a, {});
    wait();
    EXPECT_EQ(route(1), "n1 > ");
    EXPECT_EQ(route(2), "n12 > ");
    EXPECT_EQ(group_lsas(1), 0);
}

TEST_F(Triangle, TheLastHopHonoursSourceFilters) {
    start();
    for (const unsigned network : {3, 5}) {
        set_members(network, group_a, {.exclude = true, .sources = {the_source}});
    }
    wait();
    EXPECT_EQ(route(2), "n12 > ");
    EXPECT_EQ(route(3), "n13 > ");
    const Address other(the_source.bits() + 1);
    EXPECT_EQ(Internet::route(2, other, group_a), "n12 > n5:1");
    EXPECT_EQ(Internet::route(3, other, group_a), "n13 > n3:1");
}

TEST_F(Triangle, AParentThatHasNotHeardTheMembersTrustsTheDesignatedRouter) {
    start();
    core(3).members.set(*core(3).links.find("n5"), group_a, {.exclude = true});
    wait();
    EXPECT_EQ(route(2), "n12 > n5:1");
}

TEST_F(Triangle, OnAPassiveNetworkTheQuerierDeliversAndEveryRouterHearsASource) {
    settings(2, 5).passive = settings(3, 5).passive = true;
    start();
    set_members(5, group_a);
    set_members(3, group_b);
    wait();
    EXPECT_EQ(route(1), "n1 > n12:2");
    EXPECT_EQ(route(2), "n12 > n5:1");
    EXPECT_EQ(route(3), "n13 > ");
    EXPECT_EQ(Internet::route(2, host_on(5), group_b), "n5 > ");
    EXPECT_EQ(Internet::route(3, host_on(5), group_b), "n5 > n3:1");

    core(2).links.set(core(2).links.find("n5")->entry, false);
    wait(300s);
    EXPECT_EQ(route(1), "n1 > n13:2");
    EXPECT_EQ(route(3), "n13 > n5:1");
}

TEST_F(Triangle, APervasiveGroupIsNotAdvertisedAndReachesEveryNetworkOnce) {
    line(23, {2, 9}, {3, 9});
    for (const unsigned router : {1, 2, 3}) {
        at(router).config.pervasive_groups = {Prefix(group_a.address(), 32)};
    }
    start();
    set_members(3, group_a);
    wait();
    EXPECT_EQ(group_lsas(3), 0);
    EXPECT_EQ(route(1), "n1 > n12:2,n13:2");
    EXPECT_EQ(route(2), "n12 > n5:1");
    EXPECT_EQ(route(3), "n13 > n3:1");
}

TEST_F(Triangle, MembersBehindABoundaryAreNotAdvertised) {
    start();
    set_members(3, group_a);
    wait();
    EXPECT_EQ(route(1), "n1 > n13:2");
    Interface bounded = core(3).links.find("n3")->entry;
    bounded.boundaries = {Prefix(group_a.address(), 32)};
    core(3).links.set(bounded, true);
    wait();
    EXPECT_EQ(route(1), "n1 > ");
}

TEST_F(Triangle, AnExternalSourceEntersByALinkOfAnotherProtocolAndItsRouterGetsEverything) {
    lan(7, {{2}});
    at(2).config.interfaces.at("n7").protocol = ProtocolKind::static_rpf;
    at(2).config.ospf.externals = {{.prefix = Prefix(host_on(7), 24), .unicast = false}};
    start();
    set_members(1, group_b);
    wait();
    EXPECT_EQ(Internet::route(2, host_on(7), group_b), "n7 > n12:2");
    EXPECT_EQ(Internet::route(1, host_on(7), group_b), "n12 > n1:1");
    EXPECT_EQ(route(1), "n1 > n12:2");
}

// Two designated routers that have not met yet make two vertices of one network.
TEST(SourceNetworks, NeverGetTheirOwnPacketsBack) {
    Internet net;
    net.lan(1, {{1}, {2}, {3}, {4}});
    net.settings(1, 1).hello_interval = net.settings(2, 1).hello_interval = 9s;
    net.line(24, {2}, {4});
    net.lan(2, {{2}});
    net.start();
    net.set_members(1, group_a);
    net.set_members(2, group_a);
    net.wait();
    EXPECT_EQ(net.route(2, the_source, group_a), "n24 > n2:1");
}

TEST(ParallelLinks, BothEndsChooseTheSame) {
    for (const std::uint16_t cost : {1, 2, 3}) {
        Internet net;
        net.lan(1, {{1}});
        net.line(11, {1, 2}, {2, 1});
        net.line(12, {1, cost}, {2, 9});
        net.lan(2, {{2}});
        net.start();
        net.set_members(2, group_a);
        net.wait();
        const std::string link = cost <= 2 ? "n12" : "n11";
        EXPECT_EQ(net.route(1, the_source, group_a), "n1 > " + link + ":2");
        EXPECT_EQ(net.route(2, the_source, group_a), link + " > n2:1");
    }
}

/// The source's router 1 has backbone lines to the border routers 2 and 3, and 3 has the backbone's
/// network 3. Area 1 is the chain 2, 3, 4, with members on router 4's network.
struct TwoBorders : ::testing::Test, Internet {
    TwoBorders() {
        lan(1, {{1}});
        line(12, {1}, {2});
        line(13, {1}, {3});
        lan(3, {{3}});
        line(23, {2}, {3}, 1);
        line(34, {3}, {4}, 1);
        lan(4, {{4}}, 1);
    }

    void start_with_members() {
        start();
        set_members(4, group_a);
        wait();
    }
    std::string route(unsigned router) { return Internet::route(router, the_source, group_a); }
};

TEST_F(TwoBorders, MembersAreSummarisedOnlyWhileTheirRouterCanBeReached) {
    start_with_members();
    EXPECT_EQ(route(1), "n1 > n12:2,n13:2");
    set_link(34, false);
    wait();
    EXPECT_EQ(route(1), "n1 > ");
    set_link(34, true);
    wait();
    EXPECT_EQ(route(1), "n1 > n12:2,n13:2");
}

TEST_F(TwoBorders, OneThatIsCutOffFromTheBackboneForwardsWithinItsArea) {
    start_with_members();
    EXPECT_EQ(route(3), "n13 > n34:2");
    set_link(13, false);
    wait();
    EXPECT_EQ(route(2), "n12 > n23:2");
    EXPECT_EQ(route(3), "n23 > n34:2");
    EXPECT_EQ(Internet::route(3, host_on(99), group_a), "none");
}

TEST_F(TwoBorders, OneThatIsCutOffFromTheBackboneFollowsAStubAreasDefault) {
    lan(7, {{1}});
    at(1).config.interfaces.at("n7").protocol = ProtocolKind::static_rpf;
    at(1).config.ospf.externals = {{Prefix(host_on(7), 24)}};
    for (const unsigned router : {2, 3, 4}) {
        at(router).config.ospf.areas = {{.id = {1}, .stub = true}};
    }
    at(3).config.ospf.areas[0].default_cost = 9;  // It goes on advertising its own.
    start_with_members();
    EXPECT_EQ(Internet::route(3, host_on(7), group_a), "n13 > n34:2");
    set_link(13, false);
    wait();
    EXPECT_EQ(Internet::route(3, host_on(7), group_a), "n23 > n34:2");
}

TEST(StubAreas, ExternalSourcesComeByTheDefaultRoute) {
    Internet net;
    net.lan(7, {{1}});
    net.at(1).config.interfaces.at("n7").protocol = ProtocolKind::static_rpf;
    net.at(1).config.ospf.externals = {{Prefix(host_on(7), 24)}};
    net.line(12, {1}, {2});
    net.line(23, {2}, {3}, 1);
    net.lan(3, {{3}}, 1);
    net.at(2).config.ospf.areas = net.at(3).config.ospf.areas = {{.id = {1}, .stub = true}};
    net.start();
    net.set_members(3, group_a);
    net.wait();
    EXPECT_EQ(net.route(1, host_on(7), group_a), "n7 > n12:2");
    EXPECT_EQ(net.route(2, host_on(7), group_a), "n12 > n23:2");
    EXPECT_EQ(net.route(3, host_on(7), group_a), "n23 > n3:1");

    net.set_members(3, group_a, {});
    net.wait();
    EXPECT_EQ(net.route(1, host_on(7), group_a), "n7 > ");
}

}  // namespace
}  // namespace ramify::control::mospf
