#include "controlplane/sim/bridge/trial.hpp"
#include "tests/controlplane/bridge/rig.hpp"

namespace ramify::sim::bridge {
namespace {

const BridgeGroup anything{MacAddress{{3, 0, 0, 0, 0, 9}}};
constexpr BridgeId stranger{0, {{2, 0, 0, 0, 0, 1}}};

/// A is the root, and C blocks toward B.
class Ring : public testing::Test {
protected:
    Lan lan{1};
    Device& a = lan.add_bridge({"A", {}, {{"ab"}, {"ac"}}});
    Device& b = lan.add_bridge({"B", {}, {{"ab"}, {"bc"}}});
    Device& c = lan.add_bridge({"C", {}, {{"ac"}, {"bc"}, {"edge", {.edge = true}}}});
    Host& host = lan.add_host("edge");

    void offer(Host& from, const ConfigBpdu& bpdu) {
        from.send_frame(encode(bpdu, stranger.mac));
        lan.run(1ms);
    }
};

TEST_F(Ring, PortsListenAndLearnForAForwardDelayEachAndOneBlocks) {
    EXPECT_EQ(c.status("edge").state, StpState::forwarding);
    lan.run(14900ms);
    EXPECT_EQ(c.status("ac").state, StpState::listening);
    lan.run(15s);
    EXPECT_EQ(c.ports().at("ac").attachment.state, PortState::learning);
    EXPECT_EQ(crossed(lan, host, anything), "edge");
    lan.run(200ms);
    EXPECT_EQ(crossed(lan, host, anything), "ab ac bc edge");
    EXPECT_EQ(c.status("bc").role, Role::alternate);
    EXPECT_EQ(c.status("bc").designated.bridge, b.status().id);
    EXPECT_EQ(c.status().root_port, "ac");
    EXPECT_EQ(fault_of(check_tree(lan)), "");
}

TEST_F(Ring, ACutThatIsNotSeenHealsOnceTheRootsWordHasAged) {
    lan.run(100s);
    a.set_link("ac", false);
    lan.run(19s);
    EXPECT_EQ(c.status().root_port, "ac");
    lan.run(2s);
    EXPECT_EQ(c.status().root_port, "bc");
    EXPECT_EQ(c.status().root_cost, 38);
    lan.run(30s);
    EXPECT_EQ(crossed(lan, host, anything), "ab ac bc edge");
    a.set_link("ac", true);
    lan.run(31s);
    EXPECT_EQ(c.status("bc").state, StpState::blocking);
    EXPECT_EQ(lan.loops(), 0);
}

TEST_F(Ring, AChangeIsToldUntilAcknowledgedAndMakesAllAgeFastForAWhile) {
    lan.run(100s);
    EXPECT_EQ(b.control().ageing_time, 0s);
    std::size_t notifications = 0;
    lan.tap = [&](const Segment&, const Frame& frame) {
        notifications += parse_bpdu(frame) == Bpdu(ChangeBpdu{}) ? 1 : 0;
    };
    c.set_link("ac", false);
    lan.run(33s);
    EXPECT_EQ(notifications, 2);  // From C to B, and from B to A.
    for (const Device& device : lan.bridges()) {
        EXPECT_EQ(device.control().ageing_time, 15s);
    }
    lan.run(31s);
    EXPECT_TRUE(a.status().is_changing);
    lan.run(4s);
    EXPECT_EQ(c.control().ageing_time, 0s);
}

TEST_F(Ring, AnEdgePortFlapsWithNoChangeAndIsNoEdgeOnceItHearsABridge) {
    lan.run(100s);
    c.set_link("edge", false);
    c.set_link("edge", true);
    lan.run(3s);
    EXPECT_FALSE(a.status().is_changing);
    EXPECT_EQ(c.status("edge").state, StpState::forwarding);

    const Octets rapid{0x42, 0x42, 3, 0, 0, 2, 2, 0x3c};
    host.send_frame(Frame{bridge_group_address, stranger.mac, 8, rapid}.encode());
    lan.run(1ms);
    EXPECT_EQ(c.status("edge").state, StpState::listening);
    EXPECT_EQ(counted(c, "edge", counters::bpdu_rapid), 1);
    EXPECT_EQ(c.status().root, a.status().id);
    c.start_control();
    EXPECT_EQ(c.status("edge").state, StpState::listening);
}

TEST_F(Ring, TheRootsTimesSpreadAndEachHopAgesItsWord) {
    lan.run(100500ms);
    std::optional<ConfigBpdu> relayed;
    lan.tap = [&](const Segment& segment, const Frame& frame) {
        if (segment == "ac" && frame.type > 7) {
            relayed = std::get<ConfigBpdu>(parse_bpdu(frame).value());
        }
    };
    const StpTimes times{10s, 1s, 6s};
    offer(host, {{stranger, 5, stranger}, 10s, times});
    EXPECT_EQ(counted(c, "edge", counters::bpdu_too_old), 1);
    offer(host, {{stranger, 0xffff'fff0, stranger}, 3s, times});
    EXPECT_EQ(relayed,
              (ConfigBpdu{{stranger, 0xffff'ffff, c.status().id, PortId{0x8001}}, 3500ms, times}));
    EXPECT_EQ(a.status().times, times);
    lan.run(7s);
    EXPECT_NE(c.status().root, stranger);
}

TEST_F(Ring, AFloodOfWorseOffersGetsOneAnswerInAHoldTime) {
    lan.run(100s);
    Host& noisy = lan.add_host("ab");
    const std::uint64_t before = counted(a, "ab", counters::bpdus_sent);
    const BridgeId worse{0xffff, stranger.mac};
    for (int i = 0; i < 500; ++i) {
        offer(noisy, {{worse, 0, worse}});
        lan.run(9ms);
    }
    EXPECT_EQ(counted(a, "ab", counters::bpdus_sent) - before, 5);
}

TEST_F(Ring, ARestartedControlPlaneChangesNoPortAndClaimsNoRoot) {
    lan.run(100s);
    lan.tap = [&](const Segment&, const Frame& frame) {
        if (const auto bpdu = parse_bpdu(frame)) {
            EXPECT_EQ(std::get<ConfigBpdu>(*bpdu).offer.root.mac,
                      MacAddress::from_bits(0x0200'0000'0100));
            EXPECT_FALSE(std::get<ConfigBpdu>(*bpdu).topology_change);
        }
    };
    for (Device* device : {&c, &b, &a}) {
        device->stop_control();
        lan.run(5300ms);
        device->start_control();
        for (int second = 0; second < 40; ++second) {
            ASSERT_EQ(crossed(lan, host, anything), "ab ac bc edge");
            lan.run(1s);
        }
    }
}

TEST_F(Ring, APortThatGoesTakesItsStateAlong) {
    lan.run(100s);
    Attachment bridge{.entry = {"br0", BridgeLink{}}};
    c.machines().set_interfaces(std::vector{bridge, c.ports().at("bc").attachment});
    EXPECT_EQ(c.status().root_port, "bc");
    EXPECT_EQ(list_ports(c.machines()).size(), 1);
    c.machines().set_interfaces({});
    EXPECT_TRUE(list_bridges(c.machines()).empty());
    lan.run(10s);
}

TEST(SpanningTree, PrioritiesAndCostsDecideAndTwoPortsOnOneSegmentMakeNoLoop) {
    Lan lan(1);
    const Device& a = lan.add_bridge({"A", {}, {{"x", {.cost = 20}}, {"y"}, {"z"}, {"z"}}});
    const Device& b =
        lan.add_bridge({"B", {.stp = {.priority = 4096}}, {{"x"}, {"y"}, {"y", {.priority = 16}}}});
    lan.run(40s);
    EXPECT_EQ(a.status().root, b.status().id);
    EXPECT_THAT(a.forwarding_segments(), testing::ElementsAre("y", "z"));
    EXPECT_EQ(b.status("y").state, StpState::blocking);
    EXPECT_EQ(b.status("y+").state, StpState::forwarding);
    EXPECT_EQ(lan.loops(), 0);
}

TEST(SpanningTree, TwoEdgePortsOnOneSegmentFindEachOtherAtOnce) {
    Lan lan(1);
    Device& a = lan.add_bridge({"A", {}, {{"x"}, {"y", {.edge = true}}}});
    Device& b = lan.add_bridge({"B", {}, {{"x"}, {"y", {.edge = true}}}});
    a.set_link("y", false);
    b.set_link("y", false);
    lan.run(100'100ms);
    a.set_link("y", true);
    b.set_link("y", true);
    lan.run(20ms);
    EXPECT_THAT(b.forwarding_segments(), testing::ElementsAre("x"));
}

TEST(SpanningTree, ABridgeWithoutItForwardsAtOnceAndOthersSeeThroughIt) {
    Lan lan(1);
    const Device& hub = lan.add_bridge({"H", {.stp = {.enabled = false}}, {{"x"}, {"y"}}});
    const Device& a = lan.add_bridge({"A", {}, {{"x"}, {"y"}}});
    EXPECT_EQ(hub.forwarding_segments().size(), 2);
    lan.run(40s);
    EXPECT_THAT(a.forwarding_segments(), testing::ElementsAre("x"));
    EXPECT_EQ(counted(hub, "x", counters::bpdus_sent), 0);
}

TEST(BridgeTrials, RandomLansKeepOneTreeAndDeliverOnceAndOnlyTowardMembers) {
    for (std::uint64_t seed = 1; seed <= 6; ++seed) {
        const TrialResult result =
            run_trial({.bridges = 5, .rounds = 2, .learning = Learning(seed % 3)}, seed);
        EXPECT_EQ(result.fault, "") << "seed " << seed;
        EXPECT_GT(result.frames, 500);
    }
}

}  // namespace
}  // namespace ramify::sim::bridge
