#include "controlplane/ospf/grace.hpp"
#include "tests/controlplane/ospf/rig.hpp"

namespace ramify::control::ospf {
namespace {

class Graceful : public Lab {
public:
    /// 1 - 2 - 3, each with a passive LAN.
    void row() {
        line(12, {{1}, {2}});
        line(23, {{2}, {3}});
        for (const unsigned router : {1, 2, 3}) {
            lan(router, {{router}});
            settings(router, router).passive = true;
        }
    }

    /// As after a crash that the data plane has outlived.
    void restart(unsigned router) {
        boot(router);
        at(router).core->recovery.begin();
    }

    /// Counts the changes that its database sees from now on.
    void watch(unsigned router) {
        ospf(router).calculated.connect([this] { ++changes; });
        ospf(router).group_changed.connect([this](auto&&...) { ++changes; });
    }

    RestartState state(unsigned router) { return ospf(router).restart().state; }
    std::size_t helping(unsigned router) { return ospf(router).restart().helping; }

    /// "dr" and so on, on its first interface.
    std::vector<InterfaceState> roles(const std::vector<unsigned>& routers) {
        std::vector<InterfaceState> all;
        all.reserve(routers.size());
        for (const unsigned router : routers) {
            all.push_back(ospf(router).interfaces().front().state);
        }
        return all;
    }

    /// Keeps a restart from finishing, since the two cannot exchange their databases.
    void stall(unsigned sender, unsigned receiver) {
        drops = [=](const Frame& frame, unsigned to) {
            return frame.sender == sender && to == receiver && frame.as<Description>();
        };
    }

    unsigned changes = 0;
};

Lsa grace_lsa(unsigned router, std::chrono::seconds period,
              std::int32_t sequence = first_sequence) {
    return lsa_of(Grace::key_of(id_of(router)), Grace{period}.serialise(), sequence);
}

TEST(GraceLsa, HasTheLayoutOfTheRfcAndSkipsUnknownFields) {
    const Grace grace{120s, Grace::Reason::software_restart, ip("10.0.1.2")};
    OpaqueLsa lsa = grace.serialise();
    EXPECT_EQ(lsa.data,
              (Octets{0, 1, 0, 4, 0, 0, 0, 120, 0, 2, 0, 1, 1, 0, 0, 0, 0, 3, 0, 4, 10, 0, 1, 2}));
    lsa.data.insert(lsa.data.begin(), {0, 9, 0, 5, 1, 2, 3, 4, 5, 0, 0, 0});
    EXPECT_EQ(Grace::parse(lsa), grace);
    lsa.data.resize(lsa.data.size() - 4);
    EXPECT_EQ(Grace::parse(lsa), std::nullopt);
    EXPECT_EQ(Grace::parse({{0, 2, 0, 1, 1, 0, 0, 0}}), std::nullopt);
}

TEST_F(Graceful, NobodySeesACrashOfASigningAreaBorderRouterEvenTwiceInASecond) {
    row();
    for (const auto& [router, network] : {std::pair{2, 23}, {3, 23}, {3, 3}}) {
        settings(router, network).area = {1};
    }
    for (const auto& [router, network] : {std::pair{1, 12}, {2, 12}}) {
        settings(router, network).keys = {{1, OspfAlgorithm::hmac_sha256, "secret"}};
    }
    add_externals(2, 200);
    add_externals(3, 1);
    start();
    const auto routes = at(2).installed;
    watch(1);
    watch(3);
    halt(2);
    wait(25s);
    for (int round = 0; round < 2; ++round) {
        restart(2);
        wait(20ms);
        EXPECT_EQ(state(2), RestartState::restarting);
        EXPECT_GT(must(ospf(1).neighbors().front().grace), 118s);
        EXPECT_THAT(at(2).installed, IsEmpty());
        wait(480ms);
        EXPECT_EQ(state(2), RestartState::completed);
        EXPECT_EQ(helping(1) + helping(3), 0);
        EXPECT_EQ(at(2).installed, routes);
    }
    wait(200s);
    EXPECT_EQ(changes, 0);
    EXPECT_EQ(counted(1, counters::helped), 2);
    EXPECT_EQ(counted(1, counters::replayed), 0);
    EXPECT_EQ(ospf(1).database_size(), ospf(1).database({}, SIZE_MAX).size());
}

TEST_F(Graceful, EachRouterOfALanKeepsItsRole) {
    lan(1, {{1}, {2}, {3}, {4}});
    line(15, {{1}, {5}});
    start();
    settings(1, 1).priority = 200;  // It would win any new election.
    wait(60s);
    const std::vector<unsigned> all{1, 2, 3, 4};
    const auto before = roles(all);
    watch(5);
    for (const unsigned router : {4, 3, 2, 1}) {
        restart(router);
        wait(2s);
        EXPECT_EQ(state(router), RestartState::completed) << ospf(router).restart().detail;
        wait(60s);
        EXPECT_EQ(roles(all), before) << router;
    }
    EXPECT_EQ(changes, 0);
}

TEST_F(Graceful, ItSurvivesTheLossOfAFifthOfAllPackets) {
    row();
    start();
    watch(1);
    watch(3);
    for (unsigned seed = 1; seed <= 10; ++seed) {
        lose(0.2, seed);
        restart(2);
        wait(200s);
        EXPECT_EQ(state(2), RestartState::completed) << seed;
    }
    EXPECT_EQ(changes, 0);
}

TEST_F(Graceful, APlannedRestartMayOutlastTheDeadIntervalButNotTheGracePeriod) {
    row();
    config(2).announce_shutdown = false;
    start();
    watch(1);
    ospf(2).shut_down();
    halt(2);
    wait(100s);
    restart(2);
    wait(60s);
    EXPECT_EQ(state(2), RestartState::completed);
    EXPECT_EQ(changes, 0);

    ospf(2).shut_down();
    halt(2);
    wait(118s);
    EXPECT_EQ(route(1, 3), "intra-area 3 via 2");
    wait(2s);
    EXPECT_EQ(route(1, 3), "none");
    EXPECT_EQ(neighbors(1), "");
}

TEST_F(Graceful, AGoodbyeInTheMiddleOfARestartEndsTheHelp) {
    row();
    start();
    stall(3, 2);
    restart(2);
    wait(2s);
    ASSERT_EQ(helping(1), 1);
    ospf(2).shut_down();
    wait(1s);
    EXPECT_EQ(route(1, 2), "none");
}

TEST_F(Graceful, AChangeOfTheTopologyEndsItButANewMemberDoesNot) {
    row();
    start();
    stall(1, 2);
    restart(2);
    wait(1s);
    set_member(1, 7);
    wait(10s);
    EXPECT_EQ(helping(1), 1);
    EXPECT_EQ(ospf(2).restart().detail, "waiting for 1.0.0.1");
    EXPECT_EQ(route(1, 3), "intra-area 3 via 2");

    set_link(1, 1, false);
    wait(6s);
    EXPECT_EQ(helping(1), 0);
    EXPECT_EQ(route(1, 3), "none");
    drops = nullptr;
    wait(20s);
    EXPECT_NE(state(2), RestartState::restarting);
    EXPECT_EQ(route(1, 3), "intra-area 3 via 2");
    EXPECT_EQ(route(2, 1), "none");
}

TEST_F(Graceful, ARouterThatMissedAChangeGetsNoHelpAndGivesUp) {
    row();
    line(13, {{1, 9}, {3, 9}});
    start();
    halt(2);
    set_link(3, 3, false);
    wait(1s);
    restart(2);
    wait(1s);
    EXPECT_EQ(counted(1, counters::help_refused), 1);
    EXPECT_EQ(state(2), RestartState::aborted);
    EXPECT_THAT(ospf(2).restart().detail, HasSubstr("no longer advertises the link"));
    wait(20s);
    EXPECT_EQ(route(1, 2), "intra-area 2 via 2");
    EXPECT_TRUE(agree(1, 2));
}

TEST_F(Graceful, EitherSideCanBeTurnedOff) {
    row();
    config(3).restart_helper = false;
    config(1).graceful_restart = false;
    start();
    restart(2);
    wait(1s);
    EXPECT_EQ(state(2), RestartState::aborted);
    wait(30s);
    restart(1);
    wait(30s);
    EXPECT_EQ(state(1), RestartState::none);
    EXPECT_EQ(counted(2, counters::helped) + counted(3, counters::helped), 0);
    EXPECT_EQ(route(1, 3), "intra-area 3 via 2");
}

TEST_F(Graceful, ItWaitsForADeadNeighbourNoLongerThanTheDeadInterval) {
    row();
    start();
    halt(3);
    restart(2);
    wait(39s);
    EXPECT_EQ(state(2), RestartState::restarting);
    wait(3s);
    EXPECT_EQ(ospf(2).restart().detail, "1.0.0.3 is silent");
    EXPECT_EQ(route(1, 3), "none");
    EXPECT_EQ(route(2, 1), "intra-area 2 via 1");
}

TEST_F(Graceful, GivingUpTakesNoRoleFromALeaderThatIsYetToBeHeard) {
    lan(1, {{1}, {2}, {3}, {4}});
    line(15, {{1}, {5}});
    start();
    const std::vector<unsigned> all{1, 2, 3, 4};
    const auto before = roles(all);
    settings(1, 1).priority = 200;
    drops = [](const Frame& frame, unsigned to) {
        return to == 1 && frame.as<Hello>() && (frame.sender == 3 || frame.sender == 4);
    };
    restart(1);
    wait(2s);
    set_link(1, 15, false);
    wait(1s);
    ASSERT_EQ(state(1), RestartState::aborted);
    drops = nullptr;
    wait(60s);
    EXPECT_EQ(roles(all), before);
}

TEST_F(Graceful, ANeighbourThatWasNeverAdjacentHoldsItUpForADeadIntervalAtMost) {
    line(12, {{1}, {2}});
    line(23, {{2}, {3}}, 1);
    stall(3, 2);
    start();
    restart(2);
    wait(43s);
    EXPECT_EQ(state(2), RestartState::completed);
}

TEST_F(Graceful, AChangeInAnAreaThatIsRestoredEndsTheWaitForAnother) {
    row();
    lan(9, {{2}}, 1);
    start();
    restart(2);
    wait(5s);
    ASSERT_EQ(state(2), RestartState::restarting);
    set_link(3, 3, false);
    wait(1s);
    EXPECT_EQ(ospf(2).restart().detail, "the topology has changed");
}

TEST_F(Graceful, ADatabaseThatIsFullOfExternalsHasRoomForAGraceLsa) {
    line(1, {{1}});
    config(1).max_lsas = 32;
    start();
    Peer peer(*this, 9, 1);
    peer.adjoin();
    for (unsigned index = 0; index < 40; ++index) {
        peer.flood({external_lsa(9, index)});
    }
    wait(10s);
    peer.flood({grace_lsa(9, 60s)});
    EXPECT_EQ(helping(1), 1);
}

TEST_F(Graceful, TheRecoveryWaitsForItUntilTheGracePeriodRunsOut) {
    row();
    start();
    stall(3, 2);
    restart(2);
    wait(119s);
    EXPECT_TRUE(at(2).core->recovery.is_listening());
    wait(2s);
    EXPECT_EQ(state(2), RestartState::aborted);
    EXPECT_TRUE(at(2).core->recovery.is_under_way());
    wait(30s);
    EXPECT_FALSE(at(2).core->recovery.is_under_way());
}

TEST_F(Graceful, TheRecoveryOutlastsTheElectionOnALanOfHosts) {
    row();
    settings(3, 3).passive = false;
    at(3).config.restart_grace = 4s;
    start();
    restart(3);
    wait(21s);
    EXPECT_TRUE(at(3).core->recovery.is_under_way());
    wait(500ms);
    EXPECT_EQ(must(ospf(3).role_on(link(3, 3))).state, InterfaceState::dr);
    wait(4s);
    EXPECT_FALSE(at(3).core->recovery.is_under_way());
}

TEST_F(Graceful, WhatDrawsMulticastStaysUntilItIsLearnedAgainOrTheRecoveryEnds) {
    const Vertex router{Vertex::Type::router, Address(id_of(2).bits)};
    const Vertex network{Vertex::Type::network, address_of(2, 2)};
    row();
    start(1s);
    ospf(2).advertise_group(backbone, nth_group(1), {router, network});
    set_member(2, 2);
    set_member(2, 3);
    ospf(2).advertise_externals({{.prefix = nth_external(1), .unicast = false}});
    ospf(2).set_wildcard(true);
    wait(60s);
    watch(1);
    restart(2);
    wait(6s);
    set_member(2, 1);
    set_member(2, 2);
    wait(6s);
    EXPECT_EQ(changes, 0);
    set_member(2, 2, false);
    wait(6s);
    EXPECT_EQ(held(1, LsaType::group).size(), 2);
    EXPECT_EQ(held(1, LsaType::external).size(), 1);

    wait(30s);
    ASSERT_EQ(held(1, LsaType::group).size(), 1);
    EXPECT_THAT(std::get<GroupLsa>(held(1, LsaType::group)[0].lsa->body).vertices,
                ElementsAre(router));
    EXPECT_THAT(held(1, LsaType::external), IsEmpty());
    EXPECT_FALSE(std::get<RouterLsa>(held(1, LsaType::router)[1].lsa->body).is_wildcard);
}

TEST_F(Graceful, AnExternalThatTheNewSettingsLackGoesAtOnce) {
    row();
    add_externals(2, 2);
    start();
    config(2).externals.pop_back();
    restart(2);
    wait(1s);
    EXPECT_NE(route(1, nth_external(0)), "none");
    EXPECT_EQ(route(1, nth_external(1)), "none");
}

TEST_F(Graceful, AHelperRefusesWhatIsLateOrMalformedAndLimitsThePeriod) {
    line(1, {{1}});
    start();
    Peer peer(*this, 9, 1);
    peer.adjoin();
    wait(10s);
    peer.flood({aged(grace_lsa(9, 60s), 60s)});
    peer.flood({lsa_of(Grace::key_of(peer.id), OpaqueLsa{{0, 1, 0, 4}}, first_sequence + 1)});
    peer.flood({grace_lsa(8, 60s)});
    EXPECT_EQ(helping(1), 0);
    EXPECT_EQ(counted(1, counters::help_refused), 1);
    EXPECT_EQ(counted(1, counters::lsa_malformed), 1);

    peer.flood({grace_lsa(9, 0xffff'ffffs, first_sequence + 2)});
    EXPECT_EQ(std::chrono::ceil<std::chrono::minutes>(must(ospf(1).neighbors()[0].grace)), 30min);
    set_link(1, 1, false);
    wait(1s);
    EXPECT_EQ(helping(1), 0);
    EXPECT_EQ(ospf(1).database_size(), 0);
}

TEST_F(Graceful, OpaqueLsasKeepToTheirScopeAndToRoutersThatKnowThem) {
    line(1, {{1}});
    line(2, {{1}});
    line(12, {{1}, {2}});
    line(13, {{1}, {3}}, 1);
    start(1s);
    Peer sender(*this, 9, 1);
    Peer elder(*this, 8, 2);
    sender.adjoin();
    elder.adjoin();
    frames.clear();
    const auto key = [](LsaType type) { return LsaKey{type, ip("1.0.0.7"), id_of(9)}; };
    for (const LsaType type : {LsaType::opaque_link, LsaType::opaque_area, LsaType::opaque_as}) {
        sender.flood({lsa_of(key(type), OpaqueLsa{{1, 2, 3, 4}})});
    }
    wait(1s);
    EXPECT_EQ(acks(1, key(LsaType::opaque_link)), 1);
    EXPECT_EQ(updates(1, key(LsaType::opaque_link)), 0);
    EXPECT_EQ(updates(1, key(LsaType::opaque_area)), 1);
    EXPECT_EQ(updates(1, key(LsaType::opaque_as)), 2);
    boot(2);
    wait(10s);
    EXPECT_TRUE(header(2, key(LsaType::opaque_area)) && header(2, key(LsaType::opaque_as)));
}

}  // namespace
}  // namespace ramify::control::ospf
