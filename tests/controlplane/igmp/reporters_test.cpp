#include "tests/controlplane/igmp/lan.hpp"

namespace ramify::control::igmp {
namespace {

class Reporting : public LanTest {
protected:
    using Hosts = std::vector<unsigned>;

    Reporting() {
        config.defaults.protocol = ProtocolKind::central;
        core.members.changed.connect([this](auto&&...) { told.push_back(hosts()); });
    }

    Hosts hosts() const {
        Hosts numbers;
        for (const Address host : core.members.reporters(link(), tv)) {
            numbers.push_back(host.bits() - station(0).bits());
        }
        return numbers;
    }

    std::vector<Hosts> told;
};

TEST_F(Reporting, AHostComesWithItsMembershipAndRepeatsCauseNoEvent) {
    start();
    for (int round = 0; round < 3; ++round) {
        report(is_exclude, {}, 102);
        older_report(2, 101);
        wait(125s);
    }
    EXPECT_EQ(told, (std::vector<Hosts>{{102}, {101, 102}}));
}

TEST_F(Reporting, EveryKindOfLeaveTakesItsHostOut) {
    start();
    report(to_exclude, {}, 101);
    report(allow, {1, 2}, 102);
    older_report(2, 103);
    older_report(1, 104);  // With it the link ignores all these leaves.
    report(block, {1}, 101);
    report(block, {1}, 102);
    report(block, {1}, 105);
    EXPECT_EQ(hosts(), (Hosts{101, 102, 103, 104}));
    report(to_include, {}, 101);
    report(block, {2}, 102);
    older_leave(103);
    EXPECT_EQ(hosts(), Hosts{104});
}

TEST_F(Reporting, OnlyAVersion3HostIsForgottenForSilenceWhileTheMembershipLasts) {
    start();
    report(is_exclude, {}, 101);
    older_report(2, 102);
    wait(200s);
    older_report(2, 103);
    wait(59s);
    EXPECT_EQ(hosts(), (Hosts{101, 102, 103}));
    wait(1s);
    EXPECT_EQ(hosts(), (Hosts{102, 103}));
    wait(200s);
    EXPECT_EQ(members(), "none");
    older_report(2, 104);
    EXPECT_EQ(hosts(), Hosts{104});
}

TEST_F(Reporting, TheLongestUnheardMakesRoom) {
    start();
    for (unsigned host = 100; host < 164; ++host) {
        older_report(2, host);
    }
    older_report(2, 100);
    older_report(2, 200);
    ASSERT_EQ(hosts().size(), 64);
    EXPECT_EQ((Hosts{hosts()[0], hosts()[1], hosts()[63]}), (Hosts{100, 102, 200}));
    ASSERT_TRUE(router.add_static(link(), {tv}));
    ASSERT_EQ(hosts().size(), 64);
    EXPECT_EQ((Hosts{hosts()[0], hosts()[1], hosts()[2]}), (Hosts{10, 100, 103}));
}

TEST_F(Reporting, AHostWithTooManySourcesStaysAsLongAsTheMembership) {
    settings.max_sources = 2;
    start();
    report(allow, {1, 2, 3}, 101);
    report(block, {1, 2, 3}, 101);
    EXPECT_EQ(hosts(), Hosts{101});
    wait(2s);
    EXPECT_EQ(hosts(), Hosts{});
}

TEST_F(Reporting, AStaticGroupFollowsTheRoutersAddressAndHostsOutlastAFlap) {
    settings.static_groups = {{tv}};
    start();
    older_report(2, 101);
    set_up(false);
    entry = ethernet("lan", "10.0.1.11/24");
    set_up(true);
    entry = ethernet("lan", "10.0.1.12/24");
    set_up(true);
    EXPECT_EQ(told, (std::vector<Hosts>{{10}, {10, 101}, {}, {11, 101}, {12, 101}}));
}

TEST_F(Reporting, OtherLinksKeepNone) {
    config.defaults.protocol = ProtocolKind::static_rpf;
    settings.static_groups = {{tv}};
    start();
    report(is_exclude, {}, 101);
    EXPECT_EQ(told, std::vector<Hosts>(1));
}

}  // namespace
}  // namespace ramify::control::igmp
