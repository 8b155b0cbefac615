// Sections 4 and 6.1 of the paper, at one router.
#include "tests/controlplane/reunite/rig.hpp"

namespace ramify::control::reunite {
namespace {

/// R1's packets pass, and R2 has joined here.
struct Branched : ::testing::Test, Rig {
    Branched() {
        fresh_tree(r1);
        join(r2);
    }
};

TEST(Mct, ATreeIsNotedInTheControlPlaneOnlyAndLastsForTo1) {
    Rig rig;
    rig.fresh_tree(r1);
    EXPECT_EQ(rig.last_datagram().ttl, Datagram::default_ttl - 1);
    EXPECT_THAT(rig.take(), ElementsAre("TREE R1"));
    rig.wait(4999ms);
    EXPECT_EQ(rig.state(), "MCT R1");
    EXPECT_EQ(rig.platform.writes, 0);
    rig.wait(1ms);
    EXPECT_EQ(rig.state(), "none");
}

TEST(Mct, Action3AStaleTreeForItsReceiverRemovesIt) {
    Rig rig;
    rig.fresh_tree(r1);
    rig.stale_tree(r2);
    rig.fresh_tree(r3);
    EXPECT_EQ(rig.state(), "MCT R1");
    rig.stale_tree(r1);
    EXPECT_EQ(rig.state(), "none");
    EXPECT_THAT(rig.take(), ElementsAre("TREE R1", "TREE R2 stale", "TREE R3", "TREE R1 stale"));
}

TEST(Mct, JoinsPassOffTheTreeAndSoDoTheAnchorsOwn) {
    Rig rig;
    rig.send_join(r2);
    EXPECT_THAT(rig.take(), ElementsAre("JOIN S"));
    rig.fresh_tree(r1);
    rig.send_join(r1);
    EXPECT_THAT(rig.take(), ElementsAre("TREE R1", "JOIN S"));
}

TEST(Mct, AnAnsweredChallengeMakesABranchAndAnImmediateTree) {
    Rig rig;
    rig.fresh_tree(r1);
    rig.take();
    rig.send_join(r2);
    EXPECT_EQ(rig.last_datagram().source, the_root);
    EXPECT_EQ(rig.state(), "MCT R1");
    rig.answer();
    EXPECT_THAT(std::get<Tree>(rig.last_packet().body).lineage, ElementsAre(r1));
    EXPECT_THAT(rig.take(), ElementsAre("TREE R2"));
    EXPECT_EQ(rig.state(), "fresh R1 > R2");
    EXPECT_THAT(rig.mft(), ElementsAre("R1 > R2"));
}

TEST_F(Branched, RefreshesEndHereAndWriteNothing) {
    const std::size_t writes = platform.writes;
    keep_up(60s, r1, {r2});
    send_join(r2);
    fresh_tree(r1);
    EXPECT_THAT(take(), ElementsAre("TREE R2", "TREE R1"));
    EXPECT_EQ(platform.writes, writes);
}

TEST_F(Branched, ASilentReceiverIsToldAtTo1AndCopiedToUntilTo2) {
    keep_up(4s, r1, {});
    wait(1s);
    EXPECT_THAT(take(), ElementsAre("TREE R2 stale"));
    fresh_tree(r1);
    EXPECT_THAT(take(), ElementsAre("TREE R2 stale", "TREE R1"));
    keep_up(4s, r1, {});
    EXPECT_EQ(state(), "fresh R1 > !R2");
    EXPECT_THAT(mft(), ElementsAre("R1 > R2"));
    wait(1s);
    EXPECT_EQ(state(), "MCT R1");
    EXPECT_THAT(mft(), IsEmpty());
}

TEST_F(Branched, AReceiverThatComesBackIsToldSoAtOnce) {
    keep_up(6s, r1, {});
    send_join(r2);
    EXPECT_THAT(take(), ElementsAre("TREE R2"));
    EXPECT_EQ(state(), "fresh R1 > R2");
}

TEST_F(Branched, AStaleEntryPassesJoinsAndCopiesUntilTo2) {
    stale_tree(r1);
    send_join(r2);
    EXPECT_THAT(take(), ElementsAre("TREE R2 stale", "TREE R1 stale", "JOIN S"));
    wait(3s);
    stale_tree(r1);
    wait(1999ms);
    EXPECT_EQ(state(), "stale R1 > R2");
    wait(1ms);
    EXPECT_EQ(state(), "none");
    EXPECT_THAT(mft(), ElementsAre("R1 > R2"));
    wait(config.reunite.handover);
    EXPECT_THAT(mft(), IsEmpty());
}

TEST_F(Branched, WithoutTreesItIsStaleAtTo1AndOneRevivesIt) {
    wait(4s);
    send_join(r2);
    wait(1s);
    EXPECT_EQ(state(), "stale R1 > R2");
    fresh_tree(r1);
    EXPECT_EQ(state(), "fresh R1 > R2");
}

TEST_F(Branched, Action1MovesTheAnchorAndCopiesBothFlowsForAMoment) {
    join(r3);
    fresh_tree(r2);
    EXPECT_EQ(state(), "fresh R1 > R2,R3");
    stale_tree(r1);
    stale_tree(r2);
    take();
    fresh_tree(r2);
    EXPECT_THAT(take(), ElementsAre("TREE R3", "TREE R2"));
    EXPECT_EQ(state(), "fresh R2 > R3");
    wait(config.reunite.handover - 1ms);
    EXPECT_THAT(mft(), ElementsAre("R1 > R2,R3", "R2 > R3"));
    wait(1ms);
    EXPECT_THAT(mft(), ElementsAre("R2 > R3"));
}

TEST_F(Branched, Action2ReleasesAReceiverThatIsServedFromFurtherUp) {
    keep_up(5s, r1, {});
    stale_tree(r2);
    wait(1s);
    EXPECT_THAT(mft(), ElementsAre("R1 > R2"));
    fresh_tree(r2);
    wait(config.reunite.handover);
    EXPECT_EQ(state(), "MCT R1");
    EXPECT_THAT(mft(), IsEmpty());
}

TEST_F(Branched, TheStaleTreeOfAnotherFlowDoesNotUndoAFreshOne) {
    Tree tree = next_tree(r1);
    tree.lineage = {host_on(8, 8)};
    send_tree(tree);
    send_tree({.receiver = r1, .stale = true, .stamp = tree.stamp});
    EXPECT_EQ(state(), "fresh R1 > R2");
    tree.stale = true;
    send_tree(tree);
    EXPECT_EQ(state(), "stale R1 > R2");
}

TEST_F(Branched, AReceiverCannotHangBelowItsOwnPackets) {
    Tree tree = next_tree(r1);
    tree.lineage = {r2};
    send_tree(tree);
    send_join(r2);
    EXPECT_THAT(take(), ElementsAre("TREE R2 stale", "TREE R1", "JOIN S"));
    keep_up(4s, r1, {});
    EXPECT_EQ(state(), "fresh R1 > !R2");
    keep_up(1s, r1, {});
    EXPECT_THAT(mft(), IsEmpty());
}

TEST_F(Branched, AnAnchorGivesWayToThePacketsThatItIsCopiedFrom) {
    Tree tree = next_tree(r1);
    tree.lineage = {r3};
    send_tree(tree);
    fresh_tree(r3);
    join(r1);
    EXPECT_EQ(state(), "fresh R3 > R1,R2");
}

TEST_F(Branched, ARestartInAHandoverKeepsBothEntries) {
    stale_tree(r1);
    fresh_tree(r3);
    restart();
    wait(5s);
    EXPECT_THAT(mft(), ElementsAre("R1 > R2", "R3 > R2"));
}

TEST_F(Branched, ATreeThatComesBackEndsItsLoopAtOnceAndForTo1) {
    join(r3);
    Tree tree = next_tree(r1, true);
    tree.lineage = {r1, r2};
    send_tree(tree, "b");
    EXPECT_THAT(take(), ElementsAre("TREE R2 stale", "TREE R1 stale"));
    EXPECT_THAT(mft(), ElementsAre("R1 > R3"));
    keep_up(4s, r1, {r2, r3});
    EXPECT_EQ(state(), "fresh R1 > !R2,R3");
    keep_up(1s, r1, {r3});
    join(r2);
    EXPECT_THAT(mft(), ElementsAre("R1 > R2,R3"));
}

TEST_F(Branched, TheRootsTimersRule) {
    Tree tree = next_tree(r1);
    tree.timers = {10s, 30s, 20s};
    send_tree(tree);
    send_join(r2);
    wait(29s);
    EXPECT_EQ(state(), "fresh R1 > R2");
    wait(20s);
    EXPECT_EQ(state(), "stale R1 > !R2");
    wait(1s);
    EXPECT_EQ(state(), "none");
}

TEST_F(Branched, ARestartKeepsTheEntryAndChallengesItsReceivers) {
    restart();
    EXPECT_THAT(mft(), ElementsAre("R1 > R2"));
    send_join(r2);
    EXPECT_THAT(take(), ElementsAre("JOIN S"));
    fresh_tree(r1);
    join(r2);
    keep_up(60s, r1, {r2});
    EXPECT_EQ(state(), "fresh R1 > R2");
    EXPECT_THAT(mft(), ElementsAre("R1 > R2"));
}

TEST_F(Branched, WhatTheDataPlaneRefusesBranchesFurtherUp) {
    router().forget({the_root, r1}, ErrorCode::not_owner);
    EXPECT_THAT(take(), ElementsAre("TREE R2 stale"));
    keep_up(4s, r1, {});
    EXPECT_THAT(mft(), IsEmpty());
    send_join(r2);
    EXPECT_THAT(take(), ElementsAre("JOIN S"));
    keep_up(1s, r1, {});
    join(r2);
    EXPECT_THAT(mft(), ElementsAre("R1 > R2"));
}

TEST_F(Branched, ANewDataPlaneGetsEverythingAgain) {
    platform.mft.clear();
    router().restate();
    EXPECT_THAT(mft(), ElementsAre("R1 > R2"));
}

}  // namespace
}  // namespace ramify::control::reunite
