#include "tests/controlplane/mospf/internet.hpp"

namespace ramify::control::mospf {
namespace {

/// Router 1 has the networks 1 to 5, and router 2 the network 6. Router 4 has members, and hears
/// router 1 through router 2, or else through router 3.
struct Diamond : ::testing::Test, Internet {
    Diamond() {
        for (unsigned network = 1; network <= 5; ++network) {
            lan(network, {{1}});
        }
        lan(6, {{2}});
        lan(9, {{4}});
        line(12, {1}, {2});
        line(24, {2}, {4});
        line(13, {1, 5}, {3});
        line(34, {3}, {4});
    }

    void start_with_members() {
        start();
        set_members(9, group_a);
        wait();
    }
    std::uint64_t computed() { return mospf(4).usage().trees_computed; }
};

TEST_F(Diamond, ATreeIsComputedOnTheFirstPacketAndSharedByItsNetworksSourcesAndGroups) {
    start_with_members();
    EXPECT_EQ(computed(), 0);
    EXPECT_EQ(route(4, host_on(1), group_a), "n24 > n9:1");
    EXPECT_EQ(route(4, host_on(1), group_b), "n24 > ");
    route(4, Address(host_on(1).bits() + 1), group_a);
    EXPECT_EQ(computed(), 1);
}

TEST_F(Diamond, TheLeastRecentlyUsedTreeMakesRoom) {
    at(4).config.ospf.max_trees = 2;
    start_with_members();
    route(4, host_on(1), group_a);
    route(4, host_on(2), group_a);
    route(4, host_on(1), group_b);
    route(4, host_on(3), group_a);
    EXPECT_EQ(mospf(4).usage().evictions, 1);
    route(4, Address(host_on(1).bits() + 1), group_a);
    EXPECT_EQ(computed(), 3);
    route(4, host_on(2), group_b);
    EXPECT_EQ(computed(), 4);
    EXPECT_EQ(mospf(4).usage().trees, 2);
}

TEST_F(Diamond, AMembershipChangeComputesNothingAndWritesOnlyItsGroup) {
    start_with_members();
    route(1, host_on(1), group_a);
    route(1, host_on(1), group_b);
    const std::size_t writes = at(1).writes;
    set_members(9, group_b);
    wait();
    EXPECT_EQ(route(1, host_on(1), group_b), "n1 > n12:3");
    EXPECT_EQ(at(1).writes, writes + 1);
    EXPECT_EQ(mospf(1).usage().trees_computed, 1);
}

TEST_F(Diamond, ATopologyChangeRewritesOnlyWhatDiffersEvenWithFewerTreesThanSources) {
    at(4).config.ospf.max_trees = 2;
    start_with_members();
    for (unsigned network = 1; network <= 6; ++network) {
        route(4, host_on(network), group_a);
    }
    const std::size_t writes = at(4).writes;
    set_link(12, false);
    wait();
    EXPECT_EQ(at(4).writes, writes + 5);
    for (unsigned network = 1; network <= 6; ++network) {
        EXPECT_EQ(at(4).route({host_on(network), group_a}),
                  network == 6 ? "n24 > n9:1" : "n34 > n9:1");
    }
}

TEST_F(Diamond, OldTreesServeUntilTheNewAreThereAndNoFlowIsLeftOnThem) {
    start_with_members();
    route(4, host_on(1), group_a);
    at(4).holds_work = true;
    set_link(12, false);
    wait();
    EXPECT_EQ(route(4, host_on(1), group_a), "n24 > n9:1");
    EXPECT_EQ(route(4, host_on(2), group_a), "n24 > n9:1");

    at(4).holds_work = false;
    at(4).offload([] {}, [] {});
    wait(0s);
    EXPECT_EQ(route(4, host_on(1), group_a), "n34 > n9:1");
    EXPECT_EQ(route(4, host_on(2), group_a), "n34 > n9:1");
}

TEST_F(Diamond, AFlowLosesItsRouteWithItsSource) {
    start_with_members();
    route(4, host_on(1), group_a);
    set_link(1, false);
    wait(1s);
    EXPECT_EQ(at(4).route({host_on(1), group_a}), "none");
    EXPECT_THAT(mospf(4).tree({host_on(1), group_a}).error().message,
                ::testing::HasSubstr("10.0.1.200"));
}

}  // namespace
}  // namespace ramify::control::mospf
