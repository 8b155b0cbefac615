// Flooding among several real routers.
#include "tests/controlplane/ospf/rig.hpp"

namespace ramify::control::ospf {
namespace {

using Spreading = Lab;

TEST_F(Spreading, OnALanOnlyTheDesignatedRouterRepeatsAnLsa) {
    using ::testing::UnorderedElementsAre;
    lan(1, {{1}, {2}, {3}, {4}});
    start();
    const auto packets_for_news_of = [&](unsigned router) {
        frames.clear();
        set_member(router, 0);
        wait(20s);
        std::vector<std::string> seen;
        for (const Frame& frame : frames) {
            if (!frame.as<Hello>()) {
                seen.push_back(fmt::format("{} {} {}", frame.sender,
                                           frame.as<LsAck>() ? "ack" : "update",
                                           frame.destination()));
            }
        }
        return seen;
    };
    EXPECT_THAT(packets_for_news_of(1),
                UnorderedElementsAre("1 update 224.0.0.6", "4 update 224.0.0.5", "2 ack 224.0.0.6",
                                     "3 ack 224.0.0.5"));
    EXPECT_EQ(acks(3, group_lsa(1, 0).header.key), 1);
    EXPECT_THAT(packets_for_news_of(3),
                UnorderedElementsAre("3 update 224.0.0.5", "1 ack 224.0.0.6", "2 ack 224.0.0.6",
                                     "4 ack 224.0.0.5"));
}

TEST_F(Spreading, DatabasesAgreeAfterChurnUnderLoss) {
    lan(1, {{1}, {2}, {3}, {4}});
    line(2, {{4}, {5}});
    line(3, {{5}, {6}});
    lan(4, {{6}, {1}});
    start();
    for (unsigned seed = 1; seed <= 5; ++seed) {
        lose(0.25, seed);
        std::mt19937 random(seed);
        std::set<std::pair<unsigned, unsigned>> members;
        for (unsigned step = 0; step < 300; ++step) {
            const unsigned router = 1 + (random() % 6);
            const unsigned group = random() % 8;
            const bool joins = members.erase({router, group}) == 0;
            if (joins) {
                members.emplace(router, group);
            }
            set_member(router, group, joins);
            if (step % 50 == 0) {
                set_link(5, 2, step % 100 != 0);
            }
            wait(300ms);
        }
        wait(300s);
        for (unsigned router = 2; router <= 6; ++router) {
            EXPECT_TRUE(agree(1, router)) << seed << ' ' << router;
        }
        EXPECT_EQ(held(5, LsaType::group).size(), members.size()) << seed;
        for (const auto& [router, group] : members) {
            set_member(router, group, false);
        }
    }
}

TEST_F(Spreading, ARestartedRouterOutbidsOrFlushesItsOldLsas) {
    lan(1, {{1}, {2}});
    add_externals(2, 3);
    start();
    set_member(2, 0);
    set_member(2, 1);
    wait(1h);
    const std::int32_t before = must(header(1, router_key(2))).sequence;
    ASSERT_GT(before, first_sequence + 2);

    config(2).externals.pop_back();
    boot(2);
    wait(20s);
    EXPECT_GT(must(header(1, router_key(2))).sequence, before);
    EXPECT_EQ(held(1, LsaType::external).size(), 2);
    ASSERT_EQ(held(1, LsaType::network).size(), 1);
    EXPECT_EQ(held(1, LsaType::network)[0].lsa->header.key.advertiser, id_of(1));

    EXPECT_EQ(held(1, LsaType::group).size(), 2);  // For restart_grace.
    set_member(2, 0);
    wait(20s);
    EXPECT_EQ(held(1, LsaType::group).size(), 1);
    EXPECT_TRUE(agree(1, 2));
}

TEST_F(Spreading, TheLsasOfADeadRouterAgeOutWhileOthersStay) {
    line(1, {{1}, {2}});
    line(2, {{2}, {3}});
    start();
    halt(3);
    wait(3500s);
    EXPECT_TRUE(header(1, router_key(3)));
    wait(100s);
    EXPECT_EQ(ospf(1).database_size(), 2);
    wait(3h);
    EXPECT_EQ(route(1, 2), "intra-area 2 via 2");
    EXPECT_TRUE(agree(1, 2));
}

TEST_F(Spreading, ARouterLsaIsCutAtItsLimitAndCrossesInFragments) {
    line(1, {{1}, {2}});
    for (unsigned network = 2; network < 202; ++network) {
        lan(network, {{1}});
        settings(1, network).passive = true;
        for (unsigned more = 1; more < 32; ++more) {
            at(1).entries[network].addresses.push_back(
                {Address(address_of(1, network).bits() | more << 16U), 24});
        }
    }
    start(10s);
    EXPECT_GT(counted(1, counters::link_limit), 0);
    EXPECT_TRUE(agree(1, 2));
    EXPECT_EQ(at(2).installed.size(), 5400 - 2);
}

}  // namespace
}  // namespace ramify::control::ospf
