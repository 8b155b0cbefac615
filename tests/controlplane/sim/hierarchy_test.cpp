#include <gmock/gmock.h>

#include "controlplane/border/router.hpp"
#include "controlplane/sim/hierarchy/experiments.hpp"
#include "tests/support/effort.hpp"

namespace ramify::sim::hierarchy {
namespace {

using ::testing::IsEmpty;
using ::testing::SizeIs;
using enum ProtocolKind;

constexpr Group crossing_group{Address(0xe101'0101)};

Blueprint blueprint_of(const Shape& shape) {
    Random random(1, Purpose::topology);
    return draw(shape, random).value();
}

TEST(Borders, EveryPairOfProtocolsDeliversOnceThroughAFailureOfTheForwarder) {
    const auto pairs = protocol_pairs();
    ASSERT_THAT(pairs, SizeIs(15));
    for (std::size_t seed = 0; seed < pairs.size(); seed += test::sanitized ? 5 : 1) {
        EXPECT_THAT(run_trial(pair_shape(pairs[seed], seed), seed), IsEmpty()) << seed;
    }
}

TEST(Borders, AStandbyPrunesAgainWhenTheForwarderHasRestarted) {
    EXPECT_THAT(run_trial(pair_shape({dvmrp, dvmrp}, 6), 6), IsEmpty());
}

TEST(Borders, RandomTreesOfDomainsDeliverOnce) {
    // In 46 MOSPF's members return to a pruned flow. In 112 two routers hear each other's default.
    for (const std::uint64_t seed :
         std::array{46, 112, 36, 1} | std::views::take(test::share_of(4))) {
        EXPECT_THAT(run_trial(random_shape(seed), seed), IsEmpty()) << seed;
    }
}

TEST(Borders, TheRouterThatLosesAnElectionHandsOverWithoutAHoldDown) {
    Internet internet(blueprint_of({.domains = {{dvmrp}, {dvmrp, 8}}}), 1);
    const auto& domains = internet.blueprint().domains;
    const Stream stream{Internet::host_on(domains[0].lans[0]), crossing_group};
    internet.add_sender(stream.source.link, crossing_group);
    for (const LinkIndex lan : domains[1].lans) {
        internet.set_member(lan, crossing_group, true);
    }
    internet.run_for(Internet::settling_time);
    const std::vector<RouterIndex> winner = internet.forwarders(1);
    ASSERT_THAT(winner, SizeIs(1));
    internet.network().apply(SetRouter{winner[0], RouterAction::crash});
    internet.run_for(Internet::settling_time);
    internet.network().apply(SetRouter{winner[0], RouterAction::boot});

    std::size_t short_of_some = 0;
    for (int half_second = 0; half_second < 400; ++half_second) {
        short_of_some += internet.probe(stream).copies.size() < domains[1].lans.size() ? 1 : 0;
    }
    EXPECT_EQ(internet.forwarders(1), winner);
    EXPECT_LT(short_of_some, 40);
}

TEST(Borders, ADomainThatFallsApartIsJoinedThroughTheOneBelowIt) {
    for (const ProtocolKind below : {dvmrp, mospf, central}) {
        Blueprint blueprint;
        blueprint.domains = {{{"upper", dvmrp}}, {{"lower", below}}};
        for (const char* name : {"west", "east", "middle"}) {
            blueprint.topology.add_router(name);
        }
        blueprint.child_of = {{0, 1}, {1, 1}};
        const LinkIndex direct = blueprint.add_link(0, {0, 1}, false);
        blueprint.add_link(1, {0, 2}, false);
        blueprint.add_link(1, {1, 2}, false);
        const std::array lans{blueprint.add_link(0, {0}, true), blueprint.add_link(0, {1}, true),
                              blueprint.add_link(1, {2}, true)};
        Internet internet(std::move(blueprint), 1);
        for (const LinkIndex lan : lans) {
            internet.add_sender(lan, crossing_group);
            internet.set_member(lan, crossing_group, true);
        }
        for (const LinkState state : {LinkState::up, LinkState::silent, LinkState::up}) {
            internet.network().apply(SetLink{direct, state});
            internet.run_for(Internet::settling_time);
            EXPECT_THAT(internet.check(), IsEmpty());
            EXPECT_THAT(internet.forwarders(1), SizeIs(state == LinkState::up ? 1 : 2));
        }
    }
}

TEST(Borders, MembersThatLeaveAreForgottenOnBothSidesOfTwoBorderRouters) {
    Internet internet(blueprint_of({.domains = {{mospf}, {central}}}), 1);
    const auto joined = [&] {
        std::size_t groups = 0;
        for (const RouterIndex border : internet.blueprint().child_of | std::views::keys) {
            for (const auto& domain :
                 internet.network().router(border)->node().border().domains()) {
                groups += domain.joined_groups + (domain.is_wildcard ? 100 : 0);
            }
        }
        return groups;
    };
    for (const bool is_member : {true, false}) {
        internet.set_member(internet.blueprint().domains[1].lans[0], crossing_group, is_member);
        internet.run_for(std::chrono::minutes(2));
        EXPECT_EQ(joined(), is_member ? 1 : 0);
    }
}

TEST(Borders, AnRfc1075NeighbourKeepsSendingWhatAnotherDomainMayWant) {
    Blueprint blueprint = blueprint_of({.domains = {{dvmrp, 2}, {dvmrp, 2}}, .borders = 1});
    for (const auto& [link, domain] : blueprint.domain_of) {
        blueprint.topology.links[link].version =
            domain == 0 ? DvmrpVersion::rfc1075 : DvmrpVersion::v3;
    }
    Internet internet(std::move(blueprint), 1);
    const auto& domains = internet.blueprint().domains;
    internet.add_sender(domains[0].lans[0], crossing_group);
    internet.run_for(Internet::settling_time);
    internet.set_member(domains[1].lans[1], crossing_group, true);
    internet.run_for(std::chrono::seconds(1));
    EXPECT_THAT(internet.check(), IsEmpty());
}

TEST(Hierarchy, ASiteKnowsOnlyItsOwnNetworksAndADefault) {
    const Comparison result = compare_levels({.regions = 2, .sites = 2, .routers = 3}, 1).value();
    EXPECT_THAT(result.faults, IsEmpty());
    const Burden& sites = result.burdens.at(2);
    // Three LANs, a ring, two links to border routers, two routes for each of those, and a default.
    EXPECT_EQ(sites.nested.routes, sites.routers * (3 + 3 + 2 + 4 + 1));
    EXPECT_EQ(sites.flat.routes, sites.routers * result.links);
}

TEST(Hierarchy, ATtlOf31ReachesAllOfADomainAndStaysInsideAThresholdOf32) {
    const ScopeExample example = run_scope_example(dvmrp);
    EXPECT_THAT(example.faults, IsEmpty());
    const Reach& first = example.reaches.at(0);
    EXPECT_EQ(std::tuple(first.ttl, first.inside, first.outside), std::tuple(31, 29, 0));
}

}  // namespace
}  // namespace ramify::sim::hierarchy
