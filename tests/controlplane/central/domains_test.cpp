#include "tests/controlplane/central/diamond.hpp"

namespace ramify::control::central {
namespace {

/// Domain N has hosts on LAN 10N, behind r2. Both r0 and r1 can be its border.
class Domains : public ::testing::Test {
protected:
    void build(unsigned count, std::size_t root_count) {
        for (unsigned index = 0; index < count; ++index) {
            Site& site = *d.emplace_back(&net.add_site(fmt::format("d{}", index), 3));
            site.plug(index + 1, {0, 1, 2});
            site.plug(100 + index, {2});
            site.settings.routers[0].border_address = Address(0xc000'0200 + (2 * index));
            site.settings.routers[1].border_address = Address(0xc000'0201 + (2 * index));
            site.attached_to = index % root_count;
        }
        net.add_roots(root_count);
    }

    void join(std::initializer_list<unsigned> domains, Group group = shared_group) {
        for (const unsigned index : domains) {
            d[index]->report(100 + index, group);
            net.run(2500ms);
        }
    }

    std::vector<std::string> tunnels(std::size_t root = 0) {
        std::vector<std::string> list;
        for (const auto& tunnel : net.roots[root].root->domains(shared_group).tunnels) {
            list.push_back(tunnel.one + tunnel.other);
        }
        return list;
    }

    void expect_no_gap(Duration time, unsigned from, unsigned to) {
        net.watch(from, shared_group, time, [&](Copies copies) { ASSERT_GE(copies[to], 1); });
    }

    Internet net;
    std::vector<Site*> d;
};

TEST_F(Domains, IgmpAloneJoinsThemOnBothKindsOfTreeAndLeavesNothingBehind) {
    build(3, 2);
    net.start();
    for (const Group group : {shared_group, source_group}) {
        join({1, 2}, group);
        net.trace(100, group);
        net.run(2500ms);
        EXPECT_EQ(net.deliver(100, group), (Copies{{101, 1}, {102, 1}}));
        d[1]->report(101, group, {});
        net.run(3s);
        EXPECT_EQ(net.deliver(100, group), (Copies{{102, 1}}));
        EXPECT_THAT(d[1]->routers[0].tunnels, IsEmpty());
        d[2]->report(102, group, {});
        d[0]->gateway->idle(2, {host_on(100), group});
        net.run(5s);
    }
    for (const RootSite& each : net.roots) {
        EXPECT_EQ(each.root->usage().tables.at(1).used, 0);
        EXPECT_THAT(each.root->domains().tunnels, IsEmpty());
    }
    EXPECT_THAT(d[0]->routers[0].tunnels, IsEmpty());
    EXPECT_THAT(d[2]->routers[0].routes, IsEmpty());
}

TEST_F(Domains, ALocalGroupStaysAtHome) {
    build(2, 1);
    net.start();
    d[0]->ask(CreateGroup{.group = shared_group, .local = true});
    const Group scoped(Address(0xefff'0001));
    for (const Group group : {shared_group, scoped}) {
        join({0, 1}, group);
        EXPECT_THAT(net.deliver(100, group), IsEmpty());
    }
}

TEST_F(Domains, AJoinIsHeldUntilTheNextExchangeUnlessTheGroupIsUrgent) {
    build(2, 2);
    std::ranges::for_each(net.roots, [](RootSite& each) { each.settings.exchange_interval = 5s; });
    net.start();
    const auto wait_for_join = [&](bool urgent) {
        const Group group = d[0]->ask(CreateGroup{.urgent = urgent}).group;
        const Time start = net.scheduler.now();
        EXPECT_EQ(error_of(d[1]->ask(Join{group, host_on(101)})), "");
        return net.scheduler.now() - start;
    };
    EXPECT_GT(wait_for_join(false), 4s);
    EXPECT_LT(wait_for_join(true), 20ms);
    EXPECT_THAT(error_of(d[1]->ask(Join{shared_group, host_on(101)})),
                HasSubstr("there is no group"));
}

TEST_F(Domains, AnAddressIsCreatedOnce) {
    build(2, 1);
    net.start();
    for (int count = 0; count < 100; ++count) {
        d[0]->ask(CreateGroup{});
    }
    EXPECT_EQ(d[1]->ask(CreateGroup{}).group.to_string(), "239.192.0.101");
    EXPECT_THAT(error_of(d[0]->ask(CreateGroup{Group(Address(0xefc0'0065))})),
                HasSubstr("in another domain"));
}

TEST_F(Domains, TwoCreatorsThatDidNotKnowOfEachOtherStayApart) {
    build(2, 2);
    net.start();
    EXPECT_EQ(error_of(d[0]->ask(CreateGroup{shared_group})), "");
    EXPECT_EQ(error_of(d[1]->ask(CreateGroup{shared_group})), "");
    join({0, 1});
    EXPECT_THAT(net.deliver(100, shared_group), IsEmpty());
    EXPECT_THAT(d[1]->lines, Contains(HasSubstr("first created in the domain d0")));
}

TEST_F(Domains, TheCreatorsGatewayAdmitsHostsOfOtherDomains) {
    build(4, 2);
    net.start();
    d[0]->ask(CreateGroup{.group = shared_group,
                          .access = {{{host_on(100), 24}, true}, {{host_on(101), 32}, true}},
                          .password = "sesame"});
    d[0]->report(100, shared_group);
    d[1]->report(101, shared_group, {true}, 7);
    d[3]->report(103, shared_group);
    net.watch(100, shared_group, 3s,
              [](Copies copies) { ASSERT_EQ(copies[101] + copies[103], 0); });
    EXPECT_THAT(tunnels(), IsEmpty());
    join({1});
    EXPECT_EQ(d[2]->ask(Join{shared_group, host_on(102), {}, "x"}).result.error().code,
              ErrorCode::denied);
    EXPECT_EQ(net.deliver(100, shared_group), (Copies{{101, 1}}));
    EXPECT_EQ(error_of(d[3]->ask(Join{shared_group, host_on(103), {}, "sesame"})), "");
    net.run(100s);
    EXPECT_EQ(net.deliver(100, shared_group), (Copies{{101, 1}, {103, 1}}));

    d[1]->start();
    expect_no_gap(3s, 100, 101);
    d[1]->report(101, shared_group, {true}, 7);
    EXPECT_EQ(net.deliver(100, shared_group), (Copies{{103, 1}}));
}

TEST_F(Domains, AJoinDoesNotCarryOverToAnotherGroupWithTheSameAddress) {
    build(2, 1);
    net.start();
    d[0]->ask(CreateGroup{
        .group = shared_group, .access = {{{host_on(100), 24}, true}}, .password = "old"});
    d[1]->ask(Join{shared_group, host_on(101), {}, "old", 0s});
    EXPECT_EQ(net.deliver(100, shared_group), (Copies{{101, 1}}));
    d[0]->ask(DeleteGroup{shared_group});
    d[0]->ask(CreateGroup{
        .group = shared_group, .access = {{{host_on(100), 24}, true}}, .password = "new"});
    EXPECT_THAT(net.deliver(100, shared_group), IsEmpty());
    d[1]->ask(Join{shared_group, host_on(101), {}, "new", 0s});
    EXPECT_EQ(net.deliver(100, shared_group), (Copies{{101, 1}}));
}

TEST_F(Domains, AGroupStaysClosedAndItsJoinsGoOnWhileItsCreatorIsAway) {
    build(4, 1);
    net.start();
    d[0]->ask(CreateGroup{
        .group = shared_group, .access = {{{host_on(101), 24}, true}}, .password = "sesame"});
    const Join by_password{shared_group, host_on(103), {}, "sesame", 60s};
    d[3]->ask(by_password);
    join({1, 2});
    d[0]->gateway.reset();
    for (int count = 0; count < 4; ++count) {
        net.run(30s);
        EXPECT_EQ(error_of(d[3]->ask(by_password)), "");
    }
    EXPECT_EQ(net.deliver(101, shared_group), (Copies{{103, 1}}));
    d[0]->start();
    d[0]->ask(DeleteGroup{shared_group});
    EXPECT_EQ(net.deliver(101, shared_group), (Copies{{102, 1}, {103, 1}}));
}

TEST_F(Domains, MoreAdmissionsThanCanBeAskedAtOnceAreAllKept) {
    build(2, 1);
    net.start();
    for (std::uint32_t index = 0; index < 40; ++index) {
        const Group group(Address(0xef02'0000 + index));
        d[0]->ask(CreateGroup{.group = group, .access = {{{host_on(101, 73), 32}, true}}});
        MemberReport member{"lan101", group, {true}};
        for (unsigned host = 10; host < 74; ++host) {
            member.reporters.push_back(host_on(101, host));
        }
        d[1]->gateway->change_member(2, member);
    }
    net.run(95s);
    for (const GroupStatus& status : d[1]->gateway->groups({}, 99)) {
        EXPECT_EQ(status.member_networks, 1) << status.group.to_string();
    }
}

TEST_F(Domains, APerSourceTreeFollowsItsSenderFromOneTunnelToAnother) {
    build(4, 1);
    d[1]->settings.distances = {{"d0", 1}, {"d2", 1}};
    d[3]->settings.distances = {{"d0", 3}, {"d2", 1}};
    net.start();
    join({0, 1, 2, 3}, source_group);
    EXPECT_EQ(net.deliver(100, source_group), (Copies{{101, 1}, {102, 1}, {103, 1}}));
    const std::size_t before = d[2]->routers[0].changes + d[2]->routers[2].changes;
    d[2]->start();
    EXPECT_EQ(d[2]->routers[0].changes + d[2]->routers[2].changes, before);
    d[1]->report(101, source_group, {});
    net.watch(100, source_group, 2s,
              [](Copies copies) { ASSERT_GE(copies[102] * copies[103], 1); });
    EXPECT_EQ(net.deliver(100, source_group), (Copies{{102, 1}, {103, 1}}));
}

TEST_F(Domains, ABorderWhoseLinkIsDeletedHandsOver) {
    build(2, 1);
    d[1]->routers[0].links[9] = {{.name = "wan", .addresses = {{Address(0xc000'0202), 24}}},
                                 ProtocolKind::static_rpf};
    net.start();
    join({0, 1});
    d[1]->routers[0].links.erase(9);
    d[1]->tell_links(0);
    net.run();
    EXPECT_EQ(d[1]->routers[1].tunnels.size(), 1);
}

/// Examples 2 and 3. The domains lie in a row, and the last to join is next to them all.
TEST_F(Domains, EachJoinerTakesOneTunnelAndASwitchShortensTheLongestPath) {
    build(6, 2);
    for (unsigned index = 0; index < 5; ++index) {
        d[index]->settings.distances = {{fmt::format("d{}", index + 1), 1}, {"d5", 1}};
    }
    net.start();
    join({0, 1, 2, 3, 4});
    EXPECT_THAT(tunnels(), ElementsAre("d0d1", "d1d2", "d2d3", "d3d4"));
    join({5});
    EXPECT_THAT(tunnels(), ElementsAre("d0d1", "d0d5", "d1d2", "d2d3", "d3d4"));
    net.run(44s - 1300ms);
    expect_no_gap(4s, 100, 104);
    EXPECT_THAT(tunnels(1), ElementsAre("d0d5", "d1d5", "d2d5", "d3d5", "d4d5"));
    EXPECT_EQ(net.deliver(100, shared_group),
              (Copies{{101, 1}, {102, 1}, {103, 1}, {104, 1}, {105, 1}}));
}

TEST_F(Domains, ADomainThatLeavesCarriesOnUntilItIsBypassed) {
    build(3, 2);
    d[1]->settings.distances = {{"d0", 1}, {"d2", 1}};
    net.start();
    join({0, 1, 2});
    d[1]->report(101, shared_group, {});
    expect_no_gap(2s, 100, 102);
    EXPECT_THAT(tunnels(), ElementsAre("d0d2"));
}

TEST_F(Domains, TunnelsOutlastRootControllersAndJoinsGoOn) {
    build(4, 2);
    net.start();
    join({0, 1});
    net.roots[0].root.reset();
    expect_no_gap(6s, 100, 101);
    join({2});
    EXPECT_EQ(net.deliver(100, shared_group), (Copies{{101, 1}, {102, 1}}));

    const std::vector<std::string> before = tunnels(1);
    net.roots[1].root.reset();
    net.run(100s);
    net.roots[0].start();
    expect_no_gap(8s, 102, 101);
    EXPECT_EQ(tunnels(), before);
    net.roots[0].start();
    net.roots[1].start();
    expect_no_gap(8s, 102, 101);
    join({3});
    EXPECT_EQ(net.deliver(100, shared_group), (Copies{{101, 1}, {102, 1}, {103, 1}}));
}

TEST_F(Domains, ALostDeltaIsMadeGoodByADump) {
    build(2, 2);
    net.start();
    join({0});
    net.roots[1].loses_exchanges = true;
    d[1]->report(101, shared_group);
    net.run(1500ms);
    EXPECT_THAT(tunnels(), IsEmpty());
    net.roots[1].loses_exchanges = false;
    net.run(1500ms);
    EXPECT_EQ(net.deliver(100, shared_group), (Copies{{101, 1}}));
}

TEST_F(Domains, AnotherBorderRouterTakesTheTunnelsOver) {
    build(2, 2);
    net.start();
    join({0, 1});
    d[1]->set_alive(0, false);
    net.run(20ms);
    EXPECT_EQ(net.trace(100, shared_group)[101], 1);
    EXPECT_EQ(d[1]->routers[1].tunnels.size(), 1);
    d[1]->set_alive(0, true);
    d[1]->start();
    expect_no_gap(3s, 100, 101);
    EXPECT_THAT(d[1]->routers[0].tunnels, IsEmpty());
}

TEST_F(Domains, ADomainWhoseGatewayIsGoneKeepsItsTunnelForTheHoldTime) {
    build(2, 1);
    net.start();
    join({0, 1});
    d[1]->gateway.reset();
    net.run(70s);
    EXPECT_EQ(net.trace(100, shared_group)[101], 1);
    net.run(20s);
    EXPECT_THAT(d[0]->routers[0].tunnels, IsEmpty());
}

}  // namespace
}  // namespace ramify::control::central
