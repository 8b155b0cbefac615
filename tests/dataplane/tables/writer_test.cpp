#include <ranges>
#include <set>

#include "tests/dataplane/pipeline/random_world.hpp"

namespace ramify::test {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

class Writing : public testing::Test, public Rig {
protected:
    Writing() : Rig({.max_flows = 3}) {}

    static std::string add(int group) {
        return fmt::format("mroute add 10.0.0.2 232.0.0.{} --in p0 --out p1", group);
    }

    /// The failures, each as "index: message".
    std::vector<std::string> attempt(Batch batch, const std::vector<std::string>& commands = {}) {
        std::ranges::transform(commands, std::back_inserter(batch.changes), change);
        const auto outcome = writer.write(batch, now);
        if (!outcome) {
            return {outcome.error().message};
        }
        std::vector<std::string> failures;
        for (const auto& [index, error] : outcome->failures) {
            failures.push_back(fmt::format("{}: {}", index, error.message));
        }
        for (const Error& error : outcome->sweep_errors) {
            failures.push_back(error.message);
        }
        return failures;
    }

    /// The last bytes of the routes' groups.
    std::set<int> groups() const {
        std::set<int> present;
        for (const EntryKey& key : tables.select([](Claim) { return true; })) {
            if (const auto* route = std::get_if<MrouteKey>(&key)) {
                present.insert(static_cast<int>(route->groups.address().bits() & 0xffU));
            }
        }
        return present;
    }
};

TEST_F(Writing, ABadEntryOrAFullTableFailsThatEntryAlone) {
    EXPECT_THAT(
        attempt({}, {add(1), "mroute add * 224.0.0.251 --in p0", "mroute add * 232.1.1.1 --in p9",
                     add(2), add(3), add(4), add(3), "mroute del * 232.9.9.9"}),
        ElementsAre(HasSubstr("1: mroute (*, 224.0.0.251): groups in 224.0.0.0/24 are link-local"),
                    HasSubstr("2: mroute (*, 232.1.1.1): there is no interface \"p9\""),
                    HasSubstr("5: mroute (10.0.0.2, 232.0.0.4): the table of flows is full at 3"),
                    HasSubstr("7: mroute (*, 232.9.9.9): there is no such entry")));
    EXPECT_THAT(groups(), ElementsAre(1, 2, 3));
}

TEST_F(Writing, AnAtomicBatchAppliesWholeOrNotAtAll) {
    EXPECT_THAT(attempt({.atomic = true}, {add(1), add(2), add(3), add(4)}),
                ElementsAre(HasSubstr("3: ")));
    EXPECT_THAT(groups(), IsEmpty());
    EXPECT_THAT(attempt({.atomic = true},
                        {add(1), add(2), add(3), "mroute del 10.0.0.2 232.0.0.1", add(4)}),
                IsEmpty());
    EXPECT_THAT(groups(), ElementsAre(2, 3, 4));
}

TEST(AtomicBatch, FailsExactlyWhereTheSameBatchAppliedStepByStepDoes) {
    const auto places = [](const BatchOutcome& outcome) {
        auto view = outcome.failures | std::views::transform(&BatchOutcome::Failure::index);
        return std::vector(view.begin(), view.end());
    };
    for (unsigned seed = 1; seed <= 10; ++seed) {
        Rig rig({.max_flows = 5});
        RandomWorld world(seed);
        for (int round = 0; round < 50; ++round) {
            Batch batch{
                .owner = world.pick({"a", "b"}), .atomic = true, .take_over = world.one_in(2)};
            std::generate_n(std::back_inserter(batch.changes), 30, [&] { return world.change(); });
            batch.changes.push_back(change("rpf del 1.2.3.4"));  // It always fails.
            const auto rehearsed = places(*rig.writer.write(batch, {}));
            batch.atomic = false;
            ASSERT_EQ(rehearsed, places(*rig.writer.write(batch, {}))) << "seed " << seed;
        }
    }
}

TEST_F(Writing, AnEntryIsItsOwnersUntilItIsTakenOver) {
    attempt({.owner = "a"}, {add(1)});
    EXPECT_THAT(attempt({.owner = "b"}, {add(1), "mroute del 10.0.0.2 232.0.0.1"}),
                ElementsAre(HasSubstr("belongs to \"a\""), HasSubstr("belongs to \"a\"")));
    EXPECT_THAT(attempt({.owner = "b", .take_over = true}, {add(1)}), IsEmpty());
    attempt({.owner = "a", .mark = true, .sweep = true});
    EXPECT_THAT(groups(), ElementsAre(1));
}

TEST_F(Writing, ADeposedWriterIsRefused) {
    attempt({.owner = "a", .election_id = 7});
    EXPECT_THAT(attempt({.owner = "a", .election_id = 6}, {add(1)}),
                ElementsAre(HasSubstr("election id 7, and yours is 6")));
    EXPECT_THAT(attempt({.owner = "b", .election_id = 6}, {add(2)}), IsEmpty());
    EXPECT_THAT(groups(), ElementsAre(2));
}

TEST_F(Writing, ASweepTakesWhatWasNotResentAndTheRestKeepsItsCounters) {
    attempt({.owner = "a"}, {add(1), add(2)});
    attempt({.owner = "b"}, {add(3)});
    inject(0, datagram("10.0.0.2", "232.0.0.1"));
    attempt({.owner = "a", .mark = true});
    inject(0, datagram("10.0.0.2", "232.0.0.2"));
    EXPECT_EQ(sent(1).size(), 2) << "a stale route forwards";
    EXPECT_THAT(attempt({.owner = "a", .sweep = true}, {add(1)}), IsEmpty());
    EXPECT_THAT(groups(), ElementsAre(1, 3));
    EXPECT_EQ(tables.counters.route(route("10.0.0.2", "232.0.0.1")).packets, 1);
    attempt({.owner = "a"}, {add(2)});
    EXPECT_EQ(tables.counters.route(route("10.0.0.2", "232.0.0.2")).packets, 0);
}

TEST_F(Writing, ASweepNeedsTheSameLeadersMark) {
    attempt({.owner = "a", .election_id = 1}, {add(1)});
    attempt({.owner = "a", .election_id = 1, .mark = true});
    EXPECT_THAT(attempt({.owner = "a", .election_id = 2, .sweep = true}),
                ElementsAre(HasSubstr("no mark with election id 2")));
    EXPECT_THAT(groups(), ElementsAre(1));
}

TEST_F(Writing, AFailedResendDoesNotCostTheOldRoute) {
    attempt({.owner = "a"}, {add(1)});
    EXPECT_THAT(attempt({.owner = "a", .mark = true, .sweep = true}, {add(1) + ",typo"}),
                ElementsAre(HasSubstr("no interface")));
    EXPECT_THAT(groups(), ElementsAre(1));
}

TEST_F(Writing, AnInterfaceInUseIsNeitherDeletedNorSwept) {
    attempt({.owner = "a"}, {"interface add v --parent p0 --vlan 1"});
    attempt({.owner = "b"}, {"rpf add 0.0.0.0/0 v"});
    EXPECT_THAT(attempt({}, {"interface del p0"}), ElementsAre(HasSubstr("it has 1 user")));
    EXPECT_THAT(attempt({.owner = "a", .mark = true, .sweep = true}),
                ElementsAre(HasSubstr("interface \"v\": it has 1 user")));
    attempt({.owner = "b", .mark = true, .sweep = true});
    attempt({.owner = "a", .mark = true, .sweep = true});
    EXPECT_THAT(attempt({}, {"interface del p0"}), IsEmpty());
}

TEST_F(Writing, EqualOutputsAreStoredOnceAndNotPastTheirLastRoute) {
    write({add(1) + ",p2", "mroute add * 232.0.0.2 --rpf --out p2,p1"});
    EXPECT_EQ(tables.mroutes.list_count(), 1);
    write({add(1), "mroute del * 232.0.0.2"});
    EXPECT_EQ(tables.mroutes.list_count(), 1);
}

TEST_F(Writing, AFullTableTakesAnyNumberOfReplacementsInOneBatch) {
    write({add(1), add(2)});
    Batch batch;
    for (int i = 0; i < 20'000; ++i) {
        const std::string key = fmt::format("10.1.{}.{} 232.0.0.9", i / 256, i % 256);
        batch.changes.push_back(
            change(fmt::format("mroute add {} --rpf --out p1:{},p2:{}", key, i / 256, i % 256)));
        batch.changes.push_back(change("mroute del " + key));
    }
    EXPECT_THAT(attempt(batch), IsEmpty());
    EXPECT_THAT(groups(), ElementsAre(1, 2));
}

TEST_F(Writing, ARouteIsIdleOnlyAfterItsTimeoutWithoutPackets) {
    write({add(1) + " --idle-timeout 10", add(2)});
    std::vector<int> reported_at;
    for (int second = 1; second <= 30; ++second) {
        advance(1s);
        if (second <= 5) {
            inject(0, datagram("10.0.0.2", "232.0.0.1"));
        }
        writer.find_idle(now, 1, [&](const auto&, const auto&) { reported_at.push_back(second); });
    }
    EXPECT_THAT(reported_at, ElementsAre(16, 27));
}

TEST(IdleRoutes, AMassOfThemIsReportedInPartsAndEachCanBeReadAsIdle) {
    Rig rig;
    const auto group = [](std::size_t i) { return fmt::format("232.0.{}.{}", i / 256, i % 256); };
    for (std::size_t i = 0; i < 3 * limits::idle_reports; ++i) {
        rig.write({fmt::format("mroute add * {} --in p0 --idle-timeout 1", group(i))});
    }
    std::set<MrouteKey> told;
    for (std::size_t step = 1; step <= 3; ++step) {
        rig.advance(2s);
        rig.writer.find_idle(rig.now, 1,
                             [&](const MrouteKey& key, const auto&) { told.insert(key); });
        EXPECT_EQ(told.size(), step * limits::idle_reports);
    }
    const MrouteTable::Record& record = rig.tables.mroutes.record(rig.route("*", group(1)));
    EXPECT_TRUE(record.idle);
    rig.inject(0, datagram("10.0.0.2", group(1)));
    rig.writer.find_idle(rig.now, 1, [](const auto&, const auto&) {});
    EXPECT_FALSE(record.idle);
}

TEST_F(Writing, OwnersHaveALimitAndThoseWithNothingDoNotCount) {
    for (std::size_t i = 0; i < 2 * limits::owners; ++i) {
        ASSERT_THAT(attempt({.owner = fmt::format("passing{}", i)}), IsEmpty());
    }
    for (std::size_t i = 1; i < limits::owners; ++i) {
        ASSERT_THAT(attempt({.owner = fmt::format("o{}", i), .election_id = 1}), IsEmpty());
    }
    EXPECT_THAT(attempt({.owner = "more"}), ElementsAre(HasSubstr("which is the limit")));
}

}  // namespace
}  // namespace ramify::test
