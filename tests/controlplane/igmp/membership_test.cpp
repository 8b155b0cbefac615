#include "tests/controlplane/igmp/lan.hpp"

namespace ramify::control::igmp {
namespace {

struct Row {
    RecordType type;
    std::string state;
    Lines queries;
};

/// RFC 3376 section 6.4, with A = {1, 2} and B = {2, 3}.
TEST(StateTable, InIncludeMode) {
    for (const auto& [type, state, queries] : std::vector<Row>{
             {is_include, "include 260 1:160 2:260 3:260", {}},
             {is_exclude, "exclude 260 2:160 3:0", {}},
             {allow, "include 260 1:160 2:260 3:260", {}},
             {block, "include 160 1:160 2:2", {"100 239.1.1.1 2"}},
             {to_exclude, "exclude 260 2:2 3:0", {"100 239.1.1.1 2"}},
             {to_include, "include 260 1:2 2:260 3:260", {"100 239.1.1.1 1"}},
         }) {
        SCOPED_TRACE(int{std::to_underlying(type)});
        Lan lan;
        lan.start();
        lan.report(allow, {1, 2});
        lan.wait(100s);
        lan.report(type, {3, 2, 3});
        EXPECT_EQ(lan.state(), state);
        EXPECT_EQ(lan.specific_queries(), queries);
    }
}

/// With X = {1, 2}, Y = {3, 4} and A = {2, 4, 5}.
TEST(StateTable, InExcludeMode) {
    for (const auto& [type, state, queries] : std::vector<Row>{
             {is_include, "exclude 260 1:160 2:260 3:0 4:260 5:260", {}},
             {is_exclude, "exclude 260 2:160 4:0 5:260", {}},
             {allow, "exclude 260 1:160 2:260 3:0 4:260 5:260", {}},
             {block, "exclude 160 1:160 2:2 3:0 4:0 5:2", {"100 239.1.1.1 2 5"}},
             {to_exclude, "exclude 260 2:2 4:0 5:2", {"100 239.1.1.1 2 5"}},
             {to_include,
              "exclude 260 1:2 2:260 3:0 4:260 5:260",
              {"100 239.1.1.1", "100 239.1.1.1 1"}},
         }) {
        SCOPED_TRACE(int{std::to_underlying(type)});
        Lan lan;
        lan.start();
        lan.report(is_exclude, {3, 4});
        lan.report(allow, {1, 2});
        lan.wait(100s);
        lan.report(type, {2, 4, 5});
        EXPECT_EQ(lan.state(), state);
        EXPECT_EQ(lan.specific_queries(), queries);
    }
}

using Members = LanTest;

TEST_F(Members, IncludeWantsOneSourceAndExcludeAllButOne) {
    start();
    const auto wants = [&](unsigned number) {
        return core.members.wants_any(link(), Prefix(source(number), 32), tv);
    };
    report(allow, {1});
    EXPECT_TRUE(wants(1) && !wants(2));
    report(to_exclude, {1});
    wait(2s);
    EXPECT_TRUE(!wants(1) && wants(2));
}

TEST_F(Members, ExcludeModeEndsInTheSourcesThatAreStillWanted) {
    start();
    report(is_exclude, {1});
    wait(100s);
    report(is_include, {2});
    wait(160s - 1us);
    EXPECT_EQ(members(), "exclude 1");
    wait(1us);
    EXPECT_EQ(members(), "include 2");
    wait(100s);
    EXPECT_EQ(state(), "none");
}

TEST_F(Members, ALeaveOfAGroupWithNoMembersDoesNothing) {
    start();
    older_leave();
    report(block, {1});
    report(is_include);
    EXPECT_EQ(state(), "none");
    EXPECT_EQ(specific_queries(), Lines{});
}

TEST_F(Members, AHostThatAnswersLateSeesNoGapInThreeMembershipIntervals) {
    start();
    unsigned changes = 0;
    core.members.changed.connect([&](auto&&...) { ++changes; });
    older_report(2);
    while (scheduler.now() < Time(3 * 260s)) {
        wait(status().next_query.value_or(0s) + 10s);
        older_report(2);
    }
    EXPECT_EQ(changes, 1);
}

using LastMember = LanTest;

TEST_F(LastMember, IsAskedForTwiceAndTrafficStopsAfterTwoSeconds) {
    start();
    report(to_exclude);
    report(to_include);
    const Message query = platform.sent.back().message();
    EXPECT_EQ(query.envelope.destination, tv.address());
    EXPECT_EQ(parse(query.body), Packet(Query{3, tv, {}, 1s, false, 2, 125s}));
    wait(500ms);
    report(to_include);  // Hosts repeat themselves.
    wait(1499ms);
    EXPECT_EQ(members(), "exclude");
    wait(1ms);
    EXPECT_EQ(members(), "none");
    EXPECT_EQ(specific_queries(), (Lines{"0 239.1.1.1", "1 239.1.1.1"}));
}

TEST_F(LastMember, AnAnswerKeepsTheGroupAndSetsTheSFlag) {
    start();
    report(to_exclude);
    report(to_include);
    wait(500ms);
    report(is_exclude, {}, 101);
    wait(10s);
    EXPECT_EQ(state(), "exclude 250");
    EXPECT_EQ(specific_queries(), (Lines{"0 239.1.1.1", "1 239.1.1.1 S"}));
}

TEST_F(LastMember, SourceQueriesMergeAndPartByWhetherTheyWereAnswered) {
    start();
    report(allow, {1, 2, 3});
    report(block, {1, 2});
    wait(500ms);
    report(is_include, {1}, 101);
    report(block, {3});
    wait(10s);
    EXPECT_EQ(specific_queries(), (Lines{"0 239.1.1.1 1 2", "0.5 239.1.1.1 S 1",
                                         "0.5 239.1.1.1 2 3", "1.5 239.1.1.1 3"}));
    EXPECT_EQ(members(), "include 1");
}

TEST_F(LastMember, SourceQueriesFitTheMtu) {
    entry.mtu = 68;
    start();
    report(allow, {1, 2, 3, 4, 5, 6, 7, 8, 9});
    report(to_include);
    EXPECT_EQ(specific_queries(), (Lines{"0 239.1.1.1 1 2 3 4 5 6 7 8", "0 239.1.1.1 9"}));
}

using OlderHosts = LanTest;

TEST_F(OlderHosts, Version2KeepsSourcesFromBeingBlockedUntilItHasGone) {
    start();
    older_report(2);
    wait(100s);
    report(block, {1}, 101);
    report(to_exclude, {2}, 101);
    EXPECT_EQ(state(), "exclude 260");
    EXPECT_EQ(list_groups(router, {}, 1).at(0).version, 2);
    wait(160s);
    EXPECT_EQ(list_groups(router, {}, 1).at(0).version, 3);
    report(to_exclude, {2}, 101);
    wait(2s);
    EXPECT_EQ(members(), "exclude 2");
}

TEST_F(OlderHosts, Version1MakesLeavesCountForNothingUntilItHasGone) {
    start();
    older_report(1);
    wait(100s);
    older_report(2, 101);
    older_leave(101);
    report(to_include, {}, 102);
    EXPECT_EQ(state(), "exclude 260");
    wait(160s);
    older_leave(101);
    EXPECT_EQ(state(), "exclude 2");
}

TEST_F(OlderHosts, Version1AlwaysHasTenSecondsToAnswer) {
    settings.query_interval = 2s;
    settings.query_response_interval = 1s;
    start();
    older_report(1);
    older_report(2, 101);
    EXPECT_EQ(state(), "exclude 14");
}

using OlderLink = LanTest;

TEST_F(OlderLink, Version2SendsShortQueriesAndKeepsAVersion3JoinWhileItsHostAnswers) {
    settings.version = 2;
    start();
    report(allow, {1});
    EXPECT_EQ(members(), "include 1");
    for (int round = 0; round < 8; ++round) {
        wait(125s);
        EXPECT_NE(members(), "none");
        older_report(2);
    }
    for (const auto& sent : platform.sent) {
        EXPECT_EQ(sent.message().body.size(), 8);
    }
}

TEST_F(OlderLink, Version2StopsAskingOnceAMemberHasAnswered) {
    settings.version = 2;
    start();
    older_report(2);
    older_leave();
    EXPECT_EQ(platform.sent.back().message().envelope.destination, tv.address());
    older_report(2, 101);
    wait(10s);
    EXPECT_EQ(specific_queries(), Lines{"0 239.1.1.1"});
}

TEST_F(OlderLink, Version1SendsNoResponseTimeAndIgnoresLeaves) {
    settings.version = 1;
    start();
    EXPECT_EQ(platform.sent.at(0).message().body[1], 0);
    older_report(2);
    older_leave();
    EXPECT_EQ(state(), "exclude 260");
    EXPECT_EQ(specific_queries(), Lines{});
}

class FastLeave : public LanTest {
protected:
    FastLeave() {
        settings.fast_leave = true;
        start();
    }
};

TEST_F(FastLeave, StopsTheGroupAtOnceAndAsksOnceForMembersThatWereNeverHeard) {
    older_report(2);
    older_leave();
    EXPECT_EQ(members(), "none");
    wait(10s);
    EXPECT_EQ(specific_queries(), Lines{"0 239.1.1.1"});
}

TEST_F(FastLeave, WaitsForTheLastOfTwoHosts) {
    report(to_exclude, {}, 100);
    report(to_exclude, {}, 101);
    report(to_include, {}, 100);
    EXPECT_EQ(members(), "exclude");
    report(to_include, {}, 101);
    EXPECT_EQ(members(), "none");
}

TEST_F(FastLeave, StopsOnlyTheSourcesThatNoOtherHostWants) {
    report(allow, {1, 2}, 100);
    report(allow, {2}, 101);
    report(block, {1, 2}, 100);
    EXPECT_EQ(members(), "include 2");
}

TEST_F(FastLeave, SparesAHostWhoseSourcesAnExcludeReportHid) {
    report(allow, {1}, 100);
    report(to_exclude, {}, 101);
    report(to_include, {}, 101);
    EXPECT_EQ(members(), "exclude");
}

TEST_F(FastLeave, TellsHostsWithNoAddressApartByTheirFrames) {
    hear(Report{3, {{to_exclude, tv}}}, Address(), {{2, 0, 0, 0, 0, 1}});
    hear(Report{3, {{to_exclude, tv}}}, Address(), {{2, 0, 0, 0, 0, 2}});
    hear(Report{3, {{to_include, tv}}}, Address(), {{2, 0, 0, 0, 0, 2}});
    EXPECT_EQ(members(), "exclude");
}

TEST_F(FastLeave, ForgetsAHostThatFellSilent) {
    report(to_exclude, {}, 100);
    wait(200s);
    report(to_exclude, {}, 101);
    wait(60s);
    report(to_include, {}, 101);
    EXPECT_EQ(members(), "none");
}

TEST_F(FastLeave, FallsBackOnQueriesPast64Hosts) {
    for (unsigned host = 100; host < 165; ++host) {
        report(to_exclude, {}, host);
    }
    for (unsigned host = 100; host < 164; ++host) {
        report(to_include, {}, host);
    }
    EXPECT_EQ(state(), "exclude 2");
}

}  // namespace
}  // namespace ramify::control::igmp
