#include "tests/controlplane/dvmrp/rig.hpp"

namespace ramify::control::testing {
namespace {

using namespace dvmrp;
using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::IsEmpty;
using ::testing::SizeIs;
using Neighbors = Rig;
using Routes = Rig;

RouteRule rule(std::string_view text) {
    return RouteRule::parse(text).value();
}

TEST_F(Neighbors, AreProbedForEveryTenSeconds) {
    start({ethernet("up", "10.0.0.5/24")});
    wait(30s);
    EXPECT_THAT(sent({"probe", "report"}),
                ::testing::AllOf(SizeIs(4), ::testing::Each("probe [] to up")));
}

TEST_F(Neighbors, CountOnlyOnceTheyListUs) {
    start();
    sent({});
    Peer peer{.link = "up", .address = ip("10.0.0.1"), .hears_us = false};
    probe(peer);
    report(peer, 1);
    say(peer, Graft{{flow.source, flow.group}});
    wait(1s);
    EXPECT_THAT(sent({""}), ElementsAre("probe [10.0.0.1] to up"));
    EXPECT_EQ(way(), "none");
    EXPECT_EQ(count("up", counters::not_neighbor), 2);

    peer.hears_us = true;
    probe(peer);
    wait(1s);
    EXPECT_THAT(sent({""}), ElementsAre("probe [10.0.0.1] to up", "report 3 to up"));
    report(peer, 1);
    EXPECT_EQ(way(), "2 via 10.0.0.1");
}

TEST_F(Neighbors, ExpireAfter35SecondsWithTheirRoutes) {
    start();
    Peer& peer = meet("up", "10.0.0.1");
    report(peer, 1);
    peer.silent = true;
    wait(34900ms);
    EXPECT_EQ(way(), "2 via 10.0.0.1");
    wait(200ms);
    EXPECT_EQ(way(), "held");
    EXPECT_THAT(list_neighbors(node().dvmrp()), IsEmpty());
}

TEST_F(Neighbors, KeepTheirRoutesThroughARestartButNotWhenTheyStopHearingUs) {
    start();
    Peer& peer = meet("up", "10.0.0.1");
    report(peer, 1);
    peer.hears_us = false;
    peer.generation_id = 0;  // mrouted's can fall.
    probe(peer);
    EXPECT_EQ(way(), "2 via 10.0.0.1");
    peer.hears_us = true;
    probe(peer);
    peer.hears_us = false;
    probe(peer);
    EXPECT_EQ(way(), "held");
}

TEST_F(Neighbors, LoseTheirRoutesIfTheyStillDoNotHearUsAfterARestart) {
    start();
    Peer& peer = meet("up", "10.0.0.1");
    report(peer, 1);
    peer.hears_us = false;
    ++peer.generation_id;
    probe(peer);
    wait(10s);
    EXPECT_EQ(way(), "held");
}

TEST_F(Neighbors, FromBeforeTheDraftNeedNoProbeAndGetNoPruneThatTheyCannotTake) {
    start();
    const Report table{{{prefix("198.51.100.0/24"), Reach::reachable, 1}}};
    deliver("up", {ip("10.0.0.1"), all_dvmrp_routers}, Packet{table, 0, {2, 0}}.serialise());
    wait(100s);
    EXPECT_EQ(data(), "up > ");
    EXPECT_THAT(prunes_and_grafts(), IsEmpty());
}

TEST_F(Neighbors, AreRefusedOffTheLinkOnPassiveLinksAndPastTheLimit) {
    settings("lan").dvmrp.passive = true;
    start();
    meet("up", "10.9.9.9");
    meet("lan", "10.0.1.1");
    EXPECT_THAT(list_neighbors(node().dvmrp()), IsEmpty());
    EXPECT_GT(count("up", counters::off_link), 0);
    EXPECT_GT(count("lan", counters::not_running), 0);
    EXPECT_EQ(count("lan", counters::sent), 0);
    for (int host = 100; host < 225; ++host) {
        meet("up", fmt::format("10.0.0.{}", host));
    }
    EXPECT_THAT(list_neighbors(node().dvmrp()), SizeIs(120));
    EXPECT_EQ(count("up", counters::neighbor_limit), 5);
}

TEST_F(Neighbors, PeerOnSlash31AndSlash32Links) {
    start({ethernet("up", "10.0.0.0/31"), ethernet("down", "10.9.9.9/32")});
    report(meet("up", "10.0.0.1"), 1);
    report(meet("down", "172.16.0.1"), 35);
    EXPECT_EQ(data(), "up > down");
}

TEST_F(Neighbors, OfTheOtherVersionAreNamedAsSuch) {
    settings("down").dvmrp.version = DvmrpVersion::rfc1075;
    start();
    say({"up", ip("10.0.0.1")},
        rfc1075::Response{{{prefix("10.5.0.0/16"), Reach::reachable, 1, 16}}});
    say({"down", ip("10.0.2.1")}, Probe{7});
    EXPECT_EQ(count("up", counters::wrong_version), 1);
    EXPECT_EQ(count("down", counters::wrong_version), 1);
    EXPECT_THAT(list_neighbors(node().dvmrp()), IsEmpty());
}

TEST_F(Neighbors, OnATunnelAreHeardBesideItOrInsideIt) {
    const auto tunnel = [](const std::string& name, TunnelKind kind, std::string_view remote) {
        return Interface{
            .name = name, .link = TunnelLink{kind, ip("10.0.0.5"), ip(remote)}, .mtu = 1480};
    };
    settings("up").protocol = ProtocolKind::static_rpf;
    start({ethernet("up", "10.0.0.5/24"), tunnel("ipip", TunnelKind::ipip, "192.0.2.1"),
           tunnel("gre", TunnelKind::gre, "192.0.2.2")});
    EXPECT_THAT(sent({"probe"}), ElementsAre("probe [] to 192.0.2.1", "probe [] to gre"));
    const Octets hello = Packet{Probe{1, {ip("10.0.0.5")}}, capability::ours}.serialise();
    deliver("up", {ip("192.0.2.2"), ip("10.0.0.5")}, hello);
    deliver("up", {ip("192.0.2.3"), ip("10.0.0.5")}, hello);
    report(meet("ipip", "192.0.2.1"), 1);
    EXPECT_THAT(list_neighbors(node().dvmrp()),
                ElementsAre(::testing::Field(&NeighborStatus::interface, "ipip"),
                            ::testing::Field(&NeighborStatus::interface, "gre")));
    EXPECT_EQ(data(), "ipip > ");
}

TEST_F(Routes, TakeTheLowestMetricThenTheLowestAddress) {
    settings("side").dvmrp.metric = 3;
    start();
    report(meet("side", "10.0.3.1"), 2);
    EXPECT_EQ(way(), "5 via 10.0.3.1");
    report(meet("up", "10.0.0.9"), 3);
    EXPECT_EQ(way(), "4 via 10.0.0.9");
    report(meet("up", "10.0.0.2"), 3);
    report(meet("up", "10.0.0.7"), 3);
    EXPECT_EQ(way(), "4 via 10.0.0.2");
}

TEST_F(Routes, ArePoisonedUpstreamAndCostTheExportMetricElsewhere) {
    settings("side").dvmrp.export_metric = 4;
    start();
    meet("down", "10.0.2.9");
    meet("side", "10.0.3.9");
    report(meet("up", "10.0.0.1"), 2);
    wait(6s);
    EXPECT_EQ(advertised("up"), 35);
    EXPECT_EQ(advertised("down"), 3);
    EXPECT_EQ(advertised("side"), 7);
    EXPECT_EQ(advertised("down", "10.0.1.0/24"), 1);
    EXPECT_EQ(advertised("down", "10.0.2.0/24"), 0);
}

TEST_F(Routes, AreKeptBackWhileARestartedRouterListensButNotUntilTheyExpire) {
    start();
    node().core().recovery.begin();
    node().core().recovery.hold();
    meet("down", "10.0.2.9");
    wait(29s);
    EXPECT_EQ(advertised("down", "10.0.1.0/24"), 0);
    wait(2s);
    EXPECT_EQ(advertised("down", "10.0.1.0/24"), 1);
}

TEST_F(Routes, EndAtAMetricOf32) {
    start();
    Peer& peer = meet("up", "10.0.0.1");
    report(peer, 31);
    EXPECT_EQ(data(), "none");
    report(peer, 30);
    EXPECT_EQ(platform.route(flow), "up > ");
}

TEST_F(Routes, ExpireAfter140SecondsAndAreHeldDownFor120) {
    start();
    meet("down", "10.0.2.9");
    Peer& peer = meet("up", "10.0.0.1");
    report(peer, 1);
    peer.routes.clear();
    wait(139s);
    EXPECT_EQ(data(), "up > ");
    wait(2s);
    EXPECT_EQ(platform.route(flow), "none");
    EXPECT_EQ(advertised("down"), 32);
    wait(118s);
    EXPECT_EQ(way(), "held");
    wait(2s);
    EXPECT_EQ(way(), "none");
}

TEST_F(Routes, InHoldDownServeMembersButAreNotAdvertised) {
    start();
    meet("down", "10.0.2.9");
    Peer& first = meet("up", "10.0.0.1");
    report(first, 1);
    report(meet("side", "10.0.3.1"), 3);  // It could be our own route, come round a loop.
    join("lan");
    report(first, 32);
    wait(119s);
    EXPECT_EQ(way(), "held, 4 via 10.0.3.1");
    EXPECT_EQ(data(), "side > lan");
    EXPECT_EQ(advertised("side"), 36);
    EXPECT_EQ(advertised("down"), 32);
    wait(2s);
    EXPECT_EQ(advertised("down"), 4);
}

TEST_F(Routes, LeaveHoldDownEarlyOnlyForTheSameNeighborAndMetric) {
    start();
    Peer& peer = meet("up", "10.0.0.1");
    report(peer, 3);
    report(peer, 32);
    report(peer, 2);
    EXPECT_EQ(way(), "held, 3 via 10.0.0.1");
    report(peer, 3);
    EXPECT_EQ(way(), "4 via 10.0.0.1");
}

TEST_F(Routes, NeedNoHoldDownWithANeighborThatIsNearerThanWeWere) {
    start();
    report(meet("up", "10.0.0.1"), 2);
    report(meet("side", "10.0.3.1"), 2);
    report(meet("down", "10.0.2.1"), 3);
    set_up("up", false);
    EXPECT_EQ(way(), "3 via 10.0.3.1");
    set_up("side", false);
    EXPECT_EQ(way(), "held, 4 via 10.0.2.1");
}

TEST_F(Routes, ComeBackAtOnceAfterEachOf20Flaps) {
    start();
    Peer& near = meet("up", "10.0.0.1");
    report(near, 2);
    report(meet("up", "10.0.0.2"), 2);
    join("lan");
    std::set<std::uint32_t> generations;
    for (int flap = 0; flap < 20; ++flap) {
        set_up("up", false);
        ASSERT_EQ(data(), "none");
        set_up("up", true);
        generations.insert(list_interfaces(node().dvmrp()).front().generation_id);
        wait(10s);
        ASSERT_EQ(way(), "3 via 10.0.0.1");
        ASSERT_EQ(data(), "up > lan");
    }
    EXPECT_THAT(generations, SizeIs(20));
}

TEST_F(Routes, FollowAddressChanges) {
    start();
    join("lan");
    node().core().links.set(ethernet("side", "198.51.100.1/24"), true);
    EXPECT_EQ(data(), "side > lan");
    node().core().links.set(ethernet("side", "10.0.3.5/24"), true);
    node().core().links.set(ethernet("up", "198.51.100.1/24"), true);
    wait({});
    EXPECT_EQ(platform.route(flow), "up > lan");
    node().core().links.remove("up");
    wait({});
    EXPECT_EQ(platform.route(flow), "none");
}

TEST_F(Routes, ChangesAreFlashedAtMostEveryFiveSeconds) {
    start();
    meet("down", "10.0.2.9");
    Peer& peer = meet("up", "10.0.0.1");
    wait(10s);
    report(peer, 1);
    wait(100ms);
    EXPECT_EQ(advertised("down"), 2);
    report(peer, 5);
    wait(4800ms);
    EXPECT_EQ(advertised("down"), 2);
    wait(200ms);
    EXPECT_EQ(advertised("down"), 6);
}

TEST_F(Routes, OfALargeTableAreEachSentOnceAnIntervalAndSpreadOverIt) {
    start();
    meet("down", "10.0.2.9");
    Peer& peer = meet("up", "10.0.0.1");
    for (int i = 0; i < 10'000; ++i) {
        report(peer, 1, fmt::format("100.{}.{}.0/24", i / 256, i % 256));
    }
    wait(130s);
    platform.sent.clear();
    wait(60s);
    std::map<Prefix, int> times;
    std::map<Time, std::size_t> bursts;
    for (const Recorder::Sent& each : platform.sent) {
        if (const Bytes body = each.message().body;
            each.interface == "down" && body[0] == message_type && body[1] == 2) {
            EXPECT_LE(each.packet.size(), 576);
            const Packet packet = Packet::parse(body).value();
            for (const Advert& route : std::get<Report>(packet.body).routes) {
                ++times[route.prefix];
                ++bursts[each.time];
            }
        }
    }
    EXPECT_THAT(
        times, ::testing::AllOf(SizeIs(10'003), ::testing::Each(::testing::Pair(::testing::_, 1))));
    EXPECT_LT(std::ranges::max(bursts | std::views::values), 200);
}

TEST_F(Routes, AreFilteredEachWayButPoisonAlwaysPasses) {
    settings("up").dvmrp.import_filter = {rule("allow 198.51.100.0/24"), rule("deny 0.0.0.0/0")};
    settings("up").dvmrp.export_filter = {rule("deny 0.0.0.0/0")};
    settings("down").dvmrp.export_filter = {rule("deny 10.0.0.0/8 exact"),
                                            rule("deny 10.0.1.0/24")};
    start();
    meet("down", "10.0.2.9");
    Peer& peer = meet("up", "10.0.0.1");
    report(peer, 1);
    report(peer, 1, "203.0.113.0/24");
    wait(6s);
    EXPECT_EQ(way("203.0.113.0/24"), "none");
    EXPECT_EQ(advertised("up"), 34);
    EXPECT_EQ(advertised("up", "10.0.3.0/24"), 0);
    EXPECT_EQ(advertised("down", "10.0.1.0/24"), 0);
    EXPECT_EQ(advertised("down", "10.0.3.0/24"), 1);
    report(peer, 5);
    report(meet("side", "10.0.3.1"), 1);
    wait(6s);
    EXPECT_EQ(advertised("up"), 32);
}

TEST_F(Routes, IncludeExtraSubnetsAndTheDefault) {
    settings("up").dvmrp.subnets = {prefix("0.0.0.0/0")};
    settings("side").dvmrp.subnets = {prefix("198.51.0.0/16")};
    start();
    meet("down", "10.0.2.9");
    wait(1s);
    join("lan");
    EXPECT_EQ(advertised("down", "0.0.0.0/0"), 1);
    EXPECT_EQ(data(), "side > lan");
    EXPECT_EQ(data({ip("8.8.8.8"), flow.group}), "up > lan");
}

TEST_F(Routes, StopAtTheLimitAndSaySoOnce) {
    config.dvmrp.max_routes = 5;
    start();
    Peer& peer = meet("up", "10.0.0.1");
    report(peer, 1);
    report(peer, 1, "203.0.113.0/24");
    report(peer, 1, "192.0.2.0/24");
    EXPECT_EQ(usage_of(node().dvmrp()).routes, 5);
    EXPECT_EQ(count("up", counters::route_limit), 2);
    EXPECT_THAT(platform.logged, Contains(::testing::HasSubstr("max_routes")).Times(1));
}

TEST_F(Routes, AreWithdrawnAtShutdownOnlyIfAskedFor) {
    start();
    report(meet("up", "10.0.0.1"), 1);
    wait(6s);
    node().shut_down();
    EXPECT_EQ(advertised("up"), 34);
    config.dvmrp.announce_shutdown = true;
    node().shut_down();
    EXPECT_EQ(advertised("up"), 32);
    EXPECT_EQ(advertised("up", "10.0.1.0/24"), 32);
}

TEST_F(Routes, AreUntouchedByAReportThatEndsBadly) {
    start();
    const Peer& peer = meet("up", "10.0.0.1");
    Octets message = Packet{Report{{{prefix("198.51.100.0/24"), Reach::reachable, 1}}}}.serialise();
    Octets damaged = wrap({peer.address, all_dvmrp_routers}, message);
    damaged.back() ^= 2U;
    node().receive("up", {}, damaged);
    message.push_back(0xff);
    deliver("up", {peer.address, all_dvmrp_routers}, message);
    EXPECT_EQ(way(), "none");
    EXPECT_EQ(count("up", counters::malformed), 1);
    EXPECT_EQ(count("up", message_bad_checksum), 1);
}

}  // namespace
}  // namespace ramify::control::testing
