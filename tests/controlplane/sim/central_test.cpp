#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "controlplane/sim/central/examples.hpp"
#include "controlplane/sim/central/join_cost.hpp"
#include "controlplane/sim/central/oracle.hpp"
#include "controlplane/sim/experiment.hpp"

namespace ramify::sim::central {
namespace {

using namespace std::chrono_literals;
using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

/// Links 0 to 2 are r0--r1, r1--r2 and r2--r0. The source is on r0's LAN, and a member on r1's.
class CentralOracle : public testing::Test {
protected:
    CentralOracle() { world.apply(SetMembership{member, first_group, {true}}); }

    std::vector<std::string> faults(Algorithm algorithm, const std::vector<Hop>& hops,
                                    const std::set<LinkIndex>& senders = {}) {
        Journey journey{hops};
        const auto copies = std::ranges::count(hops, member.link, &Hop::link);
        if (copies != 0 && admits(world.members.begin()->second, stream.source.address)) {
            journey.copies[member] = copies;
        }
        return rule_on(world, stream, algorithm, senders, journey).faults;
    }

    World world{ring(3)};
    Stream stream{{3, address_on(3, most_ends)}, first_group};
    Host member{4, address_on(4, most_ends)};
    std::vector<Hop> direct{{0, 0, 3, 63}, {4, 1, 0, 62}};
    std::vector<Hop> around{{2, 0, 3, 63}, {1, 2, 2, 62}, {4, 1, 1, 61}};
};

TEST_F(CentralOracle, OnlyASharedTreeMayTakeTheLongWay) {
    EXPECT_THAT(faults(Algorithm::central_source, direct), IsEmpty());
    EXPECT_THAT(faults(Algorithm::central_shared, around), IsEmpty());
    EXPECT_THAT(faults(Algorithm::central_source, around),
                ElementsAre(HasSubstr("costs 3, and the shortest 2")));
    world.topology.links[0].ends[0].metric = 3;
    EXPECT_THAT(faults(Algorithm::central_source, around), IsEmpty());
}

TEST_F(CentralOracle, AMemberGetsOneCopyUnlessItIsCutOff) {
    around.insert(around.end(), direct.begin(), direct.end());
    EXPECT_THAT(faults(Algorithm::central_shared, around),
                ElementsAre(HasSubstr("got it 2 times"), HasSubstr("carried 2 copies"),
                            HasSubstr("r1 forwarded it from 2 links")));
    EXPECT_THAT(faults(Algorithm::central_shared, {}), ElementsAre(HasSubstr("got it 0 times")));
    world.apply(SetRouter{1, RouterAction::crash});
    EXPECT_THAT(faults(Algorithm::central_shared, {}), IsEmpty());
}

TEST_F(CentralOracle, OnlyASharedTreeMayReachSendersAndMembersThatExcludeTheSource) {
    const std::set<LinkIndex> senders{5};
    world.apply(SetMembership{member, first_group, {true, {stream.source.address}}});
    EXPECT_THAT(faults(Algorithm::central_shared, direct), IsEmpty());
    EXPECT_THAT(faults(Algorithm::central_source, direct), ElementsAre(HasSubstr("of no use")));
    const std::vector<Hop> to_sender{{2, 0, 3, 63}, {5, 2, 2, 62}};
    EXPECT_THAT(faults(Algorithm::central_shared, to_sender, senders), IsEmpty());
    EXPECT_THAT(faults(Algorithm::central_shared, to_sender), ElementsAre(HasSubstr("of no use")));
    EXPECT_THAT(faults(Algorithm::central_source, to_sender, senders),
                ElementsAre(HasSubstr("of no use")));
}

TEST(CentralTrials, BothKindsOfTreeSettleAfterAnyEventsUnderLoss) {
    for (const Algorithm algorithm : {Algorithm::central_shared, Algorithm::central_source}) {
        const Experiment experiment{
            .workload = {.max_metric = 5, .metrics = Metrics::asymmetric, .rounds = 2, .events = 6},
            .rules = {.algorithm = algorithm, .loss = 0.2, .steady = 40s},
            .trials = 4};
        const auto results = run_trials(open_map("random:6").value(), experiment).value();
        for (const TrialResult& result : results) {
            EXPECT_THAT(result.failure.value_or(Failure()).faults, IsEmpty()) << result.seed;
        }
        const Totals totals(results);
        EXPECT_EQ(totals.failed, 0);
        EXPECT_GT(totals.settled.members, 0);
    }
}

TEST(CentralTrials, OnlyProbesTellTheGatewayOfASilentLink) {
    Network network(ring(3), config_of(Algorithm::central_source), 1);
    const Gatehouse gatehouse(network, Algorithm::central_source);
    const Stream stream{{3, address_on(3, most_ends)}, first_group};
    network.run_for(5s);
    network.apply(SetMembership{{4, address_on(4, most_ends)}, first_group, {true}});
    const auto hops_after = [&](Duration time) {
        network.run_for(time);
        const std::uint32_t serial = network.emit(stream);
        network.run_for(100ms);
        const Journey journey = network.collect(serial);
        return journey.copies.empty() ? 0 : journey.hops.size();
    };
    EXPECT_EQ(hops_after(1s), 2);
    network.apply(SetLink{0, LinkState::silent});
    EXPECT_EQ(hops_after(1s), 0);
    EXPECT_EQ(hops_after(4s), 3);
}

/// The tree reaches the shared LAN through b, so a overhears its own sender there.
TEST(CentralTrials, ASenderWhoseRouterOverhearsItOutlastsTheMemberBesideIt) {
    Topology topology;
    const std::vector routers{topology.add_router("a"), topology.add_router("b")};
    topology.connect(0, 1);
    const LinkIndex shared = topology.add_lan("shared", routers);
    topology.links[shared].ends[0].metric = 9;
    const LinkIndex own = topology.add_lan("own", {0});
    const Host beside{own, address_on(own, most_ends)};
    const Scenario scenario{
        .topology = topology,
        .members = {{beside, first_group, {true}},
                    {{shared, address_on(shared, most_ends)}, first_group, {true}}},
        .streams = {{{own, address_on(own, most_ends + 1)}, first_group}},
        .rounds = {{{1s, SetMembership{beside, first_group}}}}};
    const Rules rules{.algorithm = Algorithm::central_shared, .steady = 20s, .settle_limit = 0s};
    const TrialResult result = Trial(scenario, rules, 1).run();
    EXPECT_THAT(result.failure.value_or(Failure()).faults, IsEmpty());
    EXPECT_EQ(result.rounds.size(), 2);
}

TEST(CentralExamples, TheThirdFailsIfTheTreeIsNotSwitched) {
    EXPECT_THAT(tell_example3(1, {}, false).faults,
                ElementsAre(HasSubstr("the worst delay is 5, not 2")));
}

TEST(TransitStub, IsConnectedAndEachStubHangsByOneEdge) {
    const Shape& shape = network_shapes.front();
    Random random(1, Purpose::topology);
    const Mesh mesh = transit_stub(shape, random);
    ASSERT_EQ(mesh.size(), 300);
    EXPECT_THAT(hops_to(mesh, std::array{299U}), testing::Not(Contains(no_path)));
    for (const auto& neighbors : mesh | std::views::take(shape.transit_nodes())) {
        const auto is_stub = [&](std::size_t node) { return node >= shape.transit_nodes(); };
        EXPECT_EQ(std::ranges::count_if(neighbors, is_stub), shape.stubs);
    }
    EXPECT_THAT(hops_to({{1}, {0, 2}, {1, 3}, {2}, {}}, std::array{0U, 1U}),
                ElementsAre(0, 0, 1, 2, no_path));
}

}  // namespace
}  // namespace ramify::sim::central
