#include "controlplane/reunite/keys.hpp"
#include "controlplane/reunite/receiver.hpp"
#include "controlplane/reunite/root.hpp"
#include "tests/controlplane/reunite/rig.hpp"

namespace ramify::control::reunite {
namespace {

/// Keeps what a host's machine sends.
struct HostWire {
    Send send() {
        return [this](Endpoint, Endpoint destination, const Packet& packet) {
            lines.push_back(summary_of(destination, packet));
            last = packet;
        };
    }
    Lines take() { return std::exchange(lines, {}); }
    void wait(Duration time) { scheduler.advance_to(scheduler.now() + time); }

    Scheduler scheduler;
    Lines lines;
    Packet last;
};

/// R1 and R2 share a way from it, and R3 has another.
struct RootRig : HostWire {
    explicit RootRig(RootSettings settings = {})
        : root(std::move(settings), scheduler,
               {send(), [](Address to) { return to == r3.address ? to : Address(); }}) {}

    void receive(Endpoint source, Packet::Body body) {
        root.receive(source, the_root, Packet{the_root, std::move(body)}.serialise());
    }
    void answer(Endpoint receiver) {
        const auto [token, cookie, offer] = std::get<Challenge>(last.body);
        receive(receiver, Join{token, {{cookie, offer}}});
    }
    void join(Endpoint receiver) {
        receive(receiver, Join{a_token});
        answer(receiver);
    }
    std::string targets() const {
        Lines names;
        for (const Root::Target& target : root.targets()) {
            names.push_back((target.alive ? "" : "!") + name_of(target.receiver));
        }
        return fmt::format("{}", fmt::join(names, ","));
    }

    Root root;
};

TEST(Roots, AJoinStartsNothingUntilItsChallengeIsAnswered) {
    RootRig rig;
    rig.receive(r1, Join{a_token});
    EXPECT_EQ(rig.targets(), "");
    rig.answer(r2);
    EXPECT_EQ(rig.targets(), "");
    rig.answer(r2);
    EXPECT_EQ(rig.targets(), "R2");
    EXPECT_THAT(rig.take(), ElementsAre("CHALLENGE R1", "CHALLENGE R2", "TREE R2"));
}

TEST(Roots, ASilentReceiverGetsStaleTreesAndDataForTo2) {
    RootRig rig;
    rig.join(r1);
    rig.take();
    rig.wait(5s);
    EXPECT_THAT(rig.take(), ElementsAre("TREE R1", "TREE R1", "TREE R1", "TREE R1 stale"));
    rig.wait(4999ms);
    EXPECT_EQ(rig.targets(), "!R1");
    EXPECT_THAT(rig.take(), ElementsAre("TREE R1 stale", "TREE R1 stale", "TREE R1 stale"));
    rig.wait(1ms);
    EXPECT_EQ(rig.targets(), "");
}

TEST(Roots, TreesAreSignedAndStampedAndTheLastAreStale) {
    RootRig rig({.keys = {"key"}});
    rig.join(r1);
    const Stamp first = std::get<Tree>(rig.last.body).stamp;
    rig.wait(2s);
    rig.root.shut_down();
    const Tree& tree = std::get<Tree>(rig.last.body);
    EXPECT_GT(tree.stamp, first);
    EXPECT_TRUE(tree.stale);
    EXPECT_TRUE(Keys({"key"}).verify(the_root, tree));
}

TEST(Roots, PastALimitThereIsNotEvenAChallenge) {
    const std::vector<std::pair<RootSettings, Counter>> cases{
        {{.receivers = {RouteRule::parse("deny 10.0.2.0/24").value()}}, receiver_denied},
        {{.max_receivers = 1}, too_many_receivers},
        {{.join_rate = 1}, over_rate},
    };
    for (const auto& [settings, counter] : cases) {
        RootRig rig(settings);
        rig.join(r1);
        rig.take();
        rig.receive(r2, Join{a_token});
        EXPECT_THAT(rig.take(), IsEmpty()) << counter.name;
        EXPECT_EQ(rig.root.counters().at(counter), 1);
    }
    RootRig rig({.max_receivers_per_host = 1});
    rig.join(r1);
    rig.receive(host_on(1, 2, 10), Join{a_token});
    rig.receive(the_root, Join{a_token});
    EXPECT_THAT(rig.take(), ElementsAre("CHALLENGE R1", "TREE R1"));
}

TEST(Roots, AReceiverThatHasLeftMakesRoomBeforeItsPacketsEnd) {
    RootRig rig({.max_receivers = 1});
    rig.join(r1);
    rig.wait(5s);
    rig.join(r2);
    EXPECT_EQ(rig.targets(), "!R1,R2");
}

TEST(Roots, InVariantTwoAReceiverThatSharesAWayIsSentDownOrForced) {
    RootRig rig({.variant = ReuniteVariant::two});
    rig.join(r1);
    rig.join(r3);
    rig.take();
    rig.receive(r2, Join{a_token});
    rig.receive(r1, ForcedJoin{std::get<Branch>(rig.last.body)});
    rig.answer(r2);
    rig.receive(r2, Join{a_token});
    rig.receive(r1, Join{a_token});
    EXPECT_THAT(rig.take(), ElementsAre("BRANCH R1 for R2 at S", "CHALLENGE R2", "TREE R2"));
    EXPECT_EQ(rig.targets(), "R1,R2,R3");

    rig.wait(4s);
    rig.receive(r1, Join{a_token});
    rig.wait(2s);
    rig.receive(r2, Join{Token{78}});
    EXPECT_EQ(rig.take().back(), "CHALLENGE R2");
}

struct Receivers : ::testing::Test, HostWire {
    Receivers() { wait(0s); }

    void hear_tree(bool stale, Timers timers = {}) {
        receiver.receive({the_root, Tree{r1, stale, timers}});
    }
    std::size_t joins_in(std::chrono::seconds time, bool stale, Timers timers = {}) {
        take();
        for (; time > 0s; --time) {
            hear_tree(stale, timers);
            wait(1s);
        }
        return take().size();
    }

    Receiver receiver{the_root, r1, scheduler, 1, send()};
};

TEST_F(Receivers, JoinsComeWithinEachPeriodAndTwiceAsOftenWhileStale) {
    using ::testing::AllOf, ::testing::Ge, ::testing::Le;
    EXPECT_FALSE(receiver.is_joined());
    EXPECT_THAT(joins_in(150s, false), AllOf(Ge(105), Le(126)));
    EXPECT_THAT(joins_in(150s, true), AllOf(Ge(209), Le(251)));
    EXPECT_TRUE(receiver.is_joined());
    wait(4s);
    EXPECT_FALSE(receiver.is_joined());
}

TEST_F(Receivers, AJoinIsUrgentAfterAPeriodAndAQuarterWithNoPlace) {
    wait(1875ms);
    EXPECT_THAT(take(), ::testing::Each("JOIN S"));
    wait(750ms);
    EXPECT_THAT(take(), ::testing::Contains("JOIN S urgent"));
    hear_tree(false);
    wait(1500ms);
    EXPECT_THAT(take(), ::testing::Each("JOIN S"));
}

TEST_F(Receivers, OnlyAChallengeWithItsTokenIsAnsweredOrSlowsItsJoins) {
    const Token token = std::get<Join>(last.body).token;
    const Offer slow{r3, r2, {100s, 300s, 300s}};
    EXPECT_GT(joins_in(15s, false, slow.timers), 9);
    receiver.receive({the_root, Challenge{a_token, Cookie{1}, slow}});
    receiver.receive({r2, Challenge{token, Cookie{1}, slow}});
    EXPECT_THAT(take(), IsEmpty());
    receiver.receive({the_root, Challenge{token, Cookie{1}, slow}});
    EXPECT_THAT(take(), ElementsAre("JOIN R3"));
    EXPECT_EQ(joins_in(15s, false, slow.timers), 1);
}

TEST_F(Receivers, ATreeHurriesItsJoinsOnlyUntilTheNext) {
    const Timers fast{50ms, 300s, 1s};
    EXPECT_GT(joins_in(1s, false, fast), 19);
    EXPECT_LT(joins_in(3s, false), 5);
    hear_tree(false, fast);
    wait(5s);
    take();
    wait(3s);
    EXPECT_LT(take().size(), 7);
}

TEST_F(Receivers, ABranchIsAnsweredWithAForcedJoinAtALimitedRate) {
    take();
    for (int i = 0; i < 2000; ++i) {
        receiver.receive({the_root, Branch{a_token, r2, {r3, r1}}});
    }
    EXPECT_EQ(take(), Lines(1000, "FORCED_JOIN R3 for R2 at R3"));
}

}  // namespace
}  // namespace ramify::control::reunite
