#include "controlplane/igmp/group_table.hpp"

#include "tests/controlplane/igmp/lan.hpp"

namespace ramify::control::igmp {
namespace {

using StaticGroups = LanTest;

TEST_F(StaticGroups, NeedNoReportAndOutlastLeaves) {
    settings.static_groups = {{tv}};
    start();
    EXPECT_EQ(members(), "exclude");
    report(to_exclude, {1});
    EXPECT_EQ(members(), "exclude");
    report(to_include);
    wait(1h);
    EXPECT_EQ(members(), "exclude");
    EXPECT_EQ(reports(), Lines{});
    const GroupStatus listed = list_groups(router, {}, 1).at(0);
    EXPECT_TRUE(listed.is_static && listed.active && !listed.expires && !listed.last_reporter);
    EXPECT_EQ(listed.uptime, 1h);
}

TEST_F(StaticGroups, AddToWhatWasLearnedAndLeaveItWhenTheyGo) {
    start();
    ASSERT_TRUE(router.add_static(link(), {tv, source(1)}));
    ASSERT_TRUE(router.add_static(link(), {tv, source(1)}));
    report(allow, {2});
    EXPECT_EQ(members(), "include 1 2");
    report(is_exclude, {1, 3});
    EXPECT_EQ(members(), "exclude 3");
    const auto listed = list_groups(router, {}, 1).at(0).sources;
    EXPECT_TRUE(listed.at(0).is_static && listed.at(0).forward);
    EXPECT_FALSE(listed.at(1).is_static || listed.at(1).forward);
    ASSERT_TRUE(router.remove_static(link(), {tv, source(1)}));
    EXPECT_EQ(members(), "exclude 1 3");
}

TEST_F(StaticGroups, BadRequestsSayWhatIsWrongAndWhere) {
    settings.filter = {GroupRule::parse("deny 225.0.0.0/8").value()};
    start();
    const auto refusal = [&](Channel channel) {
        return router.add_static(link(), channel).error().message;
    };
    EXPECT_TRUE(refusal({group("224.0.0.251")}).starts_with("lan: 224.0.0.251 is link-local"));
    EXPECT_TRUE(refusal({group("225.1.1.1")}).starts_with("lan: 225.1.1.1 is barred"));
    EXPECT_TRUE(refusal({tv, ip("127.0.0.1")}).starts_with("lan: packets from 127.0.0.1"));
    EXPECT_EQ(router.remove_static(link(), {tv}).error().code, ErrorCode::not_found);
    EXPECT_TRUE(list_groups(router, {}, 1).empty());
}

TEST(ChannelSet, LimitsTheSourcesOfAGroupAndItsOwnSize) {
    ChannelSet set("static group", ChannelSet::most_of_a_group + 1);
    for (unsigned number = 0; number < ChannelSet::most_of_a_group; ++number) {
        ASSERT_TRUE(set.add({tv, source(number)}));
    }
    EXPECT_EQ(set.add({tv, station(1)}).error().code, ErrorCode::full);
    EXPECT_TRUE(set.add({group("239.2.2.2")}));
    EXPECT_EQ(set.add({group("239.3.3.3")}).error().code, ErrorCode::full);
}

using Links = LanTest;

TEST_F(Links, OneThatIsDownIsSilentAndHasNoMembersUntilItIsBack) {
    const Group fixed = group("239.2.2.2");
    settings.static_groups = {{fixed}};
    set_up(false);
    EXPECT_TRUE(platform.sent.empty() && core.members.all().empty());
    start();
    report(to_exclude);
    wait(100s);
    platform.sent.clear();
    set_up(false);
    report(to_include);
    wait(100s);
    EXPECT_TRUE(platform.sent.empty() && core.members.all().empty());
    EXPECT_FALSE(router.is_querier(link()));
    EXPECT_EQ(counted(counters::not_running), 1);
    const auto listed = list_groups(router, {}, 9);
    ASSERT_EQ(listed.size(), 1);
    EXPECT_FALSE(listed[0].active);

    set_up(true);
    EXPECT_EQ(members(), "exclude");
    EXPECT_EQ(members(fixed), "exclude");
    wait(60s);
    EXPECT_EQ(members(), "none");
    EXPECT_EQ(general_queries(), (Lines{"200", "231.25"}));
}

TEST_F(Links, OneThatIsRemovedLeavesNothingBehind) {
    settings.static_groups = settings.join_groups = {{group("239.2.2.2")}};
    start();
    report(to_exclude);
    report(to_include);
    core.links.remove("lan");
    wait({});
    EXPECT_TRUE(core.members.all().empty());
    EXPECT_TRUE(list_interfaces(router).empty());
    EXPECT_EQ(scheduler.next_deadline(), std::nullopt);
}

TEST_F(Links, ANewBoundaryEndsMembershipsAndLiftingItAsksAgain) {
    const Group fixed = group("239.1.2.2");
    settings.static_groups = {{fixed}};
    start();
    report(to_exclude);
    entry.boundaries = {prefix("239.1.0.0/16")};
    set_up(true);
    EXPECT_TRUE(core.members.all().empty());
    EXPECT_EQ(status().groups, 0);
    wait(1s);
    platform.sent.clear();
    entry.boundaries.clear();
    set_up(true);
    EXPECT_EQ(members(fixed), "exclude");
    EXPECT_EQ(general_queries(), Lines{"1"});
}

TEST_F(Links, WithIgmpOffOnlyStaticGroupsCount) {
    settings.enabled = false;
    settings.static_groups = settings.join_groups = {{group("239.2.2.2")}};
    start();
    report(to_exclude);
    wait(1h);
    EXPECT_TRUE(platform.sent.empty());
    EXPECT_EQ(members(), "none");
    EXPECT_EQ(members(group("239.2.2.2")), "exclude");
    EXPECT_EQ(router.join(link(), {tv}).error().code, ErrorCode::unsupported);
}

TEST(Tunnels, RunIgmpUnlessTheyRunDvmrp) {
    for (const bool is_dvmrp : {false, true}) {
        Lan lan;
        lan.config.defaults.protocol = is_dvmrp ? ProtocolKind::dvmrp : ProtocolKind::static_rpf;
        lan.entry.link = TunnelLink{.local = ip("192.0.2.1"), .remote = ip("203.0.113.1")};
        lan.entry.addresses.clear();
        lan.start();
        lan.report(to_exclude);
        EXPECT_EQ(lan.platform.sent.size(), is_dvmrp ? 0 : 1);
        EXPECT_EQ(lan.members(), is_dvmrp ? "none" : "exclude");
    }
}

TEST_F(Links, ThoseThatAreOlderThanTheRouterAreFollowedToo) {
    Core other(config, scheduler, platform, 1);
    other.links.set(entry, true);
    const Router late(other);
    EXPECT_TRUE(late.is_querier(*other.links.find("lan")));
}

using Listing = LanTest;

TEST_F(Listing, PagesRunAcrossInterfacesAndCanBeNarrowed) {
    settings.static_groups = {{group("225.0.0.1")}, {tv}, {group("239.1.1.2")}};
    start();
    core.links.set(ethernet("up", "10.0.2.1/24"), true);
    const auto list = [&](const GroupSelection& selection) {
        Lines lines;
        for (auto page = list_groups(router, {}, 2, selection); !page.empty();) {
            EXPECT_LE(page.size(), 2);
            for (const GroupStatus& each : page) {
                lines.push_back(fmt::format("{} {}", each.interface, each.group));
            }
            page = list_groups(router, {{page.back().interface, page.back().group}}, 2, selection);
        }
        return lines;
    };
    EXPECT_EQ(list({}), (Lines{"lan 225.0.0.1", "lan 239.1.1.1", "lan 239.1.1.2", "up 225.0.0.1",
                               "up 239.1.1.1", "up 239.1.1.2"}));
    EXPECT_EQ(list({"up", prefix("239.0.0.0/8")}), (Lines{"up 239.1.1.1", "up 239.1.1.2"}));
    EXPECT_EQ(list({"", prefix("225.0.0.0/8")}), (Lines{"lan 225.0.0.1", "up 225.0.0.1"}));
    EXPECT_EQ(list({"absent"}), Lines{});
}

TEST_F(Listing, NamesTheLastHostThatWantedTheGroup) {
    start();
    report(to_exclude, {}, 100);
    report(to_exclude, {}, 101);
    report(to_include, {}, 100);
    EXPECT_EQ(list_groups(router, {}, 1).at(0).last_reporter, station(101));
}

/// With a scan for each event this would take 10^10 steps.
TEST_F(Listing, AHundredThousandGroupsComeAndGoOneByOne) {
    constexpr unsigned count = 100'000;
    start();
    unsigned changes = 0;
    core.members.changed.connect([&](auto&&...) { ++changes; });
    for (unsigned i = 0; i < count; ++i) {
        older_report(2, 100, Group(Address(0xe100'0000 + i)));
        wait(1ms);
    }
    EXPECT_EQ(status().groups, count);
    EXPECT_EQ(list_groups(router, {{"lan", Group(Address(0xe100'0000 + count - 3))}}, 9).size(), 2);
    wait(260s);
    EXPECT_EQ(status().groups, 0);
    EXPECT_EQ(changes, 2 * count);
}

}  // namespace
}  // namespace ramify::control::igmp
