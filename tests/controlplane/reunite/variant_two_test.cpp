// The paper's appendix, at one router.
#include "tests/controlplane/reunite/rig.hpp"

namespace ramify::control::reunite {
namespace {

// These two are behind one router on "a".
constexpr Endpoint far1 = host_on(11, 2);
constexpr Endpoint far2 = host_on(12, 2);
constexpr Endpoint on_a = host_on(1, 1, 7386);

struct VariantTwo : ::testing::Test, Rig {
    VariantTwo() : Rig({.variant = ReuniteVariant::two}) {
        add_route("10.0.11.0/24", "a:10.0.1.9");
        add_route("10.0.12.0/24", "a:10.0.1.9");
    }

    void send_branch(Endpoint target, Endpoint receiver) {
        receive("up", the_root, target, Branch{a_token, receiver, {the_root}});
    }
    void force(Endpoint anchor, Endpoint receiver) {
        receive("a", anchor, on_a, ForcedJoin{{a_token, receiver, {on_a, anchor}}});
    }
    void branch_here(Endpoint anchor, Endpoint receiver) {
        send_branch(anchor, receiver);
        answer();
        fresh_tree(anchor);
        take();
    }
};

TEST_F(VariantTwo, ARouterThatDoesNotBranchKeepsNothing) {
    fresh_tree(r1);
    send_join(r2);
    EXPECT_THAT(take(), ElementsAre("TREE R1", "JOIN S"));
    EXPECT_EQ(state(), "none");
    branch_here(r1, r2);
    keep_up(10s, r1, {});
    EXPECT_EQ(state(), "none");
}

TEST_F(VariantTwo, ABranchEndsWhereTheWaysPartAndJoinsThenRefresh) {
    send_branch(r1, r2);
    EXPECT_EQ(platform.sent.size(), 1);
    answer();
    EXPECT_THAT(take(), ElementsAre("TREE R2 stale"));
    EXPECT_EQ(state(), "unconfirmed R1 > R2");
    EXPECT_THAT(mft(), ElementsAre("R1 > R2"));
    keep_up(20s, r1, {r2});
    send_join(r2);
    EXPECT_THAT(take(), IsEmpty());
    EXPECT_EQ(state(), "fresh R1 > R2");
}

TEST_F(VariantTwo, Action1BranchesRefreshAReceiverWhoseJoinsGoAnotherWay) {
    branch_here(r1, r2);
    for (int second = 0; second < 20; ++second) {
        keep_up(1s, r1, {});
        send_branch(r1, r2);
        EXPECT_THAT(take(), IsEmpty());
    }
    EXPECT_EQ(state(), "fresh R1 > R2");
}

TEST_F(VariantTwo, ABranchGoesOnAndNamesTheLastRouterThatCouldTakeIt) {
    send_branch(far1, far2);
    EXPECT_EQ(std::get<Branch>(last_packet().body).offer, (Offer{on_a, far1}));
    config.reunite.max_groups = 0;
    send_branch(far1, far2);
    send_branch(r1, r2);
    EXPECT_THAT(take(),
                ElementsAre("BRANCH 10.0.11.2:9 for 10.0.12.2:9 at 10.0.1.1:7386",
                            "BRANCH 10.0.11.2:9 for 10.0.12.2:9 at S", "BRANCH R1 for R2 at S"));
}

TEST_F(VariantTwo, ABranchThatHasPassedThePartingIsNotTurnedBack) {
    send_branch(r1, host_on(9, 3));
    EXPECT_THAT(take(), ElementsAre("BRANCH R1 for 10.0.9.3:9 at S"));
}

TEST_F(VariantTwo, Action2ABranchFollowsTheMemberThatSharesTheWay) {
    branch_here(r2, far1);
    send_branch(r2, far2);
    send_join(far2);
    EXPECT_THAT(
        take(),
        ::testing::AllOf(::testing::SizeIs(2),
                         ::testing::Each("BRANCH 10.0.11.2:9 for 10.0.12.2:9 at 10.0.1.1:7386")));
    send_join(far2, {.token = a_token, .urgent = true});
    EXPECT_THAT(take(), ElementsAre("CHALLENGE 10.0.12.2:9"));
}

TEST_F(VariantTwo, OfTwoThatJoinedAtOnceTheLaterLooksFurtherDown) {
    branch_here(r2, far2);
    send_join(far1, {.token = a_token, .urgent = true});
    const auto [token, cookie, offer] = std::get<Challenge>(last_packet().body);
    send_join(far1, {token, {{cookie, offer}}, true});
    take();
    send_join(far2);
    send_join(far1);
    EXPECT_THAT(take(), ElementsAre("BRANCH 10.0.12.2:9 for 10.0.11.2:9 at 10.0.1.1:7386"));
}

TEST_F(VariantTwo, AForcedJoinCopiesOnceATreeHasPassedAndJoinsThenRefresh) {
    force(far1, far2);
    answer();
    EXPECT_THAT(mft(), IsEmpty());
    keep_up(20s, far1, {far2});
    send_join(far2);
    EXPECT_THAT(take(), IsEmpty());
    EXPECT_THAT(mft(), ElementsAre("10.0.11.2:9 > 10.0.12.2:9"));

    keep_up(100s, far1, {far2});
    wait(1s);
    send_join(far2);
    EXPECT_THAT(take(), ElementsAre("BRANCH 10.0.11.2:9 for 10.0.12.2:9 at 10.0.1.1:7386"));
}

TEST_F(VariantTwo, AProgramThatStartsAgainOnItsPortIsTakenWhereItsPacketsAreMade) {
    force(far1, far2);
    answer();
    keep_up(7s, far1, {});
    send_join(far2, {Token{78}});
    answer();
    EXPECT_EQ(state(), "fresh 10.0.11.2:9 > 10.0.12.2:9");
}

TEST_F(VariantTwo, AHostCannotTapAFlowWithAForcedJoinAndItsOwnTree) {
    force(r2, far2);
    answer();
    send_tree(next_tree(r2), "a");
    EXPECT_THAT(mft(), IsEmpty());
    EXPECT_EQ(state(), "none");
}

TEST_F(VariantTwo, Action3ABranchTakesOverAStaleEntryWithItsReceivers) {
    branch_here(r1, r2);
    stale_tree(r1);
    send_branch(far1, r3);
    answer();
    EXPECT_THAT(mft(), ElementsAre("R1 > R2", "10.0.11.2:9 > R2,R3"));
    keep_up(1s, far1, {r2, r3});
    EXPECT_EQ(state(), "fresh 10.0.11.2:9 > R2,R3");
    EXPECT_THAT(mft(), ElementsAre("10.0.11.2:9 > R2,R3"));
}

TEST_F(VariantTwo, AnAnswerWithoutAChallengeMakesNothing) {
    receive("a", far2, on_a, Join{a_token, {{Cookie{1}, {on_a, r2}}}});
    EXPECT_EQ(state(), "none");
    EXPECT_EQ(count("a", bad_cookie), 1);
}

}  // namespace
}  // namespace ramify::control::reunite
