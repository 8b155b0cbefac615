#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "controlplane/sim/reunite/backbone.hpp"
#include "controlplane/sim/reunite/figure7.hpp"
#include "controlplane/sim/reunite/stories.hpp"
#include "controlplane/sim/reunite/stress.hpp"
#include "tests/support/effort.hpp"

namespace ramify::sim::reunite {
namespace {

using namespace std::chrono_literals;
using testing::Contains;
using testing::HasSubstr;
using testing::Not;

std::vector<std::string> messages_of(const Story::Step& step) {
    std::vector<std::string> lines;
    lines.reserve(step.messages.size());
    for (const Story::Message& message : step.messages) {
        lines.push_back(fmt::format("{}: {}", message.text, fmt::join(message.path, " ")));
    }
    return lines;
}

TEST(ReuniteStories, EachStepHasThePapersTablesAndLosesNothing) {
    for (const Figure figure : {Figure::three, Figure::six, Figure::nine, Figure::ten}) {
        for (std::uint64_t seed = 1; seed <= 10; ++seed) {
            const Story story = tell(figure, seed);
            for (const Story::Step& step : story.steps) {
                EXPECT_EQ(step.tables_text(), step.stated_tables) << step.caption << ", " << seed;
            }
            EXPECT_TRUE(story.is_as_stated()) << story.title << ", " << seed;
        }
    }
}

TEST(ReuniteStories, InFigure3JoinsAndTreesTakeDifferentWays) {
    const std::vector<Story::Step> steps = tell(Figure::three, 1).steps;
    ASSERT_EQ(steps.size(), 7);
    EXPECT_THAT(messages_of(steps[0]), Contains("JOIN of R1: R1 N2 N1 S"));
    EXPECT_THAT(messages_of(steps[1]), Contains("TREE to R1: S N1 N3 R1"));
    EXPECT_THAT(messages_of(steps[2]), Contains("JOIN of R2: R2 N3"));
    EXPECT_THAT(messages_of(steps[4]), Contains("JOIN of R2: R2 N3 N1 S"));
    EXPECT_THAT(messages_of(steps[6]), Contains("TREE to R2: S N4 R2"));
    EXPECT_EQ(steps[2].receipts[1].duplicates, 0);
    EXPECT_EQ(steps[5].receipts[1].duplicates, steps[5].receipts[1].owed);
    EXPECT_GT(steps[5].receipts[1].owed, 0);
    EXPECT_LT(steps[6].receipts[1].duplicates, steps[6].receipts[1].owed);
}

TEST(ReuniteStories, TheSharedLinkCarriesTwoCopiesOnlyIfN3CannotBranch) {
    EXPECT_EQ(tell(Figure::six, 1).steps.back().most_copies, 2);
    EXPECT_EQ(tell(Figure::nine, 1).steps.back().most_copies, 1);
    EXPECT_EQ(tell(Figure::ten, 1).steps.back().most_copies, 2);
}

TEST(ReuniteStories, OnlyFigure10NeedsAForcedJoin) {
    EXPECT_THAT(messages_of(tell(Figure::nine, 1).steps[1]),
                testing::AllOf(Contains("BRANCH for R2 to R1: S N1 N3"),
                               Not(Contains(HasSubstr("FORCED_JOIN")))));
    EXPECT_THAT(messages_of(tell(Figure::ten, 1).steps[1]),
                testing::IsSupersetOf(
                    {"BRANCH for R2 to R1: S N1 N3 R1", "FORCED_JOIN for R2 at N1: R1 N3 N1"}));
}

class ReuniteVariants : public testing::TestWithParam<ReuniteVariant> {};

TEST_P(ReuniteVariants, WithRoomForSixGroupsTheChainIsAsInFigure7) {
    const auto links = figure7::simulate(6, GetParam(), 1);
    EXPECT_EQ(links[0].average(), 1);
    EXPECT_EQ(links[1].average(), 1.75);
    EXPECT_EQ(links[2].average(), 2.875);
    EXPECT_GE(links[0].unique, figure7::groups * 50);
}

TEST_P(ReuniteVariants, RedundancyFallsToOneAsRoutersAreDeployed) {
    const Map map = open_map("grid:4x3").value();
    const auto run = [&](unsigned percent) {
        return run_deployment(map, {.variant = GetParam(), .interval = 1s}, percent, 1).value();
    };
    const Measured none = run(0);
    const Measured half = run(50);
    const Measured all = run(100);
    EXPECT_GT(none.links.average(), half.links.average());
    EXPECT_GT(half.links.average(), 1);
    EXPECT_EQ(all.settled.maximum, 1);
    // The same trees' links, whoever makes the copies.
    EXPECT_EQ(none.settled.unique, all.settled.unique);
}

TEST_P(ReuniteVariants, ChurnBringsDuplicatesAndNoLoss) {
    const Measured trial =
        run_churn(open_map("grid:4x3").value(), {.variant = GetParam()}, 1).value();
    EXPECT_EQ(trial.failure.value_or(""), "");
    EXPECT_EQ(trial.members.lost, 0);
    EXPECT_GT(trial.members.duplicates, 0);
    EXPECT_GT(trial.joins, 128);
}

TEST_P(ReuniteVariants, TheInvariantsHoldUnderStress) {
    const Map map = open_map("random:10").value();
    for (std::uint64_t seed = 1; seed <= test::share_of(20); ++seed) {
        const Verdict verdict = run_stress(map, {.variant = GetParam()}, seed).value();
        EXPECT_EQ(verdict.failure.value_or(""), "") << seed << ": " << verdict.conditions;
    }
}

INSTANTIATE_TEST_SUITE_P(, ReuniteVariants,
                         testing::Values(ReuniteVariant::one, ReuniteVariant::two));

TEST(ReuniteTestbed, APacketIsOwedFromTheFirstThatArrivesUntilTheLeave) {
    const Topology topology = line(2);
    Network network(topology, std::vector(2, router_setup(ReuniteVariant::one)), 1);
    network.route(Ties::symmetric);
    Testbed testbed(network);
    const GroupIndex group = testbed.add_group(network.add_station("S", {topology.stub_of(0)}), {});
    const MemberIndex member =
        testbed.add_member(network.add_station("R", {topology.stub_of(1)}), group);
    Tally tally;
    testbed.judge = [&](const Fate& fate) { tally.add(fate); };

    testbed.send_every(100ms);
    testbed.run_for(250ms);
    testbed.set_joined(member, true);
    testbed.run_for(500ms);
    network.apply(SetLink{0, LinkState::silent});
    testbed.run_for(200ms);
    network.apply(SetLink{0, LinkState::up});
    testbed.run_for(300ms);
    testbed.set_joined(member, false);
    testbed.run_for(500ms);
    testbed.drain();

    EXPECT_EQ(tally.members.owed, 10);
    EXPECT_EQ(tally.members.lost, 2);
    EXPECT_EQ(tally.links.carried, 13);
}

}  // namespace
}  // namespace ramify::sim::reunite
