// The worked examples of RFC 1584.
#include "tests/controlplane/mospf/internet.hpp"

namespace ramify::control::mospf {
namespace {

/// The RFC's figure 1, or with areas its figure 4. The line between RT3 and RT6 is network 36.
/// There are no virtual links, so RT11 has a line to RT10 in the backbone, at that link's costs.
struct Sample : Internet {
    explicit Sample(bool has_areas) {
        const unsigned area = has_areas ? 1 : 0;
        lan(1, {{1, 3}}, area);
        lan(2, {{2, 3}}, area);
        lan(3, {{1}, {2}, {3}, {4}}, area);
        lan(4, {{3, 2}}, area);
        line(36, {3, 8}, {6, 6});
        line(45, {4, 8}, {5, 8});
        line(56, {5, 7}, {6, 6});
        line(57, {5, 6}, {7, 6});
        line(60, {6, 7}, {10, 5});
        lan(6, {{7}, {8}, {10}}, 2 * area);
        lan(7, {{8, 4}}, 2 * area);
        lan(8, {{10, 3}, {11, 2}}, 2 * area);
        lan(9, {{9}, {11}, {12}}, 3 * area);
        lan(10, {{12, 2}}, 3 * area);
        lan(11, {{9, 3}}, 3 * area);
        if (has_areas) {
            line(101, {10, 3}, {11, 2});
            const auto external = [](unsigned network, std::uint32_t metric) {
                return OspfExternal{Prefix(host_on(network), 24), metric, false};
            };
            at(5).config.ospf.externals = {external(12, 8), external(13, 8), external(14, 8)};
            at(7).config.ospf.externals = {external(12, 2), external(15, 9)};
        }
        start();
        for (const unsigned network : {2, 6, 11}) {
            set_members(network, group_a);
        }
        for (const unsigned network : {1, 2, 3}) {
            set_members(network, group_b);
        }
        wait();
    }
};

/// The RFC counts hops to the router that has a stub network's members, and Ramify one more, to the
/// members themselves. That makes n8:3, n9:2 and n3:2 of its N8:2, N9:1 and N3:1.
TEST(Rfc1584, Table2HasTheEntriesForSourceN4AndGroupA) {
    Sample net(false);
    const auto route = [&](unsigned router) { return net.route(router, host_on(4), group_a); };
    EXPECT_EQ(route(10), "n60 > n6:1,n8:3");
    EXPECT_EQ(route(11), "n8 > n9:2");
    EXPECT_EQ(route(3), "n4 > n3:2,n36:3");
    EXPECT_EQ(route(6), "n36 > n60:2");
    EXPECT_EQ(route(2), "n3 > n2:1");
    EXPECT_EQ(route(9), "n9 > n11:1");
    for (const unsigned router : {1, 4, 7, 8, 12}) {
        EXPECT_THAT(route(router), ::testing::EndsWith("> ")) << router;
    }
}

TEST(Rfc1584, Section22ThePathDependsOnTheSourceAndTheGroup) {
    Sample net(false);
    EXPECT_EQ(net.route(3, host_on(4), group_b), "n4 > n3:1");
    EXPECT_EQ(net.route(1, host_on(4), group_b), "n3 > n1:1");
    EXPECT_EQ(net.route(4, host_on(4), group_b), "n3 > ");
    EXPECT_EQ(net.route(3, host_on(3), group_b), "n3 > ");
}

TEST(Rfc1584, Figure8AnAreasTreeKeepsItsWildcardReceivers) {
    Sample net(true);
    EXPECT_EQ(net.tree(2, host_on(4), group_a, 1),
              "RT3 0 W, N3<RT3 1, RT4<N3 1 W, RT2<N3 1 members");
}

TEST(Rfc1584, Figure9TheBackbonesTreeStartsFromSummariesAndCountsBackwards) {
    Sample net(true);
    const std::string figure =
        "RT3 2 members, RT4 3 members, RT6<RT3 8, RT5<RT4 11 W, RT10<RT6 13 members, "
        "RT11<RT10 15 members, RT7<RT5 17 members W";
    for (const unsigned router : {3, 4, 5, 6, 7, 10, 11}) {
        EXPECT_EQ(net.tree(router, host_on(4), group_a), figure) << router;
    }
    EXPECT_EQ(net.route(3, host_on(4), group_a), "n4 > n3:2,n36:3");
    EXPECT_EQ(net.route(10, host_on(4), group_a), "n60 > n101:2,n6:1,n8:2");
    EXPECT_EQ(net.route(11, host_on(4), group_a), "n101 > n9:2");
}

TEST(Rfc1584, Figure10AnExternalSourceEntersWhereItIsCheapest) {
    Sample net(true);
    EXPECT_EQ(net.tree(1, host_on(12), group_b, 1),
              "RT4 16 W, N3<RT4 16 members, RT3<N3 17 W, RT2<N3 17 members, RT1<N3 17 members");
    EXPECT_EQ(net.route(4, host_on(12), group_b), "n45 > n3:1");
    // RT7 leaves the input to the protocol of the link that the packets come by.
    EXPECT_EQ(net.route(7, host_on(12), group_b), "none");
}

/// Appendix C. Networks 10.1 and 10.2 are n1 and n2, and 192.9.1 is n9.
struct Appendix : Internet {
    explicit Appendix(unsigned area) {
        lan(9, {{1}, {2}});
        lan(1, {{1, 8}, {4, 8}}, area);
        lan(2, {{1, 8}, {3, 10}, {4, 10}}, area);
        line(23, {2, 8}, {3, 8}, area);
        lan(3, {{3, 3}}, area);
        lan(4, {{4, 3}}, area);
        start();
        set_members(3, group_a);
        set_members(4, group_a);
        wait();
    }
};

TEST(Rfc1584, Figure14TiesGoToNetworksAndToHigherIds) {
    Appendix net(0);
    EXPECT_EQ(net.tree(3, host_on(9), group_a),
              "N9 0, RT1<N9 0, N2<RT1 8, RT4<N2 8 members, RT3<N2 8 members");
    EXPECT_EQ(net.route(1, host_on(9), group_a), "n9 > n2:2");
    EXPECT_EQ(net.route(2, host_on(9), group_a), "n9 > ");
}

TEST(Rfc1584, Figure15ReverseCostsTakeTheTiesAway) {
    Appendix net(1);
    EXPECT_EQ(net.tree(3, host_on(9), group_a, 1),
              "RT2 1 W, RT1 1 W, N1<RT1 1, RT4<N1 9 members, RT3<RT2 9 members");
}

}  // namespace
}  // namespace ramify::control::mospf
