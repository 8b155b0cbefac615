#include "controlplane/reunite/keys.hpp"
#include "tests/controlplane/reunite/rig.hpp"

namespace ramify::control::reunite {
namespace {

Tree signed_with(const std::string& key, Tree tree) {
    Keys({key}).sign(the_root, tree);
    return tree;
}

TEST(ForgedJoin, OneFromTheWrongSideIsNotTaken) {
    Rig rig;
    rig.fresh_tree(r1);
    rig.receive("c", r2, the_root, Join{a_token});
    rig.receive("c", host_on(77, 2), the_root, Join{a_token});
    EXPECT_THAT(rig.take(), ElementsAre("TREE R1", "JOIN S", "JOIN S"));
    EXPECT_EQ(rig.count("c", wrong_way), 2);
}

TEST(ForgedJoin, AnyOfEqualRoutesIsTheRightSide) {
    Rig rig;
    rig.platform.unicast.find(testing::prefix("10.0.2.0/24"))->next_hops.push_back({"c"});
    rig.fresh_tree(r1);
    rig.receive("c", r2, the_root, Join{a_token});
    EXPECT_THAT(rig.take(), ElementsAre("TREE R1", "CHALLENGE R2"));
}

TEST(ForgedJoin, ACookieIsForOneReceiverTokenAndOfferAndForAWhile) {
    Rig rig;
    rig.fresh_tree(r1);
    rig.send_join(r2);
    const auto [token, cookie, offer] = std::get<Challenge>(rig.last_packet().body);
    Offer other = offer;
    other.anchor = r3;
    rig.send_join(host_on(2, 3), {token, {{cookie, offer}}});
    rig.send_join(host_on(2, 2, 10), {token, {{cookie, offer}}});
    rig.send_join(r2, {Token{78}, {{cookie, offer}}});
    rig.send_join(r2, {token, {{cookie, other}}});
    rig.keep_up(20s, r1, {});
    rig.send_join(r2, {token, {{cookie, offer}}});
    EXPECT_EQ(rig.state(), "MCT R1");

    rig.wait(1s);
    const auto recent = std::get<Challenge>(rig.last_packet().body);
    rig.keep_up(10s, r1, {});
    rig.send_join(r2, {token, {{recent.cookie, offer}}});
    EXPECT_EQ(rig.state(), "fresh R1 > R2");
}

TEST(ForgedJoin, NobodyKeepsAnothersStreamGoing) {
    Rig rig;
    rig.fresh_tree(r1);
    rig.join(r2);
    for (int second = 0; second < 10; ++second) {
        rig.keep_up(1s, r1, {});
        rig.send_join(r2, {Token{78}});
    }
    EXPECT_EQ(rig.state(), "MCT R1");

    // Not even with the token, unless the challenges are answered.
    rig.join(r2);
    rig.keep_up(120s, r1, {r2});
    EXPECT_EQ(rig.state(), "fresh R1 > R2");
    rig.keep_up(10s, r1, {r2});
    EXPECT_EQ(rig.state(), "MCT R1");
}

TEST(ForgedTree, AHostCannotTapAFlowByVouchingForItself) {
    Rig rig;
    rig.send_tree(rig.next_tree(r1), "b");
    rig.send_join(r2);
    EXPECT_THAT(rig.take(), ElementsAre("TREE R1", "JOIN S"));
}

TEST(ForgedTree, ItsAddressesMustBeThoseThatItNames) {
    Rig rig;
    rig.receive("up", the_root, r2, rig.next_tree(r1));
    rig.receive("up", host_on(9, 3, 5000), r1, rig.next_tree(r1));
    EXPECT_EQ(rig.state(), "none");
    EXPECT_EQ(rig.count("up", malformed), 2);
}

TEST(SharedKeys, OnlySignedTreesCountAndCopiesAreSignedWithTheSameKey) {
    Rig rig({.keys = {"new", "old"}});
    rig.fresh_tree(r1);
    rig.send_tree(signed_with("wrong", rig.next_tree(r1)));
    Tree altered = signed_with("new", rig.next_tree(r1, true));
    altered.stale = false;
    rig.send_tree(altered);
    EXPECT_EQ(rig.state(), "none");
    EXPECT_EQ(rig.count("up", not_authentic), 3);
    EXPECT_EQ(rig.take().size(), 3);

    rig.send_tree(signed_with("old", rig.next_tree(r1)));
    rig.send_join(r2);
    rig.answer();
    EXPECT_TRUE(Keys({"old"}).verify(the_root, std::get<Tree>(rig.last_packet().body)));
    EXPECT_FALSE(Keys({"new"}).verify(the_root, std::get<Tree>(rig.last_packet().body)));
}

TEST(SharedKeys, AReplayChangesNothing) {
    Rig rig({.keys = {"key"}, .check_upstream = true});
    const Tree old = signed_with("key", rig.next_tree(r1, true));
    const Tree latest = signed_with("key", rig.next_tree(r1));
    rig.send_tree(latest);
    rig.join(r2);
    rig.send_tree(old);
    rig.send_tree(latest, "a");
    rig.wait(1s);
    EXPECT_EQ(rig.state(), "fresh R1 > R2");
    EXPECT_THAT(rig.mft(), ElementsAre("R1 > R2 in up"));
    EXPECT_EQ(rig.count("up", replayed), 1);
}

TEST(SharedKeys, ARecordedTreeGivesWayToTheRealOnes) {
    Rig rig({.keys = {"key"}});
    rig.send_tree(signed_with("key", {.receiver = r1, .stamp = Stamp{1}}), "a");
    rig.send_tree(signed_with("key", {.receiver = r3, .stamp = Stamp{5'000'001}}));
    EXPECT_EQ(rig.state(), "MCT R1");
    rig.send_tree(signed_with("key", {.receiver = r3, .stamp = Stamp{5'000'002}}));
    EXPECT_EQ(rig.state(), "MCT R3");
}

TEST(Limits, OnlyAFullDataPlaneKeepsOtherGroupsFromBranching) {
    for (const ErrorCode why : {ErrorCode::full, ErrorCode::not_owner}) {
        Rig rig;
        rig.router().forget({host_on(9, 3), r1}, why);
        rig.fresh_tree(r1);
        rig.send_join(r2);
        EXPECT_EQ(rig.take().back(), why == ErrorCode::full ? "JOIN S" : "CHALLENGE R2");
    }
}

TEST(UpstreamCheck, ItFollowsTheTreesWithAHandover) {
    Rig rig({.check_upstream = true});
    rig.fresh_tree(r1);
    rig.join(r2);
    rig.send_tree(rig.next_tree(r1), "up2");
    EXPECT_THAT(rig.mft(), ElementsAre("R1 > R2"));
    rig.wait(rig.config.reunite.handover);
    EXPECT_THAT(rig.mft(), ElementsAre("R1 > R2 in up2"));
    rig.core().links.remove("up2");
    EXPECT_EQ(rig.state(), "stale R1 > R2");
    EXPECT_THAT(rig.mft(), ElementsAre("R1 > R2"));
}

TEST(RootOption, CopiesAndMessagesComeFromTheRouterAndNameTheRoot) {
    Rig rig({.root_option = true});
    const Octets tree = Packet{the_root, rig.next_tree(r1)}.serialise();
    const Datagram from_router{host_on(0, 2, the_root.port), r1, tree, 64, the_root.address};
    rig.node->receive("up", {}, from_router.to_ip_packet());
    rig.send_join(r2);
    rig.answer();
    EXPECT_EQ(rig.last_datagram().source, host_on(2, 1, the_root.port));
    EXPECT_EQ(rig.last_datagram().root, the_root.address);
    EXPECT_THAT(rig.mft(), ElementsAre("R1 > R2 from 10.0.2.1"));
}

struct LimitCase {
    ReuniteSettings settings;
    Counter counter;
};

TEST(Limits, AJoinPastOneGoesUpstream) {
    const std::vector<LimitCase> cases{
        {{.receivers = {RouteRule::parse("deny 10.0.2.3").value()}}, receiver_denied},
        {{.max_receivers = 1}, too_many_receivers},
        {{.max_receivers_per_group = 1}, too_many_receivers},
        {{.join_rate = 1}, over_rate},
    };
    for (const auto& [settings, counter] : cases) {
        Rig rig(settings);
        rig.fresh_tree(r1);
        rig.join(r2);
        rig.send_join(host_on(2, 3));
        rig.send_join(r2);
        EXPECT_THAT(rig.take(), ElementsAre("JOIN S")) << counter.name;
        EXPECT_EQ(rig.count("b", counter), 1) << counter.name;
    }
}

TEST(Limits, OneHostHasFewPortsAndOneLinksFloodLeavesTheOthersTheirRate) {
    Rig rig({.max_receivers_per_host = 1, .join_rate = 1});
    rig.fresh_tree(r1);
    rig.join(r2);
    rig.send_join(host_on(2, 2, 10));
    rig.send_join(r3);
    EXPECT_THAT(rig.take(), ElementsAre("JOIN S", "CHALLENGE R3"));
    EXPECT_EQ(rig.count("b", too_many_receivers), 1);
}

TEST(Limits, AFullMftPassesJoinsUntilThereIsRoom) {
    Rig rig({.max_groups = 1});
    const Endpoint other = host_on(9, 2, 5001);
    const auto try_other = [&] {
        rig.receive("up", other, r1, rig.next_tree(r1), other);
        rig.receive("c", r3, other, Join{a_token}, other);
        return rig.take().back();
    };
    rig.fresh_tree(r1);
    rig.join(r2);
    EXPECT_EQ(try_other(), "JOIN 10.0.9.2:5001");
    EXPECT_EQ(rig.count("c", mft_full), 1);
    rig.keep_up(10s, r1, {});
    EXPECT_EQ(try_other(), "CHALLENGE R3");
}

TEST(Limits, ATreePastOneIsPassedOnAndNotNoted) {
    const std::vector<LimitCase> cases{
        {{.roots = {RouteRule::parse("deny 10.0.9.3").value()}}, root_denied},
        {{.max_groups_per_root = 1}, too_many_groups},
        {{.max_mct_entries = 1}, mct_full},
    };
    for (const auto& [settings, counter] : cases) {
        Rig rig(settings);
        const Endpoint other = host_on(9, counter == root_denied ? 3 : 2, 5001);
        rig.fresh_tree(r1);
        rig.receive("up", other, r2, rig.next_tree(r2), other);
        EXPECT_THAT(rig.take(), ElementsAre("TREE R1", "TREE R2"));
        EXPECT_EQ(rig.router().usage().mct_entries, 1);
        EXPECT_EQ(rig.count("up", counter), 1) << counter.name;
    }
}

TEST(Transit, WhatTheRouterCannotReadGoesOnAsItCame) {
    Rig rig;
    Octets payload = Packet{the_root, rig.next_tree(r1)}.serialise();
    payload[8] = 2;
    rig.node->receive("up", {}, Datagram{the_root, r1, payload, 9}.to_ip_packet());
    ASSERT_EQ(rig.platform.sent.size(), 1);
    EXPECT_EQ(rig.platform.sent[0].packet, (Datagram{the_root, r1, payload, 8}.to_ip_packet()));
    EXPECT_EQ(rig.count("up", unknown_version), 1);
    EXPECT_EQ(rig.state(), "none");
}

}  // namespace
}  // namespace ramify::control::reunite
