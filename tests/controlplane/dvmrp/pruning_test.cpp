#include "tests/controlplane/dvmrp/rig.hpp"

namespace ramify::control::testing {
namespace {

using namespace dvmrp;
using ::testing::ElementsAre;
using ::testing::IsEmpty;
using ::testing::SizeIs;

constexpr std::uint8_t like_mrouted = capability::ours & ~capability::netmask;
const std::string prune_up = "prune 198.51.100.7/24 239.1.1.1 to 10.0.0.1";
const std::string graft_up = "graft 198.51.100.7/24 239.1.1.1 to 10.0.0.1";

/// The source is two away, behind 10.0.0.1.
class Pruning : public Rig {
public:
    Peer& start_below(std::uint8_t capabilities = capability::ours) {
        start();
        Peer& parent = meet("up", "10.0.0.1", capabilities);
        report(parent, 2);
        return parent;
    }

    Peer& child(std::string_view address) {
        Peer& peer = meet("down", address);
        report(peer, 36);
        return peer;
    }

    Duration sent_lifetime() { return list_prunes(node().dvmrp(), {}, 1).back().expires; }

    const Subject network{flow.source, flow.group, 24};
    const Flow sibling{ip("198.51.100.8"), flow.group};
};

TEST_F(Pruning, ALeafPrunesThenGraftsUntilItIsAcknowledged) {
    const Peer& parent = start_below();
    EXPECT_EQ(data(), "up > ");
    EXPECT_THAT(prunes_and_grafts(), ElementsAre(prune_up));
    EXPECT_THAT(sent_lifetime(), ::testing::AllOf(::testing::Ge(1h), ::testing::Le(2h)));
    join("lan");
    EXPECT_EQ(platform.route(flow), "up > lan");
    EXPECT_THAT(prunes_and_grafts(), ElementsAre(graft_up));
    for (const Duration gap : {5s, 10s, 20s}) {
        wait(gap - 1ms);
        EXPECT_THAT(prunes_and_grafts(), IsEmpty());
        wait(1ms);
        EXPECT_THAT(prunes_and_grafts(), ElementsAre(graft_up));
    }
    say(meet("up", "10.0.0.2"), GraftAck{network});
    wait(40s);
    EXPECT_THAT(prunes_and_grafts(), ElementsAre(graft_up));
    say(parent, GraftAck{network});
    wait(1h);
    EXPECT_THAT(prunes_and_grafts(), IsEmpty());
}

TEST_F(Pruning, IsRepeatedWithBackOffOnlyWhileTrafficComes) {
    start_below();
    std::vector<int> seconds;
    for (int second = 0; second < 30; ++second, wait(1s)) {
        data();
        if (!prunes_and_grafts().empty()) {
            seconds.push_back(second);
        }
    }
    const auto within = [](int low, int high) {
        return ::testing::AllOf(::testing::Ge(low), ::testing::Le(high));
    };
    EXPECT_THAT(seconds, ElementsAre(0, within(3, 4), within(9, 12), within(21, 27)));
    wait(50min);
    EXPECT_THAT(prunes_and_grafts(), IsEmpty());
}

TEST_F(Pruning, WaitsForEveryDependentAndLastsNoLongerThanTheirs) {
    start_below();
    const Peer& first = child("10.0.2.8");
    const Peer& second = child("10.0.2.9");
    EXPECT_EQ(data(), "up > down");
    say(first, Prune{network, 100s});
    EXPECT_EQ(data(), "up > down");
    wait(10s);
    say(second, Prune{network, 10'000s});
    EXPECT_EQ(platform.route(flow), "up > ");
    EXPECT_THAT(prunes_and_grafts(), ElementsAre(prune_up));
    EXPECT_EQ(sent_lifetime(), 90s);
}

TEST_F(Pruning, PruneExpiresAndFloodingResumes) {
    start_below();
    say(child("10.0.2.9"), Prune{network, 10'799s});  // mrouted's longest.
    wait(10'798s);
    EXPECT_EQ(data(), "up > ");
    wait(1s);
    EXPECT_EQ(platform.route(flow), "up > down");
}

TEST_F(Pruning, AGraftIsAlwaysAcknowledgedAndTravelsUp) {
    start_below();
    const Peer& peer = child("10.0.2.9");
    const Subject as_mrouted_writes{ip("198.51.100.0"), flow.group};
    say(peer, Prune{as_mrouted_writes, 100s});
    EXPECT_EQ(data(), "up > ");
    say(peer, Graft{as_mrouted_writes});
    say(peer, Graft{as_mrouted_writes});
    const std::string ack = "ack 198.51.100.0 239.1.1.1 to 10.0.2.9";
    EXPECT_THAT(prunes_and_grafts(), ElementsAre(prune_up, ack, graft_up, ack));
    EXPECT_EQ(platform.route(flow), "up > down");
}

TEST_F(Pruning, AMemberGraftsAFlowThatHasLongLeftTheCache) {
    start_below();
    data();
    node().core().mroutes.idle(flow);
    wait(20min);
    join("lan");
    EXPECT_THAT(prunes_and_grafts(), ElementsAre(prune_up, graft_up));
}

TEST_F(Pruning, ANewOrRestartedDependentIsGraftedOn) {
    const Peer& parent = start_below();
    data();
    Peer& peer = child("10.0.2.9");
    EXPECT_THAT(prunes_and_grafts(), ElementsAre(prune_up, graft_up));
    say(parent, GraftAck{network});
    say(peer, Prune{network, 100s});
    ++peer.generation_id;
    probe(peer);
    EXPECT_THAT(prunes_and_grafts(), ElementsAre(prune_up, graft_up));
}

TEST_F(Pruning, ARestartedParentIsPrunedAgainAtTheFirstPacket) {
    Peer& parent = start_below();
    data();
    ++parent.generation_id;
    probe(parent);
    data();
    EXPECT_THAT(prunes_and_grafts(), ElementsAre(prune_up, prune_up));
}

TEST_F(Pruning, TheOldParentIsGraftedWhenTheRouteMoves) {
    start_below();
    data();
    report(meet("side", "10.0.3.1"), 1);
    EXPECT_THAT(prunes_and_grafts(),
                ElementsAre(prune_up, "prune 198.51.100.7/24 239.1.1.1 to 10.0.3.1", graft_up));
}

TEST_F(Pruning, AParentThatWeLostIsToldToForgetOurPrunes) {
    Peer& parent = start_below();
    const auto generation = [&] { return list_interfaces(node().dvmrp()).front().generation_id; };
    const std::uint32_t before = generation();
    data();
    parent.silent = true;
    wait(36s);
    EXPECT_GT(generation(), before);
    EXPECT_EQ(usage_of(node().dvmrp()).prunes_sent, 0);
}

TEST_F(Pruning, IsIgnoredWithAForeignMaskAndEndsWithTheDependency) {
    start_below();
    Peer& peer = child("10.0.2.9");
    say(peer, Prune{{flow.source, flow.group, 25}, 100s});
    EXPECT_EQ(count("down", counters::stray_prune), 1);
    say(peer, Prune{network, 100s});
    report(peer, 9);
    report(peer, 36);
    EXPECT_EQ(data(), "up > down");
}

TEST_F(Pruning, MayOvertakeItsPoisonReverseButNotByLong) {
    start_below();
    Peer& prompt = meet("down", "10.0.2.9");
    Peer& late = meet("side", "10.0.3.9");
    say(prompt, Prune{network, 1h});
    say(late, Prune{network, 1h});
    wait(5s);
    report(prompt, 36);
    wait(11s);
    report(late, 36);
    EXPECT_EQ(data(), "up > side");
}

/// mrouted forgets its prunes in both cases, and would never graft them.
TEST_F(Pruning, EndsWhenAnotherRouterTakesTheLanOrWeChangeGeneration) {
    Peer& parent = start_below();
    report(meet("up", "10.0.0.2"), 2);
    const Peer& peer = child("10.0.2.9");
    Peer& rival = meet("down", "10.0.2.1");
    say(peer, Prune{network, 1h});
    report(rival, 2);
    report(rival, 9);
    EXPECT_EQ(data(), "up > down");

    say(peer, Prune{network, 1h});
    Peer& sibling_router = meet("up", "10.0.0.9");
    report(sibling_router, 34, "10.0.1.0/24");
    say(sibling_router, Prune{{ip("10.0.1.0"), flow.group}, 1h});
    const Flow local{ip("10.0.1.7"), flow.group};
    EXPECT_EQ(data(), "up > ");
    EXPECT_EQ(data(local), "lan > ");
    parent.silent = true;
    wait(36s);
    EXPECT_EQ(data(local), "lan > up");
}

TEST_F(Pruning, ARouterThatHasOnlyTheDefaultGetsLongerRoutesTrafficAndCanPruneIt) {
    settings("down").dvmrp.export_filter = {{Prefix(), true, true}, {Prefix(), false}};
    report(start_below(), 1, "0.0.0.0/0");
    Peer& stub = meet("down", "10.0.2.9");
    report(stub, 35, "0.0.0.0/0");
    Peer& informed = meet("side", "10.0.3.9");
    report(informed, 35, "0.0.0.0/0");
    report(informed, 7);
    EXPECT_EQ(data(), "up > down");
    say(stub, Prune{{flow.source, flow.group, 0}, 100s});
    EXPECT_EQ(data(), "up > ");
    say(stub, Graft{{flow.source, flow.group, 0}});
    EXPECT_THAT(sent({"prune", "graft"}), ElementsAre(prune_up, graft_up));
}

TEST_F(Pruning, WithNoMaskKeepsOverlappingRoutesApart) {
    Peer& parent = start_below(like_mrouted);
    report(parent, 2, "198.51.0.0/16");
    data();
    data({ip("198.51.0.7"), flow.group});
    report(parent, 2, "198.51.0.0/24");
    data({ip("198.51.0.7"), flow.group});
    sent({});
    join("lan");
    EXPECT_THAT(prunes_and_grafts(), ElementsAre("graft 198.51.1.0 239.1.1.1 to 10.0.0.1",
                                                 "graft 198.51.0.7 239.1.1.1 to 10.0.0.1",
                                                 "graft 198.51.100.7 239.1.1.1 to 10.0.0.1"));
    say(parent, GraftAck{{flow.source, flow.group}});
    say(parent, GraftAck{{ip("198.51.0.7"), flow.group}});
    wait(5s);
    EXPECT_THAT(prunes_and_grafts(), ElementsAre("graft 198.51.1.0 239.1.1.1 to 10.0.0.1"));

    Peer& peer = meet("down", "10.0.2.9", like_mrouted);
    report(peer, 36, "198.51.0.0/16");
    say(peer, Prune{{ip("198.51.100.0"), flow.group}, 1h});
    say(peer, Prune{{ip("198.51.0.0"), flow.group}, 1h});
    EXPECT_EQ(data({ip("198.51.7.7"), flow.group}), "up > down,lan");
    EXPECT_EQ(count("down", counters::stray_prune), 1);
}

TEST_F(Pruning, ManyGraftsAreSpacedOut) {
    start_below();
    for (std::uint32_t i = 0; i < 4000; ++i) {
        data({flow.source, Group(Address(0xef00'0000 + i))});
    }
    child("10.0.2.9");
    wait(99ms);
    EXPECT_THAT(sent({"graft"}), SizeIs(397));
    wait(1s);
    EXPECT_THAT(sent({"graft"}), SizeIs(3603));
}

TEST_F(Pruning, ASourceOnAStaticLinkReachesTheLanThatHasTheDefaultRoute) {
    settings("side").protocol = ProtocolKind::static_rpf;
    report(start_below(), 1, "0.0.0.0/0");
    join("up");
    EXPECT_EQ(data({ip("10.0.3.7"), flow.group}), "side > up");
}

TEST_F(Pruning, NothingGoesBackOntoTheSourcesLanByASecondPort) {
    for (const ProtocolKind protocol : {ProtocolKind::dvmrp, ProtocolKind::static_rpf}) {
        settings("a").protocol = settings("b").protocol = protocol;
        platform.routes.clear();
        start({ethernet("a", "198.51.100.1/24"), ethernet("b", "198.51.100.2/24")});
        join("b");
        EXPECT_EQ(data(), "a > ");
    }
}

TEST_F(Pruning, NamesOneHostWhileAnotherOnItsNetworkIsWanted) {
    start_below();
    join("lan", {.sources = {sibling.source}});
    EXPECT_EQ(data(), "up > ");
    EXPECT_EQ(data(sibling), "up > lan");
    join("lan");
    EXPECT_THAT(prunes_and_grafts(), ElementsAre("prune 198.51.100.7/32 239.1.1.1 to 10.0.0.1",
                                                 "graft 198.51.100.7/32 239.1.1.1 to 10.0.0.1"));
}

TEST_F(Pruning, OfOneHostLeavesItsNetworkFlowing) {
    start_below();
    say(child("10.0.2.9"), Prune{{flow.source, flow.group, 32}, 100s});
    EXPECT_EQ(data(), "up > ");
    EXPECT_EQ(data(sibling), "up > down");
}

TEST_F(Pruning, NeverNamesOneHostToARouterThatWouldCutItsNetwork) {
    start_below(like_mrouted);
    join("lan", {.sources = {sibling.source}});
    EXPECT_EQ(data(), "up > ");
    join("lan", {.exclude = true, .sources = {flow.source}});
    EXPECT_EQ(data(), "up > ");
    EXPECT_THAT(prunes_and_grafts(), IsEmpty());
    leave("lan");
    data();
    EXPECT_THAT(prunes_and_grafts(), ElementsAre("prune 198.51.100.7 239.1.1.1 to 10.0.0.1"));
}

TEST_F(Pruning, MatchesTheDefaultRouteByItsZeroAddress) {
    Peer& parent = start_below();
    report(parent, 1, "0.0.0.0/0");
    Peer& peer = meet("down", "10.0.2.9");
    report(peer, 35, "0.0.0.0/0");
    const Flow far{ip("8.8.8.8"), flow.group};
    EXPECT_EQ(data(far), "up > down");
    say(peer, Prune{{Address(), flow.group}, 100s});
    EXPECT_EQ(data(far), "up > ");
}

TEST_F(Pruning, OnlyTheDesignatedForwarderServesALan) {
    start_below();
    join("down");
    child("10.0.2.9");
    Peer& higher = meet("down", "10.0.2.6");
    Peer& lower = meet("down", "10.0.2.4");
    report(higher, 3);
    EXPECT_EQ(data(), "up > down");
    report(lower, 3);
    EXPECT_EQ(data(), "up > ");
    lower.silent = true;
    wait(36s);
    EXPECT_EQ(platform.route(flow), "up > down");
    report(higher, 2);
    EXPECT_EQ(platform.route(flow), "up > ");
}

TEST_F(Pruning, PoisonFromANearerRouterShowsAForwarderThatWeHaveNotHeard) {
    Peer& parent = start_below();
    join("down");
    Peer& peer = meet("down", "10.0.2.9");
    report(peer, 34);
    EXPECT_EQ(data(), "up > ");
    report(peer, 35);  // Our own metric, as the draft has a dependent repeat it.
    EXPECT_EQ(data(), "up > down");
    report(parent, 9);
    EXPECT_EQ(data(), "up > ");
}

TEST_F(Pruning, ABoundaryCountsAsNoInterest) {
    start_below();
    Interface bounded = ethernet("down", "10.0.2.5/24");
    bounded.boundaries = {prefix("239.1.0.0/16")};
    node().core().links.set(bounded, true);
    child("10.0.2.9");
    EXPECT_EQ(data(), "up > ");
    EXPECT_THAT(prunes_and_grafts(), ElementsAre(prune_up));
}

TEST_F(Pruning, PastItsLimitLetsTrafficFlood) {
    config.dvmrp.max_prunes = 1;
    start_below();
    const Peer& peer = child("10.0.2.9");
    const Flow other{flow.source, group("239.2.2.2")};
    say(peer, Prune{network, 100s});
    say(peer, Prune{{other.source, other.group}, 100s});
    EXPECT_EQ(data(), "up > ");
    EXPECT_EQ(data(other), "up > down");
    EXPECT_EQ(count("down", counters::prune_limit), 1);
}

TEST_F(Pruning, SparesFlowsThatAnEarlierRunLeft) {
    start();
    Mroute left{.key = {sibling.source, Prefix(flow.group.address(), 32)}, .input = "up"};
    left.outputs = {{"lan"}};
    node().core().mroutes.adopt(left);
    report(meet("up", "10.0.0.1", like_mrouted), 2);
    EXPECT_EQ(data(), "up > ");
    EXPECT_THAT(prunes_and_grafts(), IsEmpty());
    wait(config.restart_grace);
    EXPECT_THAT(prunes_and_grafts(), SizeIs(1));
}

/// "down" has a dependent that has pruned, "side" a nearer router, and "lan" nobody.
class Algorithms : public Pruning {
public:
    std::string under(Algorithm algorithm) {
        config.dvmrp.algorithm = algorithm;
        start_below();
        report(meet("side", "10.0.3.1"), 2);
        say(child("10.0.2.9"), Prune{network, 100s});
        return data();
    }
};

TEST_F(Algorithms, FloodingUsesEveryLinkAndAcceptsOnlyTheNextHop) {
    EXPECT_EQ(under(Algorithm::rpf), "up > down,lan,side");
    EXPECT_EQ(platform.routes.begin()->second.input_mac, (MacAddress{{2, 0, 0, 0, 0, 1}}));
}

TEST_F(Algorithms, BroadcastingUsesChildLinks) {
    EXPECT_EQ(under(Algorithm::rpb), "up > down,lan");
}

TEST_F(Algorithms, TruncationLeavesOutEmptyLeaves) {
    EXPECT_EQ(under(Algorithm::trpb), "up > down");
}

TEST_F(Algorithms, MulticastingHeedsPrunes) {
    EXPECT_EQ(under(Algorithm::rpm), "up > ");
}

TEST_F(Algorithms, PervasiveGroupsAreBroadcastWithNoPruneState) {
    config.pervasive_groups = {prefix("239.1.0.0/16")};
    EXPECT_EQ(under(Algorithm::rpm), "up > down,lan");
    EXPECT_THAT(list_prunes(node().dvmrp(), {}, 9), IsEmpty());
    EXPECT_EQ(data({flow.source, group("239.2.0.0")}), "up > down");
}

}  // namespace
}  // namespace ramify::control::testing
