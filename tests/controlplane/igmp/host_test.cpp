#include "controlplane/igmp/host.hpp"

#include "tests/controlplane/igmp/lan.hpp"

namespace ramify::control::igmp {
namespace {

const Query general_query{.max_response = 10s};
const Query v2_general{.version = 2, .max_response = 10s};

Lines twice(const std::string& line) {
    return {line, line};
}

class Joining : public LanTest {
protected:
    /// Starts below another querier, and lets the first reports pass.
    void start_with(std::vector<Channel> channels) {
        settings.querier = false;
        settings.join_groups = std::move(channels);
        start();
        reports_within(1s);
    }

    Lines reports_within(Duration time) {
        wait(time);
        return reports();
    }
};

TEST_F(Joining, IsAnnouncedTwiceAndMakesNoMember) {
    start_with({});
    ASSERT_TRUE(router.join(link(), {tv}));
    EXPECT_EQ(reports_within(0s), Lines{"v3 to_ex 239.1.1.1"});
    ASSERT_TRUE(router.join(link(), {tv}));
    EXPECT_EQ(reports_within(1s), Lines{"v3 to_ex 239.1.1.1"});
    EXPECT_EQ(members(), "none");
    EXPECT_EQ(status().joined, std::vector<Channel>{{tv}});
    ASSERT_TRUE(router.leave(link(), {tv}));
    EXPECT_EQ(reports_within(1h), twice("v3 to_in 239.1.1.1"));
    EXPECT_EQ(router.leave(link(), {tv}).error().code, ErrorCode::not_found);
}

TEST_F(Joining, SourceChangesMergeWithThoseStillToBeRepeated) {
    start_with({{tv, source(1)}});
    ASSERT_TRUE(router.join(link(), {tv, source(2)}));
    EXPECT_EQ(reports_within(0s), Lines{"v3 allow 239.1.1.1 2"});
    ASSERT_TRUE(router.leave(link(), {tv, source(1)}));
    EXPECT_EQ(reports_within(0s), (Lines{"v3 allow 239.1.1.1 2", "v3 block 239.1.1.1 1"}));
    EXPECT_EQ(reports_within(1h), Lines{"v3 block 239.1.1.1 1"});
}

TEST_F(Joining, AllSourcesHidesTheNamedOnesUntilItIsLeft) {
    start_with({{tv}, {tv, source(1)}});
    ASSERT_TRUE(router.leave(link(), {tv}));
    EXPECT_EQ(reports_within(1h), twice("v3 to_in 239.1.1.1 1"));
}

TEST_F(Joining, GeneralQueriesFromAnyoneAreAnsweredOnceAndNeverAtOnce) {
    start_with({{tv}, {group("232.1.1.1"), source(1)}});
    for (const Address sender : {station(1), Address(), ip("203.0.113.1")}) {
        hear(general_query, sender);
        hear(general_query, sender);
        EXPECT_EQ(reports(), Lines{});
        EXPECT_EQ(reports_within(10s), (Lines{"v3 is_in 232.1.1.1 1", "v3 is_ex 239.1.1.1"}));
    }
}

TEST_F(Joining, OurOwnQueriesAreAnswered) {
    settings.join_groups = {{tv}};
    start();
    reports_within(100s);
    EXPECT_EQ(reports_within(125s), Lines{"v3 is_ex 239.1.1.1"});
    EXPECT_EQ(members(), "none");
}

TEST_F(Joining, SpecificQueriesAreMergedAndAnsweredForWhatIsWanted) {
    start_with({{tv, source(1)}, {tv, source(2)}, {tv, source(3)}});
    const auto ask = [&](const std::vector<std::vector<unsigned>>& lists) {
        for (const auto& numbers : lists) {
            hear(Query{3, tv, sources(numbers), 1s}, station(1));
        }
        return reports_within(1s);
    };
    EXPECT_EQ(ask({{2, 9}, {1}}), Lines{"v3 is_in 239.1.1.1 1 2"});
    EXPECT_EQ(ask({{9}}), Lines{});
    EXPECT_EQ(ask({{1}, {}}), Lines{"v3 is_in 239.1.1.1 1 2 3"});
    EXPECT_EQ(ask({{}, {1}}), Lines{"v3 is_in 239.1.1.1 1 2 3"});
    hear(Query{3, group("239.9.9.9"), {}, 1s}, station(1));
    EXPECT_EQ(reports_within(1s), Lines{});
}

TEST_F(Joining, TooManyQueriedSourcesAreAnsweredWithTheWholeGroup) {
    settings.max_sources = 2;
    start_with({{tv}});
    hear(Query{3, tv, sources({1, 2}), 1s}, station(1));
    EXPECT_EQ(reports_within(1s), Lines{"v3 is_in 239.1.1.1 1 2"});
    hear(Query{3, tv, sources({1, 2, 3}), 1s}, station(1));
    EXPECT_EQ(reports_within(1s), Lines{"v3 is_ex 239.1.1.1"});
}

TEST_F(Joining, FollowsTheOldestQuerierAndComesBack) {
    start_with({{tv, source(1)}});
    hear(Query{.version = 1}, station(1));
    EXPECT_EQ(reports_within(100s), Lines{"v1 is_ex 239.1.1.1"});
    hear(v2_general, station(1));
    EXPECT_EQ(reports_within(160s), Lines{"v1 is_ex 239.1.1.1"});
    hear(general_query, station(1));
    EXPECT_EQ(reports_within(100s), Lines{"v2 is_ex 239.1.1.1"});
    hear(general_query, station(1));
    EXPECT_EQ(reports_within(10s), Lines{"v3 is_in 239.1.1.1 1"});
}

TEST_F(Joining, Version2LeavesWithTheLastSource) {
    settings.version = 2;
    start_with({{tv, source(1)}, {tv, source(2)}});
    ASSERT_TRUE(router.leave(link(), {tv, source(1)}));
    EXPECT_EQ(reports_within(1s), twice("v2 is_ex 239.1.1.1"));
    ASSERT_TRUE(router.leave(link(), {tv, source(2)}));
    EXPECT_EQ(reports_within(1s), twice("v2 to_in 239.1.1.1"));
}

TEST_F(Joining, AnOlderAnswerNeitherSuppressesARealMembersNorIsSuppressed) {
    start_with({{tv}});
    hear(v2_general, station(1));
    EXPECT_EQ(reports_within(10s), Lines{});
    older_report(2);
    EXPECT_EQ(reports_within(1s), Lines{"v2 is_ex 239.1.1.1"});
}

TEST_F(Joining, TheQuerierAsksAgainForTheMembersThatItsOlderJoinSilenced) {
    settings.version = 2;
    settings.join_groups = {{tv}};
    start();
    EXPECT_EQ(parse(platform.sent.back().message().body), Packet(Query{2, tv, {}, 1s}));
}

TEST_F(Joining, TheQuerierQuestionsItsOwnLeave) {
    settings.join_groups = {{tv}};
    start();
    wait(20s);
    ASSERT_TRUE(router.leave(link(), {tv}));
    wait({});
    EXPECT_EQ(specific_queries(), Lines{"20 239.1.1.1"});
}

TEST_F(Joining, IsAnnouncedAgainAfterAFlapAndLeftAtANewBoundary) {
    start_with({{tv}});
    set_up(false);
    set_up(true);
    EXPECT_EQ(reports_within(1s), twice("v3 to_ex 239.1.1.1"));
    entry.boundaries = {prefix("239.1.0.0/16")};
    set_up(true);
    hear(general_query, station(1));
    EXPECT_EQ(reports_within(10s), twice("v3 to_in 239.1.1.1"));
}

TEST_F(Joining, ShuttingDownLeavesAtOnceAndKeepsTheMembers) {
    start_with({{tv}, {group("232.1.1.1"), source(1)}});
    report(to_exclude);
    router.shut_down();
    EXPECT_EQ(reports(), (Lines{"v3 block 232.1.1.1 1", "v3 to_in 239.1.1.1"}));
    hear(general_query, station(1));
    wait(1h);
    EXPECT_TRUE(platform.sent.empty());
    EXPECT_EQ(members(), "exclude");
}

TEST_F(Joining, WhatIsBarredOrLacksItsSourceIsNeverReported) {
    settings.filter = {GroupRule::parse("deny 239.0.0.0/8").value()};
    settings.ssm_groups = {prefix("232.0.0.0/8")};
    start_with({{tv}, {group("232.1.1.1")}});
    EXPECT_EQ(platform.logged.size(), 2);
    EXPECT_FALSE(router.join(link(), {group("239.2.2.2")}));
    EXPECT_FALSE(router.join(link(), {group("224.0.0.251")}));
    EXPECT_TRUE(router.join(link(), {group("232.2.2.2")}).error().message.contains("from SOURCE"));
    hear(general_query, station(1));
    wait(10s);
    EXPECT_EQ(counted(counters::reports_sent), 0);
}

TEST_F(Joining, TheMostGroupsThereCanBeArePackedIntoFullReports) {
    start_with({});
    for (unsigned i = 0; i < Host::most_joined; ++i) {
        ASSERT_TRUE(router.join(link(), {Group(Address(0xe100'0000 + i))}));
    }
    EXPECT_EQ(router.join(link(), {tv}).error().code, ErrorCode::full);
    wait({});
    EXPECT_EQ(platform.sent.size(), 23);
    EXPECT_EQ(platform.sent.at(0).packet.size(), 1496);
    EXPECT_EQ(reports().size(), Host::most_joined);
}

TEST_F(Joining, ADvmrpLinkJoinsTheRoutersGroups) {
    config.defaults.protocol = ProtocolKind::dvmrp;
    start();
    EXPECT_EQ(parse(platform.sent.back().message().body),
              Packet(Report{3,
                            {{to_exclude, group("224.0.0.2")},
                             {to_exclude, group("224.0.0.4")},
                             {to_exclude, group("224.0.0.22")}}}));
}

}  // namespace
}  // namespace ramify::control::igmp
