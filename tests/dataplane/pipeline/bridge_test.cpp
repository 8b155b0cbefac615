#include <set>

#include "dataplane/pipeline/explain.hpp"
#include "tests/support/rig.hpp"

namespace ramify::test {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Pair;

constexpr MacAddress alice{{2, 0, 0, 0, 0, 0xa}};
constexpr MacAddress bob{{2, 0, 0, 0, 0, 0xb}};
constexpr MacAddress carol{{2, 0, 0, 0, 0, 0xc}};
constexpr MacAddress own_mac{{2, 0, 0, 0, 0, 1}};
constexpr MacAddress ethernet_group{{3, 0, 0, 0, 0, 1}};

/// Of a protocol that no router knows.
Octets raw_frame(MacAddress from, MacAddress to, std::size_t size = 60, std::uint8_t filler = 0) {
    Octets frame(size, filler);
    ByteWriter(frame).bytes(to.bytes).bytes(from.bytes).u16(0x88b5);
    return frame;
}

Octets group_frame(std::string_view group) {
    return frame_of(datagram("10.0.0.2", group));
}

Octets igmp_frame(std::uint8_t type, std::string_view group) {
    Datagram packet = datagram("10.0.0.2", group, 0, 28);
    packet.protocol = ipv4::protocol_igmp;
    packet.data[0] = type;
    return frame_of(packet);
}

Octets with_tag(Octets frame, std::uint8_t vlan) {
    frame.insert(frame.begin() + 12, {0x81, 0, 0, vlan});
    return frame;
}

/// The bridge br0, with no spanning tree, has the ports p0 to p3.
class Bridge : public testing::Test, public Rig {
protected:
    Bridge() {
        write({"bridge add br0 --no-stp --mac 02:00:00:00:00:01"});
        for (std::size_t i = 0; i < port_count; ++i) {
            write({fmt::format("interface del p{}", i),
                   fmt::format("interface add p{0} --port p{0} --bridge br0", i)});
        }
    }

    /// The numbers of the ports that the frame leaves, each once and unchanged.
    std::string reach(std::size_t port, const Octets& frame) {
        ports[port].push(frame);
        run();
        std::string reached;
        for (std::size_t i = 0; i < port_count; ++i) {
            for (const Octets& copy : sent(i)) {
                EXPECT_EQ(copy, frame);
                reached += std::to_string(i);
            }
        }
        return reached;
    }

    std::string refusal(std::initializer_list<std::string_view> commands, bool atomic = false) {
        Batch batch{.atomic = atomic};
        std::ranges::transform(commands, std::back_inserter(batch.changes), change);
        const auto failures = value_or_throw(writer.write(batch, now)).failures;
        return failures.empty() ? "ok" : failures.front().error.message;
    }

    std::vector<std::string> punted_from(PuntClass kind) {
        std::vector<std::string> interfaces;
        for (const Report& report : reports(topic_of(kind))) {
            interfaces.push_back(report.interface);
        }
        return interfaces;
    }

    std::size_t learned() const { return tables.bridges.records().at("br0").stations->size(); }
};

TEST_F(Bridge, FloodsToAStationUntilItSpeaksAndFollowsItsMoves) {
    EXPECT_EQ(reach(0, raw_frame(alice, bob)), "123");
    EXPECT_EQ(reach(2, raw_frame(bob, alice)), "0");
    EXPECT_EQ(reach(0, raw_frame(alice, bob)), "2");
    EXPECT_EQ(reach(3, raw_frame(bob, MacAddress::broadcast())), "012");
    EXPECT_EQ(reach(0, raw_frame(alice, bob)), "3");
    EXPECT_EQ(reach(3, raw_frame(carol, bob)), "");
    EXPECT_THAT(drops(), ElementsAre(Pair("p3 same_segment", 1)));
}

TEST_F(Bridge, AStationAgesAndDoesNotReturnWhenAShortAgeingEnds) {
    reach(1, raw_frame(bob, alice));
    advance(299s);
    EXPECT_EQ(reach(0, raw_frame(alice, bob)), "1");
    advance(1s);
    EXPECT_EQ(reach(0, raw_frame(alice, bob)), "123");
    writer.age_stations(now);
    EXPECT_EQ(learned(), 1);

    advance(15s);
    write({"bridge-control add br0 --ageing-time 0.25m"});
    write({"bridge-control del br0"});
    EXPECT_EQ(reach(1, raw_frame(bob, alice)), "023");
}

TEST_F(Bridge, AFullTableFloodsAndCountsUntilRoomIsFreed) {
    write({"bridge add br0 --no-stp --mac 02:00:00:00:00:01 --max-addresses 2"});
    reach(0, raw_frame(alice, bob));
    reach(1, raw_frame(bob, alice));
    EXPECT_EQ(reach(2, raw_frame(carol, alice)), "0");
    EXPECT_EQ(reach(0, raw_frame(alice, carol)), "123");
    EXPECT_EQ(tables.counters.unlearned(id_of("br0")), 1);
    EXPECT_EQ(writer.flush_stations("p1"), 1);
    reach(2, raw_frame(carol, alice));
    EXPECT_EQ(reach(0, raw_frame(alice, carol)), "2");
}

TEST_F(Bridge, AStaticAddressStaysWhereverItsFramesComeFrom) {
    reach(1, raw_frame(bob, alice));
    write({"bridge-address add br0 02:00:00:00:00:0b p2"});
    reach(3, raw_frame(bob, alice));
    EXPECT_EQ(reach(0, raw_frame(alice, bob)), "2");
    write({"bridge-address del br0 02:00:00:00:00:0b"});
    EXPECT_EQ(reach(0, raw_frame(alice, bob)), "123");
}

TEST_F(Bridge, WithASpanningTreePortsBlockUntilTheyAreGivenAState) {
    exchange.want(topic_of(PuntClass::bpdu), true);
    EXPECT_EQ(reach(0, raw_frame(alice, bridge_group_address)), "123");
    write({"bridge add br0 --mac 02:00:00:00:00:01"});
    EXPECT_EQ(learned(), 0);
    EXPECT_EQ(reach(0, raw_frame(alice, bob)), "");
    EXPECT_EQ(reach(0, raw_frame(alice, bridge_group_address)), "");
    EXPECT_THAT(punted_from(PuntClass::bpdu), ElementsAre("p0"));

    write({"bridge-port set p0 learning", "bridge-port set p1 forwarding",
           "bridge-port set p2 forwarding"});
    EXPECT_EQ(reach(0, raw_frame(alice, bob)), "");
    EXPECT_EQ(reach(1, raw_frame(bob, carol)), "2");
    write({"bridge-port set p0 forwarding"});
    EXPECT_EQ(reach(1, raw_frame(bob, alice)), "0");
    EXPECT_THAT(drops(), ElementsAre(Pair("p0 port_blocked", 2)));

    write({.changes = {{{Operation::put, BridgePort{"p0", PortState::forwarding, 1}}}}});
    EXPECT_EQ(reach(1, raw_frame(bob, alice)), "02");
}

TEST_F(Bridge, BpdusPassWhileTheControlIsNotRenewed) {
    write({"bridge add br0 --mac 02:00:00:00:00:01", "bridge-port set p0 forwarding",
           "bridge-port set p1 forwarding"});
    write({.changes = {{{Operation::put, BridgeControl{.bridge = "br0", .bpdu_patience = 3s}}}}});
    const Octets bpdu = raw_frame(alice, bridge_group_address);
    EXPECT_EQ(reach(0, bpdu), "");
    advance(3s);
    EXPECT_EQ(reach(0, bpdu), "1");
    EXPECT_EQ(reach(2, bpdu), "");
    exchange.want(topic_of(PuntClass::bpdu), true);
    EXPECT_EQ(reach(0, bpdu), "1");
    write({.changes = {{{Operation::put, BridgeControl{.bridge = "br0", .bpdu_patience = 3s}}}}});
    EXPECT_EQ(reach(0, bpdu), "");
}

TEST_F(Bridge, TheRoutersFramesLeaveABlockedPortButDoNotCrossIt) {
    write({"bridge-port set p1 blocking"});
    const Octets frame = raw_frame(own_mac, MacAddress::broadcast());
    for (const auto& [name, copies] : {std::pair{"br0", 0}, {"p1", 1}}) {
        const InterfaceState& output = *tables.interfaces.by_id(id_of(name));
        exchange.send({Errand::Kind::frame, output.id, output.serial}, frame);
        run();
        EXPECT_EQ(sent(1), std::vector(copies, frame));
        EXPECT_EQ(sent(2), std::vector(1 - copies, frame));
    }
}

TEST_F(Bridge, MembersOfSeveralOwnersAddUpAndRoutersGetAllIpMulticast) {
    const Octets frame = group_frame("239.1.1.1");
    EXPECT_EQ(reach(0, frame), "123");
    write({"bridge-member add p1 239.1.1.1"});
    Batch snooped{.owner = "control",
                  .changes = {change("bridge-member add p1 239.1.1.1 --protocol igmp"),
                              change("bridge-member add p2 239.1.1.1 --protocol igmp")}};
    write(snooped);
    EXPECT_EQ(reach(0, frame), "12");
    write({.owner = "control", .mark = true, .sweep = true});
    EXPECT_EQ(reach(0, frame), "1");

    write({"bridge-member add p3 *", "bridge-control add br0 --unknown-groups routers"});
    EXPECT_EQ(reach(0, frame), "13");
    EXPECT_EQ(reach(0, group_frame("239.129.1.1")), "3") << "it has the same Ethernet address";
    EXPECT_EQ(reach(0, group_frame("224.0.0.251")), "123");
    EXPECT_EQ(reach(0, raw_frame(alice, ethernet_group)), "123");
    write({"bridge-control add br0 --unknown-groups routers --flood-groups"});
    EXPECT_EQ(reach(0, frame), "123");
}

TEST_F(Bridge, FollowsThePapersRulesForEthernetGroups) {
    exchange.want(topic_of(PuntClass::group_report), true);
    const Octets report = raw_frame(ethernet_group, ethernet_group);
    EXPECT_EQ(reach(0, report), "");
    write({"bridge add br0 --no-stp --mac 02:00:00:00:00:01 --single-segment 07:00:00:00:00:00/8",
           "bridge-control add br0 --group-reports --unknown-groups discard"});
    EXPECT_EQ(reach(1, report), "");
    EXPECT_THAT(punted_from(PuntClass::group_report), ElementsAre("p1"));
    EXPECT_EQ(reach(0, raw_frame(alice, ethernet_group)), "");
    write({"bridge-member add p1 03:00:00:00:00:01", "bridge-member add p1 07:00:00:00:00:01"});
    EXPECT_EQ(reach(0, raw_frame(alice, ethernet_group)), "1");
    EXPECT_EQ(reach(0, raw_frame(alice, {{7, 0, 0, 0, 0, 1}})), "");
    EXPECT_EQ(reach(0, raw_frame(alice, {{1, 0x80, 0xc2, 0, 0, 0x0e}})), "");
    EXPECT_EQ(reach(0, raw_frame(alice, MacAddress::broadcast())), "123");
    EXPECT_THAT(drops(), ElementsAre(Pair("p0 bad_source_mac", 1), Pair("p0 no_ports", 1),
                                     Pair("p0 reserved_address", 1), Pair("p0 single_segment", 1)));
}

TEST_F(Bridge, SnoopingPuntsReportsAndCopiesQueries) {
    write({"bridge-member add p3 *", "bridge-control add br0 --snooping"});
    EXPECT_EQ(reach(0, igmp_frame(0x16, "239.1.1.1")), "3") << "with no subscriber";
    exchange.want(topic_of(PuntClass::snooped_report), true);
    exchange.want(topic_of(PuntClass::snooped_router), true);
    EXPECT_EQ(reach(0, igmp_frame(0x16, "239.1.1.1")), "");
    EXPECT_EQ(reach(1, igmp_frame(0x11, "239.1.1.1")), "023");
    EXPECT_EQ(reach(2, igmp_frame(0x77, "239.1.1.1")), "013");
    EXPECT_THAT(punted_from(PuntClass::snooped_report), ElementsAre("p0"));
    EXPECT_THAT(punted_from(PuntClass::snooped_router), ElementsAre("p1"));
}

TEST_F(Bridge, AFloodOfReportsLeavesRoomForBpdus) {
    config.punt_rate = 10;
    write({"bridge add br0 --mac 02:00:00:00:00:01", "bridge-port set p0 forwarding",
           "bridge-control add br0 --snooping"});
    exchange.want(topic_of(PuntClass::snooped_report), true);
    exchange.want(topic_of(PuntClass::bpdu), true);
    for (int i = 0; i < 100; ++i) {
        ports[0].push(igmp_frame(0x22, "224.0.0.22"));
    }
    reach(0, raw_frame(alice, bridge_group_address));
    EXPECT_THAT(punted_from(PuntClass::bpdu), ElementsAre("p0"));
    EXPECT_EQ(drops().at("p0 punt_rate_limit") + punted_from(PuntClass::snooped_report).size(),
              100);
}

TEST_F(Bridge, KeepsOtherVlansTagsAndTheOrderOfABurst) {
    write({"interface add p1.5 --parent p1 --vlan 5 --bridge br0"});
    std::vector<Octets> frames;
    std::vector<Octets> tagged;
    for (std::uint8_t i = 0; i < 200; ++i) {
        const Octets frame = raw_frame(alice, bob, i % 3 == 0 ? 1514 : 60, i);
        frames.push_back(i % 2 == 0 ? frame : with_tag(frame, 9));
        tagged.push_back(with_tag(frames.back(), 5));
        ports[0].push(frames.back());
    }
    write({"bridge-port set p1 blocking"});
    run();
    EXPECT_EQ(sent(1), tagged);
    EXPECT_EQ(sent(2), frames);
    EXPECT_EQ(sent(3), frames);
}

TEST_F(Bridge, PortsThatCanShareALargeFrameDo) {
    EXPECT_EQ(reach(0, raw_frame(alice, bob, 1514)), "123");
    EXPECT_EQ(ports[1].shared_sent, 1);
    write({"interface add p2 --port p2 --bridge br0 --mtu 1499"});
    EXPECT_EQ(reach(0, raw_frame(alice, bob, 1514)), "13");
    EXPECT_THAT(drops(), ElementsAre(Pair("p2 mtu_exceeded", 1)));
}

TEST_F(Bridge, WithNoBufferForCopiesTheOriginalStillLeaves) {
    std::vector<rte_mbuf*> hoard(pool.capacity() - 1);
    for (rte_mbuf*& buffer : hoard) {
        ASSERT_TRUE(pool.take({&buffer, 1}));
    }
    EXPECT_EQ(reach(0, raw_frame(alice, bob)), "2");
    EXPECT_THAT(drops(), ElementsAre(Pair("p1 no_buffer", 1), Pair("p3 no_buffer", 1)));
    pool.give_back(hoard);
}

TEST_F(Bridge, IsAnInputAndAnOutputOfRoutes) {
    write({"interface del p3", "interface add p3 --port p3", "bridge-member add p1 232.1.1.1",
           "mroute add * 232.1.1.1 --io-set --out br0,p3"});
    inject(3, datagram("10.0.3.2", "232.1.1.1", 1));
    inject(0, datagram("10.0.0.2", "232.1.1.1", 2));
    const std::vector<Octets> member = sent(1);
    ASSERT_THAT(numbers_in(member), ElementsAre(1, 2));
    EXPECT_EQ(load<MacAddress>(&member[0][6]), own_mac);
    EXPECT_EQ(datagram_in(member[0]).ttl, 63);
    EXPECT_EQ(datagram_in(member[1]).ttl, 64);
    EXPECT_THAT(numbers_in(sent(3)), ElementsAre(2));
    EXPECT_THAT(sent(2), IsEmpty());

    const Flow flow{address("10.0.3.2"), Group(address("232.1.1.1"))};
    EXPECT_THAT(explain(tables, {flow, "p3"})->copies.at(0).detail, HasSubstr("bridged to p1"));
    EXPECT_EQ(explain(tables, {flow, "p0"})->input, "br0");

    write({"mroute del * 232.1.1.1"});
    EXPECT_EQ(reach(0, group_frame("232.1.1.1")), "1");
    advance(config.miss_hold);
    EXPECT_THAT(drops(), IsEmpty()) << "a bridge that is not routed has no misses";
}

TEST_F(Bridge, APortsEntriesAndStationsGoWithIt) {
    reach(1, raw_frame(bob, alice));
    write({.owner = "control",
           .changes = {change("bridge-port set p1 forwarding"), change("bridge-member add p1 *"),
                       change("bridge-address add br0 02:00:00:00:00:0c p1"),
                       change("bridge-control add br0 --unknown-groups routers")}});
    EXPECT_EQ(refusal({"interface del p1", "interface add p1 --port p1 --bridge br0"}, true), "ok");
    EXPECT_EQ(reach(0, raw_frame(alice, bob)), "123");
    EXPECT_EQ(reach(0, raw_frame(alice, carol)), "123");
    EXPECT_EQ(reach(0, group_frame("239.1.1.1")), "");

    EXPECT_THAT(refusal({"interface del br0"}), HasSubstr("4 users"));
    write({.changes = {change("interface del br0")}, .atomic = true, .take_over = true});
    EXPECT_THAT(tables.select([](Claim) { return true; }), IsEmpty());
    writer.read([](const Tables&, const Owners& owners) {
        EXPECT_TRUE(std::ranges::none_of(owners.all(), &Owner::matters));
    });
}

TEST_F(Bridge, ASweepTakesPortsBeforeTheirBridge) {
    write({"interface add p1.5 --parent p1 --vlan 5 --bridge br0", "bridge-member add p1.5 *"});
    const BatchOutcome outcome = value_or_throw(writer.write({.mark = true, .sweep = true}, now));
    EXPECT_EQ(outcome.swept, 7);
    EXPECT_FALSE(tables.bridges.is_on(PortId{1}));
}

TEST_F(Bridge, RefusesEntriesThatDoNotSuitTheirInterfaces) {
    write({"interface add routed --parent p0 --vlan 2", "bridge add br1"});
    for (const auto& [command, fault] : std::initializer_list<std::pair<const char*, const char*>>{
             {"mroute add * 232.1.1.1 --in p0", R"(name "br0" in its place)"},
             {"interface add p0 --port p0", "cannot enter or leave a bridge"},
             {"interface add p0 --port p0 --bridge br0 --addresses 10.0.0.1/8", "not routed"},
             {"interface add v --parent p0 --vlan 3 --bridge routed", "not a bridge"},
             {"interface add v --parent br0 --vlan 3", "a tunnel or a bridge"},
             {"interface add t --tunnel gre --local 1.1.1.1 --remote 2.2.2.2 --bridge br0",
              "only a port or a VLAN"},
             {"bridge add br0 --mac 02:00:00:00:00:02", "another mac"},
             {"bridge add routed", "is no bridge"},
             {"bridge-port set routed forwarding", "not a bridge's port"},
             {"bridge-control add p0", "not a bridge"},
             {"bridge-member add br0 239.1.1.1", "not a bridge's port"},
             {"bridge-member add p0 224.0.0.5", "always goes to every port"},
             {"bridge-member add p0 01:80:c2:00:00:02", "not a group that bridges forward"},
             {"bridge-address add br1 02:00:00:00:00:0c p0", R"(not a port of "br1")"},
         }) {
        EXPECT_THAT(refusal({command}), HasSubstr(fault)) << command;
    }
}

TEST_F(Bridge, HasRoomFor64PortsAndThereIsRoomFor256) {
    Batch batch{.atomic = true};
    for (std::size_t i = port_count; i <= limits::bridge_ports; ++i) {
        batch.changes.push_back(
            change(fmt::format("interface add v{0} --parent p1 --vlan {0} --bridge br0", i)));
    }
    for (std::size_t i = 1; i <= limits::bridges; ++i) {
        batch.changes.push_back(change(fmt::format("bridge add br{}", i)));
    }
    for (const bool atomic : {true, false}) {
        batch.atomic = atomic;
        const auto failures = value_or_throw(writer.write(batch, now)).failures;
        ASSERT_EQ(failures.size(), 2);
        EXPECT_THAT(failures[0].error.message, HasSubstr(R"("v64": "br0" has 64 ports)"));
        EXPECT_THAT(failures[1].error.message, HasSubstr(R"("br256": the table of bridges)"));
    }
    ports[0].push(raw_frame(alice, bob));
    run();
    EXPECT_EQ(sent(1).size(), limits::bridge_ports - 3);
}

}  // namespace
}  // namespace ramify::test
