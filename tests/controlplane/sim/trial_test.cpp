#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "controlplane/ospf/router.hpp"
#include "controlplane/sim/experiment.hpp"
#include "controlplane/sim/figure3.hpp"
#include "tests/support/effort.hpp"

namespace ramify::sim {
namespace {

using namespace std::chrono_literals;
using testing::Contains;
using testing::HasSubstr;

std::string text_of(const std::optional<Failure>& failure) {
    return failure ? fmt::format("{}\n{}", failure->summary, fmt::join(failure->faults, "\n")) : "";
}

Totals run_all_right(const std::string& map, Experiment experiment) {
    experiment.trials = test::share_of(experiment.trials);
    const std::vector<TrialResult> results = run_trials(open_map(map).value(), experiment).value();
    for (const TrialResult& result : results) {
        EXPECT_EQ(text_of(result.failure), "") << "seed " << result.seed;
    }
    const Totals totals(results);
    EXPECT_EQ(totals.rounds, experiment.trials * (1 + experiment.workload.rounds));
    EXPECT_GT(totals.settled.members, 0);
    return totals;
}

std::uint64_t count(const FrameCounts& frames, Content content) {
    return frames.at(std::to_underlying(content));
}

class EachVersion : public testing::TestWithParam<Versions> {};

TEST_P(EachVersion, SettlesOnTheRightTreesAfterAnyEvents) {
    const Totals totals = run_all_right(
        "random:10", {.workload = {.versions = GetParam(), .max_metric = 3}, .trials = 12});
    EXPECT_EQ(totals.settled.copies, totals.settled.members);
    EXPECT_GT(totals.longest_settling, 60s);
}

TEST_P(EachVersion, RecoversFromLoss) {
    run_all_right(
        "random:8",
        {.workload = {.versions = GetParam(), .events = 8}, .rules = {.loss = 0.25}, .trials = 6});
}

TEST_P(EachVersion, TheWeakerAlgorithmsCarryWhatThePaperSays) {
    for (const Algorithm algorithm : {Algorithm::rpf, Algorithm::rpb, Algorithm::trpb}) {
        const Totals totals = run_all_right(
            "random:8",
            {.workload = {.versions = GetParam()}, .rules = {.algorithm = algorithm}, .trials = 2});
        EXPECT_EQ(count(totals.frames, Content::prune), 0);
    }
}

INSTANTIATE_TEST_SUITE_P(Trials, EachVersion,
                         testing::Values(Versions::v3, Versions::rfc1075, Versions::mixed));

TEST(Trials, JoinsAndLeavesTakeEffectWithinSeconds) {
    run_all_right(
        "random:12",
        {.workload = {.rounds = 10, .events = 2, .kinds = {EventKind::join, EventKind::leave}},
         .rules = {.interval = 1s, .steady = 20s, .settle_limit = 5s},
         .trials = 4});
}

TEST(Trials, PervasiveGroupsHaveNoPruneState) {
    const Totals totals = run_all_right("grid:3x3", {.rules = {.pervasive = 2}, .trials = 2});
    EXPECT_EQ(totals.state.prunes, 0);
    EXPECT_EQ(count(totals.frames, Content::prune), 0);
}

TEST(Trials, PrunesExpireAndComeBackWithNoLossToMembers) {
    const auto prunes = [](std::optional<Duration> lifetime) {
        const Totals totals =
            run_all_right("random:10", {.workload = {.rounds = 0},
                                        .rules = {.prune_lifetime = lifetime, .settle_limit = 0s},
                                        .trials = 3});
        return count(totals.frames, Content::prune);
    };
    EXPECT_GT(prunes(1min), 4 * prunes(10h));
}

TEST(Trials, MembersAtInfinityGetNothing) {
    const Totals totals =
        run_all_right("line:33", {.workload = {.groups = 1,
                                               .source_routers = {"r0"},
                                               .member_routers = {"r30", "r31", "r32"},
                                               .rounds = 0}});
    EXPECT_EQ(totals.settled.copies, 1);
    EXPECT_EQ(totals.settled.out_of_reach, 2);
    EXPECT_EQ(totals.settled.carried, 32);
}

TEST(Trials, Figure3HasThePapersOutcomes) {
    for (const figure3::Case& each : figure3::cases()) {
        const auto [senders, failure] = figure3::simulate(each);
        EXPECT_EQ(senders.on_a, each.stated.on_a);
        EXPECT_EQ(senders.on_b, each.stated.on_b);
        EXPECT_EQ(text_of(failure), "");
    }
}

/// A source at one end of a line. A host at the other joins in round 1 and leaves in round 2.
class JoinAndLeave : public testing::Test {
protected:
    JoinAndLeave() {
        const auto host_at = [&](RouterIndex router) {
            const LinkIndex link = scenario.topology.stub_of(router);
            return Host{link, address_on(link, most_ends)};
        };
        scenario.streams = {{host_at(0), first_group}};
        scenario.rounds = {{{1s, SetMembership{host_at(4), first_group, {.exclude = true}}}},
                           {{1s, SetMembership{host_at(4), first_group}}}};
    }

    /// Loses that share of such messages, from start to end.
    TrialResult run_losing(const std::set<Content>& contents, double share,
                           std::uint64_t seed = 1) {
        Trial trial(scenario, {.steady = 1min}, seed);
        trial.network().loses = [&](Content content) {
            return contents.contains(content) && trial.network().random.chance(share);
        };
        return trial.run();
    }

    Scenario scenario{line(5)};
};

TEST_F(JoinAndLeave, GraftsAndPrunesGetThroughWhileLossLasts) {
    const std::set signals{Content::prune, Content::graft, Content::graft_ack};
    const TrialResult lossless = run_losing(signals, 0);
    EXPECT_EQ(count(lossless.frames, Content::graft), 4);
    EXPECT_EQ(count(lossless.frames, Content::prune), 8);

    std::vector<TrialResult> results;
    for (std::uint64_t seed = 1; seed <= 20; ++seed) {
        results.push_back(run_losing(signals, 0.3, seed));
        EXPECT_EQ(text_of(results.back().failure), "") << "seed " << seed;
    }
    EXPECT_GT(count(Totals(results).frames, Content::graft), 20 * 5);
    EXPECT_GT(count(Totals(results).frames, Content::prune), 20 * 9);
}

TEST_F(JoinAndLeave, FailsWithoutPrunes) {
    const std::string failure = text_of(run_losing({Content::prune}, 1).failure);
    EXPECT_THAT(failure, HasSubstr("in round 0, 1800 s after the last event"));
    EXPECT_THAT(failure, HasSubstr("wrongly forwarded by r3 from r2--r3"));
}

TEST_F(JoinAndLeave, FailsWithoutGrafts) {
    const std::string failure = text_of(run_losing({Content::graft}, 1).failure);
    EXPECT_THAT(failure, HasSubstr("in round 1"));
    EXPECT_THAT(failure, HasSubstr("on r4 LAN got it 0 times, not 1"));
}

TEST(Trials, FailWhenTwoRoutersOnALanCannotHearEachOther) {
    Scenario scenario;
    const std::vector pair{scenario.topology.add_router("a"), scenario.topology.add_router("b")};
    const LinkIndex up = scenario.topology.add_lan("up", pair);
    const LinkIndex down = scenario.topology.add_lan("down", pair);
    scenario.streams = {{{up, address_on(up, most_ends)}, first_group}};
    scenario.members = {{{down, address_on(down, most_ends)}, first_group, {.exclude = true}}};
    Trial trial(scenario, {}, 1);
    trial.network().loses = [](Content content) { return content == Content::report; };
    EXPECT_THAT(trial.run().failure.value_or(Failure()).faults,
                Contains("10.0.1.129 on down got it 2 times, not 1"));
}

TEST(Trials, DvmrpFollowsTheCostsTowardTheSource) {
    run_all_right("random:8", {.workload = {.max_metric = 3, .metrics = Metrics::asymmetric},
                               .rules = {.searches = true},
                               .trials = 3});
}

constexpr Rules link_state{.algorithm = Algorithm::mospf, .steady = 1min, .settle_limit = 7min};

TEST(MospfTrials, SettleOnTheRightTreesWhereAllCostsTie) {
    for (const char* map : {"random:10", "grid:3x3"}) {
        const Totals totals = run_all_right(map, {.rules = link_state, .trials = 6});
        EXPECT_EQ(totals.settled.copies, totals.settled.members);
        EXPECT_EQ(count(totals.frames, Content::report), 0);
        EXPECT_GT(count(totals.frames, Content::ospf_update), 0);
    }
}

TEST(MospfTrials, RecoverFromLossWithAsymmetricCostsPassiveLansAndAPervasiveGroup) {
    Experiment experiment{
        .workload = {.max_metric = 3, .metrics = Metrics::asymmetric, .passive = 0.3, .events = 8},
        .rules = link_state,
        .trials = 10};
    experiment.rules.loss = 0.25;
    experiment.rules.pervasive = 1;
    run_all_right("random:8", experiment);
}

TEST(MospfTrials, SettleAcrossAreas) {
    run_all_right("random:12",
                  {.workload = {.max_metric = 3, .metrics = Metrics::asymmetric, .areas = 3},
                   .rules = link_state,
                   .trials = 16});
}

TEST(MospfTrials, FailuresThatRoutersNoticeAreMendedWithinSeconds) {
    run_all_right("grid:3x3",
                  {.workload = {.rounds = 6,
                                .events = 1,
                                .kinds = {EventKind::join, EventKind::leave, EventKind::link_down}},
                   .rules = {.algorithm = Algorithm::mospf,
                             .interval = 1s,
                             .steady = 20s,
                             .settle_limit = 4s},
                   .trials = 4});
}

TEST(MospfTrials, ASearchSendsNothingUntilItsTtlReachesAMember) {
    const Experiment experiment{
        .workload = {.max_metric = 3,
                     .metrics = Metrics::asymmetric,
                     .rounds = 1,
                     .kinds = {EventKind::join, EventKind::leave, EventKind::link_down}},
        .rules = {.algorithm = Algorithm::mospf, .steady = 1min, .searches = true},
        .trials = 6};
    const Totals totals = run_all_right("random:12", experiment);
    EXPECT_GT(totals.found_ttls, 2 * totals.found);
    EXPECT_EQ(totals.in_vain, 0);
}

TEST(MospfTrials, TheOldTreeServesUntilTheNewOneIsComputed) {
    const Topology topology = ring(4);
    const auto host_at = [&](RouterIndex router) {
        return Host{topology.stub_of(router), address_on(topology.stub_of(router), most_ends)};
    };
    const Stream stream{host_at(0), first_group};
    Trial trial({topology, {{host_at(1), first_group, {.exclude = true}}}, {stream}}, link_state,
                1);
    ASSERT_EQ(text_of(trial.run().failure), "");

    Network& network = trial.network();
    control::Node& node = network.router(0)->node();
    const auto outputs = [&] {
        const Mroute* route = node.core().mroutes.find({stream.source.address, stream.group});
        return fmt::format("{}", fmt::join(route->outputs, " "));
    };
    const auto old_view = node.ospf().view();
    network.apply(SetLink{0, LinkState::down});
    while (node.ospf().view() == old_view) {
        network.run_for(100us);
    }
    EXPECT_EQ(outputs(), "");
    network.run_for(2 * Router::longest_offload);
    EXPECT_EQ(outputs(), "link3:4");
}

TEST_F(JoinAndLeave, MospfFailsWithoutUpdates) {
    Trial trial(scenario, link_state, 1);
    trial.network().loses = [&](Content content) {
        return content == Content::ospf_update && !trial.network().world().members.empty();
    };
    const std::string failure = text_of(trial.run().failure);
    EXPECT_THAT(failure, HasSubstr("in round 1"));
    EXPECT_THAT(failure, HasSubstr("on r4 LAN got it 0 times, not 1"));
}

TEST(Scenarios, MetricsStayBelowTheLinksInfinity) {
    const Experiment experiment{.workload = {.versions = Versions::rfc1075, .max_metric = 31}};
    EXPECT_TRUE(prepare(open_map("random:20").value(), experiment, 1));

    Topology steep = line(2);
    steep.links[0].ends[1].metric = 16;
    const auto refused =
        prepare({[&](Random&) { return steep; }}, {.workload = {.versions = Versions::rfc1075}}, 1);
    ASSERT_FALSE(refused);
    EXPECT_THAT(refused.error().message, HasSubstr(R"("r0--r1" has the metric 16)"));
}

TEST(Scenarios, DrawEveryKindOfChange) {
    const Scenario scenario =
        draw_scenario(open_map("random:10").value(), {.rounds = 60}, 1).value();
    const World world{scenario.topology};
    std::string story;
    for (const Event& event : scenario.rounds | std::views::join) {
        story += world.describe(event.change) + "\n";
    }
    for (const char* words :
         {"joins 239.1.0.1\n", "leaves", "only from", "except from", "stops sending",
          "starts sending", "goes down", "fails silently", "is repaired", "unplugged from",
          "plugged into", "crashes", "boots", "restarts"}) {
        EXPECT_THAT(story, HasSubstr(words));
    }
}

}  // namespace
}  // namespace ramify::sim
