#include "controlplane/ospf/advertiser.hpp"
#include "tests/controlplane/ospf/rig.hpp"

namespace ramify::control::ospf {
namespace {

/// The network of RFC 2328's figures 2 and 6. Area 3's networks N9 to N11 are 109 to 111 here and
/// H1 is 101, so that one range covers them.
class Sample : public Lab {
public:
    void build(bool has_areas) {
        const auto area = [&](unsigned number) { return has_areas ? number : 0; };
        lan(1, {{1, 3}}, area(1));
        lan(2, {{2, 3}}, area(1));
        lan(3, {{1}, {2}, {3}, {4}}, area(1));
        lan(4, {{3, 2}}, area(1));
        lan(6, {{7}, {8}, {10}}, area(2));
        lan(7, {{8, 4}}, area(2));
        lan(8, {{10, 3}, {11, 2}}, area(2));
        lan(109, {{9}, {11}, {12}}, area(3));
        lan(110, {{12, 2}}, area(3));
        lan(111, {{9, 3}}, area(3));
        lan(101, {{12, 10}}, area(3));
        serial(200, {6, 7}, {10, 5});
        serial(201, {3, 8}, {6, 6});
        serial(202, {4, 8}, {5, 8});
        serial(203, {5, 7}, {6, 6});
        serial(204, {5, 6}, {7, 6});
        config(5).externals = {
            {subnet_of(12), 8, false}, {subnet_of(13), 8, false}, {subnet_of(14), 8, false}};
        config(7).externals = {{subnet_of(12), 2, false}, {subnet_of(15), 9, false}};
        if (has_areas) {
            serial(205, {10, 3}, {11, 2});  // In place of the virtual link.
            config(11).areas = {{.id = {3}, .ranges = {{area_3}}}};
            config(3).areas = config(4).areas = {{.ranges = {{subnet_of(200)}}}};
        }
        start(120s);
    }

    void serial(unsigned network, End one, End other) {
        line(network, {one, other});
        at(one.router).entries[network].addresses[0].length = 32;
        at(other.router).entries[network].addresses[0].length = 32;
    }

    void expect_routes(unsigned router, const std::map<unsigned, std::string>& table) {
        for (const auto& [network, expected] : table) {
            EXPECT_EQ(route(router, network), expected) << "N" << network;
        }
    }

    /// The metrics of a border router's summaries, as a router inside one area holds them.
    std::vector<std::uint32_t> told(unsigned inside, unsigned border,
                                    const std::vector<Prefix>& destinations) {
        std::map<Prefix, std::uint32_t> all;
        for (const LsaStatus& each : ospf(inside).database({}, SIZE_MAX)) {
            const auto* summary = std::get_if<SummaryLsa>(&each.lsa->body);
            if (summary != nullptr && each.lsa->header.key.advertiser == id_of(border)) {
                all[summary->destination] = summary->metric;
            }
        }
        std::vector<std::uint32_t> metrics(destinations.size());
        std::ranges::transform(destinations, metrics.begin(), [&](Prefix one) { return all[one]; });
        return metrics;
    }

    const Prefix area_3 = prefix("10.0.96.0/20");
    // Each end of a line advertises its own address, where the RFC's advertises the other's.
    const Prefix ib{address_of(6, 200), 32};
    const Prefix ia{address_of(10, 200), 32};
};

TEST_F(Sample, WithoutAreasRouter6HasTable12) {
    build(false);
    expect_routes(6, {{1, "intra-area 10 via 3"},
                      {2, "intra-area 10 via 3"},
                      {3, "intra-area 7 via 3"},
                      {4, "intra-area 8 via 3"},
                      {6, "intra-area 8 via 10"},
                      {7, "intra-area 12 via 10"},
                      {8, "intra-area 10 via 10"},
                      {109, "intra-area 11 via 10"},
                      {110, "intra-area 13 via 10"},
                      {111, "intra-area 14 via 10"},
                      {101, "intra-area 21 via 10"},
                      {12, "external-1 10 via 10"},
                      {13, "external-1 14 via 5"},
                      {14, "external-1 14 via 5"},
                      {15, "external-1 17 via 10"}});
    EXPECT_EQ(route(6, ib), "intra-area 7 direct");
    EXPECT_EQ(route(6, ia), "intra-area 12 via 10");
}

TEST_F(Sample, WithAreasRouter4HasTable13) {
    build(true);
    expect_routes(4, {{1, "intra-area 4 via 1"},
                      {2, "intra-area 4 via 2"},
                      {3, "intra-area 1 direct"},
                      {4, "intra-area 3 via 3"},
                      {6, "inter-area 15 via 5"},
                      {7, "inter-area 19 via 5"},
                      {8, "inter-area 18 via 5"},
                      {109, "none"},
                      {12, "external-1 16 via 5"},
                      {13, "external-1 16 via 5"},
                      {14, "external-1 16 via 5"},
                      {15, "external-1 23 via 5"}});
    EXPECT_EQ(route(4, ib), "intra-area 22 via 5");
    EXPECT_EQ(route(4, ia), "intra-area 27 via 5");
    EXPECT_EQ(route(4, area_3), "inter-area 36 via 5");
}

TEST_F(Sample, BorderRoutersAdvertiseTables4And6) {
    build(true);
    const std::vector inner{subnet_of(1), subnet_of(2), subnet_of(3), subnet_of(4)};
    EXPECT_THAT(told(5, 3, inner), ElementsAre(4, 4, 1, 2));
    EXPECT_THAT(told(5, 4, inner), ElementsAre(4, 4, 1, 3));
    const std::vector outer{subnet_of(200), subnet_of(6),         subnet_of(7),        subnet_of(8),
                            area_3,         prefix("1.0.0.5/32"), prefix("1.0.0.7/32")};
    EXPECT_THAT(told(1, 3, outer), ElementsAre(20, 16, 20, 18, 29, 14, 20));
    EXPECT_THAT(told(1, 4, outer), ElementsAre(27, 15, 19, 18, 36, 8, 14));
    EXPECT_THAT(told(1, 3, inner), ElementsAre(0, 0, 0, 0));
    EXPECT_THAT(told(5, 3, outer), ElementsAre(0, 0, 0, 0, 0, 0, 0));
    expect_routes(
        1, {{6, "inter-area 16 via 4"}, {8, "inter-area 19 via 3,4"}, {13, "external-1 17 via 4"}});
}

TEST_F(Sample, TheDatabaseIsListedInPages) {
    build(true);
    std::vector<LsaPtr> paged;
    for (auto page = ospf(11).database({}, 7); !page.empty();
         page = ospf(11).database(LsaPlace{page.back().area, page.back().lsa->header.key}, 7)) {
        std::ranges::transform(page, std::back_inserter(paged), &LsaStatus::lsa);
    }
    EXPECT_EQ(paged.size(), ospf(11).database_size());
    EXPECT_TRUE(
        std::ranges::equal(paged, ospf(11).database({}, SIZE_MAX), {}, {}, &LsaStatus::lsa));
}

using Routing = Lab;

TEST_F(Routing, EqualPathsAreAllInstalledAndADeadOneGoesAtOnce) {
    line(1, {{1}, {2}});
    line(2, {{1}, {3}});
    lan(3, {{2}, {3}, {4}});
    lan(4, {{4}});
    start();
    EXPECT_THAT(at(1).installed.at(subnet_of(4)).next_hops,
                ElementsAre(NextHop{"n1", ip("10.0.1.2")}, NextHop{"n2", ip("10.0.2.3")}));
    EXPECT_EQ(at(1).installed.size(), 2);

    const std::size_t writes = at(1).writes;
    lan(9, {{1}});
    set_link(1, 9, true);  // Its router-LSA now has to wait.
    wait(1s);
    EXPECT_EQ(at(1).writes, writes);
    set_link(1, 1, false);
    wait(100ms);
    EXPECT_EQ(route(1, 4), "intra-area 3 via 3");
    at(1).core->links.remove("n2");
    at(1).entries.erase(2);
    wait(1s);
    EXPECT_THAT(at(1).installed, IsEmpty());
}

TEST_F(Routing, ARouteHasAtMostSixteenNextHops) {
    for (unsigned network = 1; network <= 20; ++network) {
        line(network, {{1}, {2}});
    }
    lan(30, {{2}});
    start();
    EXPECT_EQ(at(1).installed.at(subnet_of(30)).next_hops.size(), 16);
}

TEST_F(Routing, ATunnelIsPointToPointAndNeedsNoAddress) {
    lan(1, {{1, 5}, {2, 5}});
    for (const unsigned router : {1U, 2U}) {
        at(router).entries[1] = {.name = "n1",
                                 .link = TunnelLink{.local = address_of(router, 100 + router),
                                                    .remote = address_of(3 - router, 103 - router)},
                                 .mtu = 1480};
    }
    lan(2, {{2}});
    start(10s);
    EXPECT_EQ(ospf(1).interfaces().at(0).state, InterfaceState::point_to_point);
    EXPECT_EQ(route(1, 2), "intra-area 6 via 2");
    EXPECT_EQ(at(1).installed.size(), 1);
    for (const Frame& frame : frames) {
        EXPECT_EQ(frame.destination(), all_spf_routers);
    }
}

TEST_F(Routing, ANewAddressIsFollowedAndFurtherSubnetsAreStubs) {
    lan(1, {{1}, {2}});
    line(2, {{2}, {3}});
    start();
    at(2).entries[1].addresses = {{ip("10.0.1.22"), 24}, {ip("10.0.5.2"), 24}};
    set_link(2, 1, true);
    wait(100s);
    EXPECT_EQ(route(1, 2), "intra-area 2 via 22");
    EXPECT_EQ(route(3, 5), "intra-area 2 via 2");
    EXPECT_EQ(held(3, LsaType::network).size(), 1);
}

TEST_F(Routing, ARangeCostsAsItsFarthestNetworkAndIsDiscardedWhileItHasOne) {
    line(1, {{1}, {2}});
    line(16, {{2}, {3}}, 1);
    lan(17, {{3, 5}}, 1);
    lan(32, {{3}}, 1);
    const Prefix shown = prefix("10.0.16.0/20");
    const Prefix hidden = prefix("10.0.32.0/20");
    config(2).areas = {{.id = {1}, .ranges = {{shown}, {hidden, false}}}};
    start();
    EXPECT_EQ(route(1, shown), "inter-area 7 via 2");
    EXPECT_EQ(at(1).installed.size(), 1);
    EXPECT_EQ(at(2).installed.at(shown).action, RouteAction::discard);
    EXPECT_EQ(at(2).installed.at(hidden).action, RouteAction::discard);

    set_link(2, 16, false);
    wait(10s);
    EXPECT_FALSE(ospf(2).is_area_border());
    EXPECT_THAT(held(2, LsaType::summary), IsEmpty());
    EXPECT_THAT(at(1).installed, IsEmpty());
    EXPECT_THAT(at(2).installed, IsEmpty());
    set_link(2, 16, true);
    wait(20s);
    EXPECT_EQ(route(1, shown), "inter-area 7 via 2");
}

TEST_F(Routing, AStubAreaGetsADefaultRouteInPlaceOfExternals) {
    line(1, {{1}, {2}});
    line(2, {{2}, {3}}, 1);
    config(2).areas = config(3).areas = {{.id = {1}, .stub = true, .default_cost = 9}};
    add_externals(1, 1);
    start();
    EXPECT_EQ(route(2, nth_external(0)), "external-2 20+1 via 1");
    boot(3);
    wait(20s);
    EXPECT_EQ(route(3, Prefix()), "inter-area 10 via 2");
    EXPECT_EQ(route(3, 1), "inter-area 2 via 2");
    EXPECT_THAT(held(3, LsaType::external), IsEmpty());
    EXPECT_THAT(held(3, LsaType::asbr_summary), IsEmpty());
    EXPECT_EQ(counted(3, counters::lsa_unwanted) + counted(3, counters::exchange_restarted), 0);
}

TEST_F(Routing, AStubAreaTakesNoExternal) {
    line(1, {{1}}, 1);
    config(1).areas = {{.id = {1}, .stub = true}};
    start(1s);
    Peer peer(*this, 2, 1);
    peer.hello.options = option::multicast;
    peer.adjoin();
    peer.flood({external_lsa(2, 0)});
    EXPECT_EQ(counted(1, counters::lsa_unwanted), 1);
    EXPECT_EQ(ospf(1).database_size(), 1);
}

TEST_F(Routing, TwoBorderRoutersDoNotSendARangeToEachOther) {
    line(1, {{1}, {2}});
    line(16, {{1}, {2}}, 1);
    const Prefix range = prefix("10.0.16.0/20");
    config(1).areas = config(2).areas = {{.id = {1}, .ranges = {{range}}}};
    start();
    EXPECT_EQ(at(1).installed.at(range).action, RouteAction::discard);
}

TEST_F(Routing, ExternalsGoByTypeThenMetricThenDistance) {
    line(1, {{1, 1}, {2}});
    line(2, {{1, 5}, {3}});
    const auto advertise = [&](unsigned network, OspfExternal near, OspfExternal far) {
        near.prefix = far.prefix = subnet_of(network);
        config(2).externals.push_back(near);
        config(3).externals.push_back(far);
    };
    advertise(11, {.metric = 1}, {.metric = 90, .is_type_2 = false});
    advertise(12, {.metric = 8}, {.metric = 7});
    advertise(13, {.metric = 7}, {.metric = 7});
    advertise(14, {.metric = 6, .is_type_2 = false}, {.metric = 2, .is_type_2 = false});
    advertise(15, {.unicast = false}, {.unicast = false});
    advertise(16, {.metric = 0, .is_type_2 = false}, {});
    lan(16, {{3, 50}});
    start();
    EXPECT_EQ(route(1, 11), "external-1 95 via 3");
    EXPECT_EQ(route(1, 12), "external-2 7+5 via 3");
    EXPECT_EQ(route(1, 13), "external-2 7+1 via 2");
    EXPECT_EQ(route(1, 14), "external-1 7 via 2,3");
    EXPECT_EQ(route(1, 15), "none");
    EXPECT_EQ(route(1, 16), "intra-area 55 via 3");
}

TEST_F(Routing, AnExternalIsReachedOutsideTheBackboneIfItCanBe) {
    line(1, {{1, 1}, {2}});
    line(2, {{1, 50}, {2}}, 1);
    line(3, {{1, 1}, {3}});
    add_externals(2, 1);
    add_externals(3, 1);
    start();
    EXPECT_EQ(route(1, nth_external(0)), "external-2 20+50 via 2");
}

TEST_F(Routing, ABorderRouterTakesSummariesFromTheBackboneOnly) {
    line(1, {{1, 50}, {2}});
    line(2, {{1}, {2}}, 1);
    lan(3, {{2}}, 2);
    start();
    EXPECT_EQ(route(1, 3), "inter-area 51 via 2");
    set_link(1, 1, false);
    wait(10s);
    EXPECT_EQ(route(1, 3), "inter-area 2 via 2");
}

TEST_F(Routing, NetworksWithOneAddressGetDifferentIds) {
    line(1, {{1}, {2}});
    for (const char* text : {"20.0.0.0/8", "20.0.0.0/16", "20.0.0.0/24", "20.0.0.0/32",
                             "20.0.0.255/32", "0.0.0.0/0"}) {
        config(2).externals.push_back({prefix(text)});
    }
    start();
    EXPECT_EQ(at(1).installed.size(), 6);
    const Prefix wide = prefix("20.0.0.0/8");
    const Prefix narrow = prefix("20.0.0.0/16");
    EXPECT_EQ(assign_ids({wide, narrow}),
              (std::map<Address, Prefix>{{ip("20.0.0.0"), wide}, {ip("20.0.255.255"), narrow}}));
}

/// Router 1 with a scripted neighbour, which floods LSAs that Ramify would not make.
class ForeignLsas : public Lab {
public:
    void SetUp() override {
        line(1, {{1}});
        start(1s);
        peer.adjoin();
    }

    static RouterLink to_router(unsigned router) {
        return {RouterLink::Type::point_to_point, Address(id_of(router).bits), {}, 1};
    }
    static RouterLink to_stub(Prefix network) {
        return {RouterLink::Type::stub, network.address(), mask_of(network), 1};
    }
    void flood_router(unsigned router, std::vector<RouterLink> links) {
        peer.flood({lsa_of(router_key(router),
                           RouterLsa{.is_as_boundary = true, .links = std::move(links)})});
    }

    /// Processor time is measured against that of the test so far, which suits any build.
    void expect_cheap_calculation() {
        const std::clock_t flooded = std::clock();
        wait(2s);
        EXPECT_LT(std::clock() - flooded, 5 * (flooded - began));
    }

    const std::clock_t began = std::clock();
    Peer peer{*this, 2, 1};
};

TEST_F(ForeignLsas, ALinkCountsOnlyIfItsOtherEndLeadsBackAndMartiansNever) {
    flood_router(2, {to_router(1), to_router(3), to_router(4), to_stub(prefix("127.0.0.0/8")),
                     to_stub(prefix("224.0.0.0/4"))});
    flood_router(3, {to_router(2), to_stub(subnet_of(3))});
    flood_router(4, {to_router(9), to_stub(subnet_of(4))});
    wait(2s);
    EXPECT_EQ(route(1, 3), "intra-area 3 via 2");
    EXPECT_EQ(at(1).installed.size(), 1);
}

TEST_F(ForeignLsas, ANetworkCountsOnlyIfItListsTheRouter) {
    const auto transit = [&](unsigned network, unsigned listed) {
        peer.flood({lsa_of({LsaType::network, address_of(9, network), id_of(9)},
                           NetworkLsa{subnet_of(network), {id_of(9), id_of(listed)}})});
        return RouterLink{RouterLink::Type::transit, address_of(9, network),
                          address_of(2, network)};
    };
    flood_router(2, {to_router(1), transit(3, 2), transit(4, 8)});
    wait(2s);
    EXPECT_EQ(route(1, 3), "intra-area 1 via 2");
    EXPECT_EQ(route(1, 4), "none");
}

// RFC 2328 section 16.3.
TEST_F(ForeignLsas, AnAreaWithAVirtualLinkCanShortenABackbonePath) {
    line(2, {{1}}, 1);
    set_link(1, 2, true);
    wait(1s);
    Peer inner(*this, 3, 2);
    inner.adjoin();
    const RouterLsa border{
        .is_area_border = true, .ends_virtual_link = true, .links = {to_router(1)}};
    const auto summary = [](unsigned router, unsigned network, std::uint32_t metric) {
        return lsa_of({LsaType::summary, subnet_of(network).address(), id_of(router)},
                      SummaryLsa{subnet_of(network), metric});
    };
    peer.flood({lsa_of(router_key(2), border), summary(2, 5, 30), summary(2, 6, 30),
                summary(2, 7, ls_infinity)});
    inner.flood(
        {lsa_of(router_key(3), border), summary(3, 5, 10), summary(3, 6, 40), summary(3, 7, 1)});
    wait(10s);
    EXPECT_EQ(route(1, 5), "inter-area 11 via 3");
    EXPECT_EQ(route(1, 6), "inter-area 31 via 2");
    EXPECT_EQ(route(1, 7), "none");
    EXPECT_FALSE(header(1, summary(1, 5, 0).header.key));  // It would lead back into that area.
    EXPECT_TRUE(header(1, summary(1, 6, 0).header.key));
}

TEST_F(ForeignLsas, AForwardingAddressMustBeReachedWithinTheDomain) {
    flood_router(2, {to_router(1), to_stub(subnet_of(3))});
    for (unsigned index = 0;
         const char* forwarding : {"10.0.1.7", "10.0.3.7", "100.0.0.7", "10.0.1.1", "10.9.9.9"}) {
        peer.flood({lsa_of(external_lsa(2, index).header.key,
                           ExternalLsa{nth_external(index), false, 10, ip(forwarding)})});
        ++index;
    }
    wait(2s);
    EXPECT_EQ(route(1, nth_external(0)), "external-1 11 via 7");
    EXPECT_EQ(route(1, nth_external(1)), "external-1 12 via 2");
    EXPECT_EQ(at(1).installed.size(), 3);
}

// Searching each list for each entry of another would take billions of steps here.
TEST_F(ForeignLsas, LongListsThatRepeatThemselvesAreCheap) {
    std::vector<RouterLink> links{to_router(1)};
    for (unsigned network = 10; network < 60; ++network) {
        const RouterLink transit{RouterLink::Type::transit, address_of(2, network),
                                 address_of(3, network), 1};
        links.push_back(transit);
        NetworkLsa body{subnet_of(network), std::vector(16'000, id_of(3))};
        body.routers.push_back(id_of(2));
        peer.flood({lsa_of({LsaType::network, transit.id, id_of(2)}, body)});
        frames.clear();
    }
    flood_router(2, links);
    links.front() = to_router(9);
    links.resize(5400, to_stub(subnet_of(3)));
    flood_router(3, links);
    expect_cheap_calculation();
    EXPECT_EQ(route(1, 3), "intra-area 3 via 2");
    EXPECT_EQ(route(1, 59), "intra-area 2 via 2");
}

TEST_F(ForeignLsas, ManyLinksThatDoNotLeadBackAreCheap) {
    std::vector<RouterLink> links{to_router(1)};
    std::vector<RouterLink> one_way(5400, to_router(3));
    one_way.front() = to_router(2);
    for (unsigned router = 10; router < 60; ++router) {
        flood_router(router, one_way);
        links.push_back(to_router(router));
        frames.clear();
    }
    flood_router(3, std::vector(5400, to_stub(subnet_of(3))));
    flood_router(2, links);
    expect_cheap_calculation();
    EXPECT_EQ(route(1, 3), "none");
    EXPECT_EQ(ospf(1).view()->areas.at(0).reachable.size(), 52);
}

TEST_F(ForeignLsas, UnderChurnCalculationsSlowToOneASecond) {
    unsigned runs = 0;
    ospf(1).calculated.connect([&] { ++runs; });
    for (unsigned index = 0; index < 1000; ++index) {
        peer.flood({external_lsa(2, index)});
    }
    EXPECT_NEAR(runs, 14, 2);
}

}  // namespace
}  // namespace ramify::control::ospf
