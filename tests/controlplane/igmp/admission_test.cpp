#include <numeric>

#include "controlplane/igmp/group_table.hpp"
#include "tests/controlplane/igmp/lan.hpp"

namespace ramify::control::igmp {
namespace {

using Admission = LanTest;
const Octets v2_report{0x16, 0, 0, 0, 239, 1, 1, 1};
const Report join{3, {{to_exclude, tv}}};

TEST_F(Admission, MalformedMessagesAreCountedAndChangeNothing) {
    start();
    platform.sent.clear();
    const auto after_a_good_record = [](const Octets& rest) {
        Octets body{0x22, 0, 0, 0, 0, 0, 0, 2, 4, 0, 0, 0, 239, 1, 1, 1};
        std::ranges::copy(rest, std::back_inserter(body));
        return body;
    };
    const std::vector<Octets> bodies{
        {0x11, 0, 0, 0},
        {0x11, 10, 0, 0, 0, 0, 0, 0, 0, 0},
        {0x11, 10, 0, 0, 10, 0, 0, 1},
        {0x11, 10, 0, 0, 239, 1, 1, 1, 2, 125, 0, 2, 10, 0, 0, 1},
        {0x11, 10, 0, 0, 0, 0, 0, 0, 2, 125, 0, 1, 10, 0, 0, 1},
        {0x12, 0, 0, 0, 0, 0, 0, 0},
        {0x16, 0, 0, 0, 239, 1, 1},
        {0x17, 0, 0, 0, 240, 1, 1, 1},
        {0x22, 0, 0, 0, 0, 0},
        after_a_good_record({}),
        after_a_good_record({4, 0, 0, 0, 10, 1, 1, 1}),
        after_a_good_record({5, 0, 0xff, 0xff, 239, 1, 1, 2}),
        after_a_good_record({4, 1, 0, 0, 239, 1, 1, 2}),
    };
    for (std::size_t sent = 0; const Octets& body : bodies) {
        deliver({station(1), all_systems}, body);
        EXPECT_EQ(counted(counters::malformed), ++sent);
    }
    EXPECT_TRUE(core.members.all().empty());
    EXPECT_TRUE(router.is_querier(link()));
    EXPECT_TRUE(platform.sent.empty());
    EXPECT_EQ(platform.logged.size(), 1);
}

TEST_F(Admission, UnknownTypesAreSkippedWithNoWarning) {
    start();
    deliver({station(1), all_systems}, Octets{0x30, 0, 0, 0});
    deliver({station(1), all_v3_routers},
            Octets{0x22, 0, 0, 0, 0, 0, 0, 2, 7, 0, 0, 0, 0, 0, 0, 0, 4, 0, 0, 0, 239, 1, 1, 1});
    EXPECT_EQ(counted(counters::unknown_type), 2);
    EXPECT_EQ(members(), "exclude");
    EXPECT_EQ(platform.logged, Lines{});
}

TEST(Reporters, MayHaveNoAddressOrALinkLocalOneButNotAnotherSubnets) {
    for (const auto& [own, sender, accepted] : {
             std::tuple{"10.0.1.10/24", "0.0.0.0", true},
             {"10.0.1.10/24", "169.254.3.4", true},
             {"10.0.1.10/24", "10.0.2.1", false},
             {"10.0.1.10/31", "10.0.1.11", true},
             {"10.0.1.10/31", "10.0.1.12", false},
             {"10.0.1.10/32", "203.0.113.1", true},
             {"10.0.1.10/32", "127.0.0.1", false},
             {"10.0.1.10/32", "239.1.1.1", false},
         }) {
        SCOPED_TRACE(fmt::format("{} hears {}", own, sender));
        Lan lan;
        lan.entry = ethernet("lan", own);
        lan.start();
        lan.hear(join, ip(sender));
        EXPECT_EQ(lan.members(), accepted ? "exclude" : "none");
        EXPECT_EQ(lan.counted(counters::off_link), accepted ? 0 : 1);
    }
}

TEST_F(Admission, AReportMayGoToTheRouterButNotToAnotherGroup) {
    start();
    deliver({station(100), ip("239.9.9.9")}, v2_report);
    EXPECT_EQ(counted(counters::bad_destination), 1);
    EXPECT_EQ(members(), "none");
    deliver({station(100), station(10)}, v2_report);
    EXPECT_EQ(members(), "exclude");
}

TEST(RouterAlert, RequiringItAndSendingItAreSeparate) {
    for (const auto& [required, sent] : {std::pair{false, true}, {true, false}}) {
        Lan lan;
        lan.settings.require_router_alert = required;
        lan.settings.send_router_alert = sent;
        lan.start();
        EXPECT_EQ(lan.platform.sent.at(0).packet[0], sent ? 0x46 : 0x45);
        lan.deliver({station(100), tv.address(), 1, false}, v2_report);
        EXPECT_EQ(lan.members(), required ? "none" : "exclude");
        EXPECT_EQ(lan.counted(counters::no_router_alert), required ? 1 : 0);
        lan.deliver({station(100), tv.address(), 1, true}, v2_report);
        EXPECT_EQ(lan.members(), "exclude");
    }
}

TEST_F(Admission, LinkLocalGroupsAreNeverStoredAndSsdpIs) {
    start();
    older_report(2, 100, group("224.0.0.251"));
    hear(Report{3, {{to_exclude, group("224.0.0.255")}, {to_exclude, group("239.255.255.250")}}});
    EXPECT_EQ(core.members.all().size(), 1);
    EXPECT_EQ(members(group("239.255.255.250")), "exclude");
}

TEST_F(Admission, TheFirstMatchingRuleDecidesAndTheLinksOwnRestrictionsHold) {
    settings.filter = {GroupRule::parse("allow 239.1.1.0/24").value(),
                       GroupRule::parse("deny 239.1.0.0/16").value()};
    entry.group_filter = {GroupRule::parse("deny 239.1.1.2").value()};
    entry.boundaries = {prefix("225.0.0.0/8")};
    start();
    for (const char* each : {"239.1.1.1", "239.1.1.2", "239.1.2.1", "225.0.0.1"}) {
        older_report(2, 100, group(each));
    }
    EXPECT_EQ(members(), "exclude");
    EXPECT_EQ(core.members.all().size(), 1);
    EXPECT_EQ(counted(counters::group_denied), 3);
}

TEST_F(Admission, TheSourceSpecificRangeTakesOnlyJoinsWithSources) {
    const Group channel = group("232.1.1.1");
    settings.ssm_groups = {prefix("232.0.0.0/8")};
    start();
    hear(Report{3, {{allow, channel, sources({1})}, {to_exclude, channel}, {to_exclude, tv}}});
    older_report(1, 101, channel);
    hear(Report{2, {{to_include, channel}}}, station(101));
    wait(10s);
    EXPECT_EQ(members(channel), "include 1");
    EXPECT_EQ(members(), "exclude");
    EXPECT_EQ(counted(counters::source_required), 3);
    EXPECT_EQ(list_groups(router, {}, 1).at(0).version, 3);
}

TEST_F(Admission, AnImpossibleSourceIsLeftOutOfItsRecord) {
    start();
    hear(Report{3, {{allow, tv, {Address(), source(1), tv.address()}}}});
    EXPECT_EQ(members(), "include 1");
    EXPECT_EQ(counted(counters::bad_source), 1);
}

TEST_F(Admission, AFullTableRefusesNewGroupsAndKeepsTheOldOnes) {
    const Group other = group("239.2.2.2");
    settings.max_groups = 1;
    settings.static_groups = {{group("239.3.3.3")}};
    start();
    older_report(2);
    wait(100s);
    older_report(2, 100, other);
    older_report(2);
    EXPECT_EQ(members(other), "none");
    EXPECT_EQ(state(), "exclude 260");
    EXPECT_EQ(counted(counters::group_limit), 1);
    wait(260s);
    older_report(2, 100, other);
    EXPECT_EQ(members(other), "exclude");
}

TEST_F(Admission, AFullGroupRefusesNewSourcesAndForwardsThoseItCannotExclude) {
    settings.max_sources = 2;
    start();
    report(allow, {5, 6});
    wait(100s);
    report(is_include, {1, 5, 6});
    EXPECT_EQ(state(), "include 260 5:260 6:260");
    report(is_exclude, {1, 2, 3});
    EXPECT_EQ(members(), "exclude 1 2");
    EXPECT_EQ(counted(counters::source_limit), 2);
}

TEST_F(Admission, AllGroupsTogetherHaveALimitOfSources) {
    constexpr unsigned each = 8192;
    settings.max_sources = each;
    start();
    std::vector<unsigned> numbers(each);
    std::iota(numbers.begin(), numbers.end(), 0);
    for (unsigned i = 1; i <= GroupTable::most_records / each; ++i) {
        hear(Report{3, {{allow, Group(Address(0xe100'0000 + i)), sources(numbers)}}});
    }
    EXPECT_EQ(counted(counters::source_limit), 0);
    report(allow, {1});
    EXPECT_EQ(counted(counters::source_limit), 1);
    EXPECT_EQ(state(), "none");
    wait(260s);
    report(allow, {1});
    EXPECT_EQ(members(), "include 1");
}

}  // namespace
}  // namespace ramify::control::igmp
