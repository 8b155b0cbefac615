#include "tests/controlplane/igmp/lan.hpp"

namespace ramify::control::igmp {
namespace {

using Election = LanTest;
const Query general{.max_response = 10s, .robustness = 2, .interval = 125s};

TEST_F(Election, StartupQueriesComeAQuarterApartAndThenThePeriodIsExact) {
    settings.robustness = 3;
    settings.query_interval = 100s;
    start();
    wait(350s);
    const Message first = platform.sent.at(0).message();
    EXPECT_EQ(first.envelope, (Envelope{station(10), all_systems, 1, true}));
    EXPECT_EQ(parse(first.body), Packet(Query{3, {}, {}, 10s, false, 3, 100s}));
    EXPECT_EQ(general_queries(), (Lines{"0", "25", "50", "150", "250", "350"}));
    EXPECT_EQ(counted(counters::queries_sent), 6);
    EXPECT_EQ(status().querier, station(10));
    EXPECT_EQ(status().next_query, 100s);
}

TEST_F(Election, ALowerAddressWinsUntilItIsSilentFor255Seconds) {
    start();
    wait(1s);
    hear(general, station(9));
    EXPECT_FALSE(router.is_querier(link()));
    EXPECT_EQ(status().querier, station(9));
    EXPECT_EQ(status().querier_expires, 255s);
    wait(400s);
    EXPECT_EQ(general_queries(), (Lines{"0", "256", "381"}));
    EXPECT_TRUE(router.is_querier(link()));
}

TEST_F(Election, AHigherAddressAnOffLinkOneAndASwitchsZeroChangeNothing) {
    start();
    for (const Address sender : {station(11), ip("9.9.9.9"), Address()}) {
        wait(1s);
        hear(Query{.max_response = 1s, .robustness = 7, .interval = 5s}, sender);
        EXPECT_TRUE(router.is_querier(link()));
    }
    wait(200s);
    EXPECT_EQ(general_queries(), (Lines{"0", "31.25", "156.25"}));
    EXPECT_EQ(status().membership_interval, 260s);
    EXPECT_EQ(counted(counters::off_link), 1);
}

TEST_F(Election, TheThirdRouterNamesTheHeirEvenIfItsQueryCameEarly) {
    start();
    hear(general, station(1));
    wait(255s - 1ms);
    hear(general, station(2));
    EXPECT_EQ(status().querier, station(1));
    wait(1ms);
    EXPECT_EQ(status().querier, station(2));
    EXPECT_EQ(general_queries(), Lines{"0"});
}

TEST(ThreeRouters, AllNameTheLowestSurvivor255SecondsAfterTheLastQuery) {
    std::array<Lan, 3> routers;
    for (unsigned i = 0; Lan & each : routers) {
        each.entry.addresses[0].address = station(++i);
        each.start();
    }
    const auto run = [](std::span<Lan> alive, Duration time) {
        for (; time > 0s; time -= 250ms) {
            std::ranges::for_each(alive, [](Lan& each) { each.wait(250ms); });
            for (Lan& from : alive) {
                for (const auto& sent : std::exchange(from.platform.sent, {})) {
                    for (Lan& to : alive) {
                        if (&to != &from) {
                            to.router.receive(to.link(), sent.message());
                        }
                    }
                }
            }
        }
    };
    const std::span survivors = std::span(routers).subspan(1);
    run(routers, 156'250ms);  // The time of a query.
    run(survivors, 254'750ms);
    EXPECT_EQ(routers[1].status().querier, station(1));
    EXPECT_EQ(routers[2].status().querier, station(1));
    run(survivors, 250ms);
    EXPECT_EQ(routers[1].status().querier, station(2));
    EXPECT_EQ(routers[2].status().querier, station(2));
}

TEST_F(Election, AmongManyRoutersTheLowestIsKept) {
    settings.querier = false;
    start();
    for (unsigned number = 60; number > 20; --number) {
        hear(general, station(number));
        hear(general, station(number + 100));
    }
    EXPECT_EQ(status().querier, station(21));
}

TEST_F(Election, TheQueriersTimersHoldForAsLongAsItDoes) {
    start();
    hear(Query{.max_response = 10s, .robustness = 3, .interval = 20s}, station(1));
    report(is_exclude);
    EXPECT_EQ(state(), "exclude 70");
    EXPECT_EQ(status().querier_expires, 65s);
    wait(65s);
    EXPECT_EQ(status().robustness, 2);
    EXPECT_EQ(status().query_interval, 125s);
}

TEST_F(Election, AQuerierThatTellsNoTimersLeavesOurs) {
    start();
    hear(Query{.max_response = 10s}, station(1));
    EXPECT_EQ(status().membership_interval, 260s);
}

TEST_F(Election, LosingItDoesNotCutALastMemberSeriesShort) {
    settings.robustness = 3;
    start();
    older_report(2);
    older_leave();
    hear(general, station(1));
    wait(3s);
    EXPECT_EQ(specific_queries(), (Lines{"0 239.1.1.1", "1 239.1.1.1", "2 239.1.1.1"}));
    EXPECT_EQ(members(), "none");
}

TEST_F(Election, WithTheQuerierOffNothingIsSentAndMembersAreStillLearned) {
    settings.querier = false;
    start();
    EXPECT_EQ(status().querier, std::nullopt);
    hear(Query{.max_response = 10s, .robustness = 2, .interval = 60s}, station(200));
    report(to_exclude);
    report(to_include);
    EXPECT_EQ(state(), "exclude 130");
    EXPECT_EQ(status().querier, station(200));
    wait(1h);
    EXPECT_TRUE(platform.sent.empty());
    EXPECT_EQ(status().querier, std::nullopt);
}

TEST_F(Election, ALinkWithNoAddressQueriesFromZeroUntilAnyRouterDoes) {
    entry.addresses.clear();
    start();
    EXPECT_EQ(platform.sent.at(0).message().envelope.source, Address());
    report(to_exclude);
    EXPECT_EQ(members(), "exclude");
    hear(general, ip("203.0.113.200"));
    EXPECT_FALSE(router.is_querier(link()));
}

TEST_F(Election, ANewAddressStandsAgainAndKeepsTheMembers) {
    start();
    hear(general, station(5));
    report(to_exclude);
    wait(5s);
    platform.sent.clear();
    entry.addresses[0].address = station(4);
    set_up(true);
    EXPECT_EQ(platform.sent.at(0).message().envelope.source, station(4));
    hear(general, station(5));
    EXPECT_TRUE(router.is_querier(link()));
    EXPECT_EQ(members(), "exclude");
}

TEST_F(Election, ANewMtuDoesNotDisturbTheSchedule) {
    start();
    wait(1s);
    entry.mtu = 1400;
    set_up(true);
    wait(40s);
    EXPECT_EQ(general_queries(), (Lines{"0", "31.25"}));
}

TEST_F(Election, AnOlderQuerierWinsAndIsWarnedOfOnceButOurVersionStays) {
    start();
    hear(Query{.version = 2, .max_response = 10s}, station(1));
    hear(Query{.version = 2, .max_response = 10s}, station(1));
    EXPECT_EQ(status().querier, station(1));
    EXPECT_EQ(counted(counters::version_mismatch), 2);
    EXPECT_EQ(std::ranges::count_if(platform.logged,
                                    [](const auto& line) { return line.contains("igmp.version"); }),
              1);
    wait(255s);
    EXPECT_EQ(platform.sent.back().message().body.size(), 12);
}

using NonQuerier = LanTest;

TEST_F(NonQuerier, IgnoresLeavesAndFollowsTheQueriersPace) {
    start();
    hear(general, station(1));
    older_report(2);
    older_leave();
    EXPECT_EQ(state(), "exclude 260");
    hear(Query{.version = 2, .group = tv, .max_response = 3s}, station(1));
    EXPECT_EQ(state(), "exclude 6");
    wait(1s);
    hear(Query{.version = 2, .group = tv, .max_response = 3s}, station(1));
    EXPECT_EQ(state(), "exclude 5");
    wait(5s);
    EXPECT_EQ(members(), "none");
    EXPECT_EQ(specific_queries(), Lines{});
}

TEST_F(NonQuerier, LowersTheQueriedSourcesUnlessTheSFlagIsSet) {
    start();
    report(allow, {1, 2, 3});
    hear(Query{3, tv, sources({1, 9}), 1s, false}, station(1));
    hear(Query{3, tv, sources({2}), 1s, true}, station(1));
    EXPECT_EQ(state(), "include 260 1:2 2:260 3:260");
}

TEST_F(NonQuerier, DoesNotTrustASwitchsQueryToHaveReachedEveryMember) {
    start();
    report(to_exclude);
    hear(Query{3, tv, {}, 1s}, Address());
    EXPECT_EQ(state(), "exclude 260");
}

TEST_F(NonQuerier, KeepsAVersion1MemberThroughAGroupQuery) {
    start();
    older_report(1);
    hear(Query{3, tv, {}, 1s}, station(1));
    EXPECT_EQ(state(), "exclude 260");
}

}  // namespace
}  // namespace ramify::control::igmp
