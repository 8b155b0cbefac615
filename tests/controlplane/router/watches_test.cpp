#include "controlplane/router/watches.hpp"

#include <gtest/gtest.h>

#include "tests/controlplane/support/recorder.hpp"

namespace ramify::control {
namespace {

constexpr std::uint32_t groups = 3000;

class WatchesTest : public ::testing::Test {
protected:
    WatchesTest() { core.links.set(testing::ethernet("lan", "10.0.0.1/24"), true); }

    void toggle(std::uint32_t number) {
        const Group group(Address(0xef00'0000 + number));
        const bool is_member = members.insert(group.to_string()).second;
        if (!is_member) {
            members.erase(group.to_string());
        }
        core.members.set(*core.links.find("lan"), group, {.exclude = is_member});
    }

    ControlConfig config;
    Scheduler scheduler;
    testing::Recorder platform{scheduler};
    Core core{config, scheduler, platform, 1};
    border::Central central{core, std::to_underlying(ProtocolKind::central)};
    Watches watches{core, central};
    std::set<std::string> members;
};

TEST_F(WatchesTest, ChangesBetweenTheSlicesOfASnapshotAreNeitherMissedNorRepeated) {
    for (std::uint32_t i = 0; i < groups; ++i) {
        toggle(i);
    }
    const auto watch = std::make_shared<MembershipWatch>(100 * groups);
    watches.add(watch);
    std::set<std::string> seen;
    const auto apply = [&](const v1::Membership& change) {
        ASSERT_TRUE(change.removed() ? seen.erase(change.group()) == 1
                                     : seen.insert(change.group()).second);
    };
    int slices = 0;
    for (; !watch->has_snapshot; ++slices) {
        std::ranges::for_each(watches.continue_snapshot(*watch), apply);
        for (std::uint32_t i = 0; i < groups; ++i) {
            toggle(core.random_number() % groups);
        }
    }
    for (const auto changes = watch->backlog.take({}); const auto& change : changes.value()) {
        apply(*change);
    }
    EXPECT_GT(slices, 2);
    EXPECT_EQ(seen, members);
}

TEST_F(WatchesTest, AWatcherThatLostAChangeGetsNoLaterOne) {
    const auto watch = std::make_shared<MembershipWatch>(2);
    watches.add(watch);
    watches.continue_snapshot(*watch);
    toggle(1);
    toggle(2);
    EXPECT_EQ(watch->backlog.take({}).value().size(), 2);
    for (const std::uint32_t number : {3, 4, 5}) {
        toggle(number);
    }
    EXPECT_FALSE(watch->backlog.take({}));
    toggle(6);
    EXPECT_FALSE(watch->backlog.take({}));
}

}  // namespace
}  // namespace ramify::control
