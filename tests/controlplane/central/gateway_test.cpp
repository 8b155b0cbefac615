#include "tests/controlplane/central/diamond.hpp"

namespace ramify::control::central {
namespace {

class BothKinds : public Diamond, public ::testing::WithParamInterface<TreeKind> {
protected:
    void run_a_flow() {
        net.start();
        site.report(103, group);
        net.deliver(100, group);
        ASSERT_EQ(net.trace(100, group), by_r1);
    }

    const Group group = GetParam() == TreeKind::shared ? shared_group : source_group;
};

INSTANTIATE_TEST_SUITE_P(, BothKinds, ::testing::Values(TreeKind::shared, TreeKind::source));

TEST_P(BothKinds, TheTreeGrowsAndShrinksWithItsMembersAndEndsWithItsSender) {
    run_a_flow();
    site.report(101, group);
    EXPECT_EQ(net.deliver(100, group), (Copies{{101, 1}, {103, 1}}));
    site.report(103, group, {});
    EXPECT_EQ(net.trace(100, group), (Copies{{1, 1}, {101, 1}}));
    site.report(101, group, {});
    EXPECT_THAT(net.trace(100, group), IsEmpty());
    EXPECT_EQ(routes(), 1);
    gateway().idle(0, {host_on(100), group});
    net.run();
    EXPECT_EQ(routes(), 0);
    EXPECT_THAT(gateway().groups({}, 9), IsEmpty());
    for (const Usage::Table& table : gateway().usage().tables) {
        EXPECT_EQ(table.used, table.name == "ports" ? 12 : 0) << table.name;
    }
}

TEST_P(BothKinds, ItIsRepairedAtOnceAndComesBackWithNoGap) {
    run_a_flow();
    site.set_link(1, 2, false);
    net.run(5ms);
    EXPECT_EQ(net.trace(100, group), by_r2);
    site.set_link(1, 2, true);
    net.watch(100, group, 31s, [](Copies copies) { ASSERT_GE(copies[103], 1); });
    EXPECT_EQ(net.trace(100, group), by_r1);
    EXPECT_EQ(gateway().usage().counters.at("paths_replaced"), 1);
}

TEST_P(BothKinds, ProbesFindASilentLinkAndItsReturn) {
    run_a_flow();
    net.run(10s);
    ASSERT_EQ(net.trace(100, group), by_r1);
    net.silent.insert(2);
    net.run(4100ms);
    EXPECT_EQ(net.trace(100, group), by_r2);
    net.silent.clear();
    net.run(32s);
    EXPECT_EQ(net.trace(100, group), by_r1);
}

TEST_P(BothKinds, ALinkThatComesUpAndCarriesNothingDrawsNoTraffic) {
    site.settings.optimize_interval = 1s;
    site.routers[1].links.at(2).up = false;
    net.start();
    site.report(103, group);
    net.deliver(100, group);
    net.silent.insert(2);
    site.set_link(1, 2, true);
    net.watch(100, group, 6s, [&](const Copies& copies) { ASSERT_EQ(copies, by_r2); });
}

TEST_P(BothKinds, ACrashedRouterIsAvoidedAndGetsItsRoutesBack) {
    run_a_flow();
    site.report(101, group);
    site.set_alive(1, false);
    net.run(5ms);
    EXPECT_EQ(net.trace(100, group), by_r2);
    site.set_alive(1, true);
    EXPECT_EQ(net.deliver(100, group), (Copies{{101, 1}, {103, 1}}));
}

TEST_P(BothKinds, ARouterThatHangsHoldsUpNoOther) {
    run_a_flow();
    site.routers[2].hangs = true;
    site.report(102, group);
    site.report(101, group);
    EXPECT_EQ(net.trace(100, group)[101], 1);
}

TEST_P(BothKinds, ASharedLanCarriesOneCopy) {
    site.plug(110, {1, 2, 3});
    site.plug(111, {0, 2});
    net.start();
    site.report(110, group);
    site.report(103, group);
    EXPECT_EQ(net.deliver(111, group), (Copies{{103, 1}, {110, 1}}));
    // No router goes on reporting the flow that it overhears.
    const std::uint64_t batches = gateway().usage().counters.at("batches_written");
    net.deliver(111, group);
    EXPECT_EQ(gateway().usage().counters.at("batches_written"), batches);
    EXPECT_EQ(site.routers[1].routes.size() * site.routers[0].routes.size(), 1);
}

TEST_P(BothKinds, ANewGatewayChangesNoRoute) {
    run_a_flow();
    site.report(102, group);
    net.deliver(101, group);
    const std::size_t before = changes();
    site.start();
    net.run(10s);
    EXPECT_EQ(changes(), before);
    site.report(102, group, {});
    EXPECT_EQ(net.trace(100, group)[102], 0);
}

TEST_P(BothKinds, ANewGatewayKeepsTheTreesOfARouterWhoseControlPlaneIsAway) {
    run_a_flow();
    site.routers[1].has_control = site.routers[3].has_control = false;
    const std::size_t before = changes();
    site.start();
    net.run(10s);
    EXPECT_EQ(changes(), before);
}

TEST_P(BothKinds, APortThatWorksOneWayIsLeftOutAndClosesNoLoop) {
    site.plug(110, {1, 2});
    net.start();
    site.report(110, group);
    net.deliver(100, group);
    site.routers[1].mute_on = 110;
    net.run(5s);
    net.deliver(100, group);
    EXPECT_EQ(net.trace(100, group), (Copies{{3, 1}, {110, 1}}));
}

TEST_P(BothKinds, AHandoverDoesNotWaitLongForARouterThatHangs) {
    site.settings.optimize_interval = 1s;
    run_a_flow();
    site.set_link(1, 2, false);
    net.run();
    site.routers[2].hangs = true;
    site.set_link(1, 2, true);
    net.run(1700ms);
    site.report(101, group);
    EXPECT_EQ(net.trace(100, group)[101], 1);
}

TEST_F(Diamond, AHostThatReportsFirstAfterARestartCutsOffNoOther) {
    net.start();
    site.report(103, source_group);
    net.deliver(100, source_group);
    gateway().set_members(3, {});
    site.report(103, source_group, {false, {host_on(101)}});
    EXPECT_EQ(net.trace(100, source_group), by_r1);
    net.run(31s);
    EXPECT_THAT(net.trace(100, source_group), IsEmpty());
}

TEST_P(BothKinds, MembersOutlastARestartOfWhoeverKnewThem) {
    run_a_flow();
    site.routers[3].members.clear();
    gateway().set_members(3, {});
    net.run(29s);
    EXPECT_EQ(net.trace(100, group), by_r1);
    site.start();
    net.run(29s);
    EXPECT_EQ(net.trace(100, group), by_r1);
    net.run(2s);
    EXPECT_THAT(net.trace(100, group), IsEmpty());
}

TEST_P(BothKinds, TunnelsCrossWhatTheGatewayCannotSeeAndGoWhenIdle) {
    site.settings.routers[0].tunnel_address = Address(0xc000'0201);
    site.settings.routers[3].tunnel_address = Address(0xc000'0204);
    run_a_flow();
    EXPECT_THAT(site.routers[0].tunnels, IsEmpty());
    site.set_alive(1, false);
    site.set_alive(2, false);
    net.run(10s);
    EXPECT_EQ(net.trace(100, group), (Copies{{103, 1}}));
    const std::size_t before = changes();
    site.start();
    net.run(10s);
    EXPECT_EQ(changes(), before);
    site.set_alive(1, true);
    net.run(40s);
    EXPECT_EQ(net.trace(100, group), by_r1);
    EXPECT_THAT(site.routers[0].tunnels, IsEmpty());
}

TEST_F(Diamond, ASharedTreeHasNoStateForSendersAmongItsMembers) {
    net.start();
    for (const unsigned lan : {100, 101, 103}) {
        site.report(lan, shared_group);
    }
    EXPECT_EQ(net.deliver(103, shared_group), (Copies{{100, 1}, {101, 1}}));
    EXPECT_EQ(net.deliver(100, shared_group), (Copies{{101, 1}, {103, 1}}));
    EXPECT_EQ(routes(), 3);
    const auto trees = gateway().trees(shared_group, {}).value();
    std::vector<std::string> names;
    for (const auto& branch : trees.at(0).branches) {
        names.push_back(
            fmt::format("{} {}{}", branch.name, branch.cost, branch.has_members ? "*" : ""));
    }
    EXPECT_THAT(names,
                ElementsAre("10.0.100.0/24 0*", "r0 0", "10.0.1.0/24 10", "r1 10",
                            "10.0.101.0/24 20*", "10.0.2.0/24 20", "r3 20", "10.0.103.0/24 30*"));
}

TEST_F(Diamond, PerSourceTreesHonourFilters) {
    net.start();
    site.report(103, source_group, {false, {host_on(100)}});
    site.report(102, source_group, {true, {host_on(100)}});
    EXPECT_EQ(net.deliver(100, source_group), (Copies{{103, 1}}));
    EXPECT_EQ(net.deliver(100, source_group, 101), (Copies{{102, 1}}));
}

TEST_F(Diamond, ASourceIsTakenAtTheEdgeUnlessItBelongsElsewhere) {
    net.start();
    site.report(103, source_group);
    gateway().miss(2, "lan102", {host_on(100), source_group});
    gateway().miss(1, "lan1", {Address(0xcb00'7101), source_group});
    gateway().miss(0, "lan100", {Address(0xcb00'7102), source_group});
    gateway().miss(2, "lan102", {Address(0xcb00'7102), source_group});
    net.run();
    EXPECT_THAT(gateway().groups({}, 9).at(0).senders, ElementsAre(Address(0xcb00'7102)));
    EXPECT_THAT(site.routers[2].routes, IsEmpty());
}

TEST_F(Diamond, LimitsRefuseAndAreCounted) {
    site.settings.max_groups = 2;
    site.settings.max_flows = 2;
    site.settings.max_members = 2;
    net.start();
    for (const unsigned host : {1, 2, 3}) {
        site.report(100 + host, source_group);
        net.deliver(100, source_group, host);
    }
    EXPECT_EQ(net.deliver(100, source_group, 1), (Copies{{101, 1}, {102, 1}}));
    EXPECT_THAT(net.deliver(100, source_group, 3), IsEmpty());
    EXPECT_THAT(site.lines, ::testing::AllOf(Contains(HasSubstr("raise max_members")),
                                             Contains(HasSubstr("raise max_flows"))));
}

TEST_F(Diamond, MoreRoutesThanABatchHoldsAllArriveAndAreRestored) {
    net.start();
    for (std::uint32_t index = 0; index < 5000; ++index) {
        gateway().miss(0, "lan100", {host_on(100), Group(Address(0xef02'0000 + index))});
    }
    net.run();
    EXPECT_EQ(routes(), 5000);
    site.routers[0].routes.clear();
    net.run(site.settings.refresh_interval);
    EXPECT_EQ(routes(), 5000);
}

TEST(CentralOspf, ATunnelFollowsTheDatabaseAcrossForeignRouters) {
    Internet net;
    Site& site = net.add_site("a", 3);
    // Ours are 1 to 3. The foreign router 9 has a link to each, and the one to 3 is dear.
    OspfDatabase database;
    for (const RouterIndex router : {0, 1, 2}) {
        const unsigned lan = 50 + router;
        const Address id(router + 1);
        site.plug(100 + router, {router});
        site.plug(lan, {router});
        site.routers[router].links.at(lan).protocol = ProtocolKind::mospf;
        const std::uint16_t cost = router == 2 ? 70 : 5;
        database.routers[id] = {{false, Address(9), host_on(lan, router + 1), cost}};
        database.routers[Address(9)].push_back({false, id, host_on(lan, 9), cost});
    }
    std::ranges::for_each(site.routers, [&](Site::Router& router) { router.ospf = database; });
    net.start();
    site.report(101, source_group);
    site.report(102, source_group);
    EXPECT_EQ(net.deliver(100, source_group), (Copies{{101, 1}, {102, 1}}));
    std::map<std::string, std::uint64_t> costs;
    const auto trees = site.gateway->trees(source_group, {}).value();
    for (const auto& branch : trees.at(0).branches) {
        costs[branch.name] = branch.cost;
    }
    EXPECT_EQ(costs.at("tunnel 10.0.50.1 - 10.0.51.2"), 11);
    EXPECT_EQ(costs.at("r2"), 76);

    database.routers[Address(9)].pop_back();
    std::ranges::for_each(site.routers, [&](Site::Router& router) { router.ospf = database; });
    net.run(3s);
    EXPECT_EQ(net.deliver(100, source_group), (Copies{{101, 1}}));
    EXPECT_THAT(site.routers[2].tunnels, IsEmpty());
}

}  // namespace
}  // namespace ramify::control::central
