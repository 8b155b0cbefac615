#include "tests/controlplane/dvmrp/rig.hpp"

namespace ramify::control::testing {
namespace {

using namespace dvmrp;
using ::testing::ElementsAre;
using ::testing::IsEmpty;

class Rfc1075 : public Rig {
public:
    Rfc1075() { config.defaults.dvmrp.version = DvmrpVersion::rfc1075; }

    /// Returns once the leaves are known.
    Peer& settle_below() {
        start();
        Peer& parent = meet("up", "10.0.0.1");
        report(parent, 2);
        wait(126s);
        return parent;
    }
};

TEST_F(Rfc1075, AsksForRoutesAtStartAndReportsEveryMinuteWithNoProbes) {
    start({ethernet("up", "10.0.0.5/24"), ethernet("lan", "10.0.1.5/24")});
    EXPECT_THAT(sent({"request"}), ElementsAre("request to up", "request to lan"));
    wait(60s);
    sent({});
    wait(60s);
    EXPECT_THAT(sent({""}), ElementsAre("report 1 to up", "report 1 to lan"));
}

TEST_F(Rfc1075, AnswersARequestForAllWithPoisonAndOneForSomeWithout) {
    const Peer& parent = settle_below();
    sent({});
    say(parent, rfc1075::Request{});
    wait(100ms);
    EXPECT_THAT(sent({""}), ElementsAre("report 4 to up"));
    EXPECT_EQ(advertised("up"), 33);
    say(parent, rfc1075::Request{{flow.source, ip("172.16.0.1")}});
    EXPECT_THAT(sent({""}), ElementsAre("report 2 to 10.0.0.1"));
    EXPECT_EQ(advertised("up"), 3);
    EXPECT_EQ(advertised("up", "172.16.0.0/16"), 32);
}

TEST_F(Rfc1075, ANewRoutesLinksAreNoLeavesFor125Seconds) {
    start();
    wait(200s);
    report(meet("up", "10.0.0.1"), 2);
    wait(124s);
    EXPECT_EQ(data(), "up > down,lan,side");
    wait(1s);
    EXPECT_EQ(platform.route(flow), "up > ");
}

TEST_F(Rfc1075, ASubordinateSpoilsALeafUntil125SecondsAfterItLeaves) {
    settle_below();
    Peer& child = meet("down", "10.0.2.9");
    report(child, 33);
    wait(10min);
    EXPECT_EQ(data(), "up > down");
    report(child, 7);
    wait(124s);
    EXPECT_EQ(data(), "up > down");
    wait(1s);
    EXPECT_EQ(data(), "up > ");
}

TEST_F(Rfc1075, ADominantRouterTakesALinkUntilItsRouteExpires) {
    settle_below();
    join("lan");
    Peer& rival = meet("lan", "10.0.1.4");
    report(rival, 3);
    rival.silent = true;
    wait(119s);
    EXPECT_EQ(data(), "up > ");
    wait(1s);
    EXPECT_EQ(data(), "up > lan");
}

TEST_F(Rfc1075, RoutesExpireAt120SecondsAndGoWithTheNeighborAt240) {
    Peer& parent = settle_below();
    report(parent, 2);
    parent.silent = true;
    wait(119s);
    EXPECT_EQ(way(), "3 via 10.0.0.1");
    wait(2s);
    EXPECT_EQ(advertised("down"), 32);
    wait(118s);
    EXPECT_EQ(way(), "unreachable");
    EXPECT_EQ(list_neighbors(node().dvmrp()).size(), 1);
    wait(2s);
    EXPECT_EQ(way(), "none");
    EXPECT_THAT(list_neighbors(node().dvmrp()), IsEmpty());
}

TEST_F(Rfc1075, ALostRouteIsReplacedAtOnce) {
    report(settle_below(), 32);
    report(meet("side", "10.0.3.1"), 9);
    EXPECT_EQ(way(), "10 via 10.0.3.1");
}

TEST_F(Rfc1075, ARouteBringsItsOwnInfinity) {
    const Peer& parent = settle_below();
    const auto offer = [&](std::uint8_t metric, std::uint8_t infinity) {
        say(parent,
            rfc1075::Response{{{prefix("192.0.2.0/24"), Reach::reachable, metric, infinity}}});
        return way("192.0.2.0/24");
    };
    EXPECT_EQ(offer(15, 16), "unreachable");
    EXPECT_EQ(offer(99, 200), "100 via 10.0.0.1");
}

TEST_F(Rfc1075, NonMembershipIsReportedAndCancelledThreeTimes) {
    settle_below();
    data();
    EXPECT_THAT(prunes_and_grafts(), ElementsAre("nmr 239.1.1.1 to 10.0.0.1"));
    join("lan");
    wait(10min);
    EXPECT_EQ(prunes_and_grafts(), Texts(3, "cancel 239.1.1.1 to 10.0.0.1"));
}

TEST_F(Rfc1075, AReceivedNonMembershipHoldsForItsTimeOrUntilCancelled) {
    settle_below();
    Peer& child = meet("down", "10.0.2.9");
    report(child, 33);
    const rfc1075::NonMembership report{{{flow.group, 20s}}};
    say(child, report);
    wait(19s);
    EXPECT_EQ(data(), "up > ");
    wait(1s);
    EXPECT_EQ(data(), "up > down");
    say(child, report);
    say(child, rfc1075::Cancellation{{flow.group}});
    EXPECT_EQ(data(), "up > down");
}

TEST_F(Rfc1075, NonMembershipWaitsForTheDependentsOfEveryRouteBehindTheParent) {
    Peer& parent = settle_below();
    report(parent, 2, "203.0.113.0/24");
    data();
    EXPECT_THAT(prunes_and_grafts(), IsEmpty());  // The new route's leaves are not known yet.
    wait(126s);
    data();
    Peer& child = meet("down", "10.0.2.9");
    report(child, 33, "203.0.113.0/24");
    wait(100ms);
    EXPECT_THAT(prunes_and_grafts(),
                ElementsAre("nmr 239.1.1.1 to 10.0.0.1", "cancel 239.1.1.1 to 10.0.0.1"));
    EXPECT_EQ(data(), "up > ");
    EXPECT_THAT(prunes_and_grafts(), IsEmpty());
    say(child, rfc1075::NonMembership{{{flow.group, 20s}}});
    data();
    EXPECT_THAT(prunes_and_grafts(), ElementsAre("nmr 239.1.1.1 to 10.0.0.1"));
}

TEST_F(Rfc1075, SharesOneTableWithVersion3) {
    settings("down").dvmrp.version = DvmrpVersion::v3;
    settle_below();
    Peer& child = meet("down", "10.0.2.9");
    report(child, 36);
    report(child, 20, "203.0.113.0/24");
    report(child, 1, "0.0.0.0/0");
    wait(6s);
    EXPECT_EQ(data(), "up > down");
    EXPECT_EQ(advertised("down"), 3);
    EXPECT_EQ(advertised("up", "203.0.113.0/24"), 21);
}

}  // namespace
}  // namespace ramify::control::testing
