#include <numeric>
#include <random>
#include <set>

#include "tests/support/rig.hpp"

namespace ramify::test {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::IsEmpty;
using testing::SizeIs;

constexpr std::string_view the_route = "mroute add 10.0.0.2 232.1.1.1 --in p0 --out p1";

std::vector<int> up_to(int count) {
    std::vector<int> numbers(count);
    std::iota(numbers.begin(), numbers.end(), 0);
    return numbers;
}

class Misses : public testing::Test, public Rig {
protected:
    Misses() : Rig({.miss_flows = 512, .miss_rate = 1000, .punt_rate = 100}) {
        for (std::size_t topic = 0; topic < topics; ++topic) {
            exchange.want(static_cast<Topic>(topic), true);
        }
    }

    void push_flow(std::uint16_t first, std::uint16_t end) {
        for (std::uint16_t number = first; number < end; ++number) {
            ports[0].push(frame_of(datagram("10.0.0.2", "232.1.1.1", number)));
        }
    }

    /// One packet each of `count` flows that never get a route.
    void flood(std::size_t port, std::size_t count, bool forge_sources) {
        Datagram packet = datagram("10.6.6.6", "233.0.0.0");
        for (std::size_t i = 0; i < count; ++i) {
            packet.destination = Address(0xe900'0000 + ++flood_flows_);
            packet.source = forge_sources ? Address(0x0b00'0000 + flood_flows_) : packet.source;
            ports[port].push(frame_of(packet));
        }
        run();
    }

    std::uint64_t held() const { return tables.counters.of_worker(0).held.get(); }

    static Datagram control(std::uint8_t protocol, std::string_view group) {
        Datagram packet = datagram("0.0.0.0", group);
        packet.protocol = protocol;
        packet.ttl = 1;
        return packet;
    }

private:
    std::uint32_t flood_flows_ = 0;
};

TEST_F(Misses, AFlowIsReportedOnceAndItsFirstPacketsLeaveInOrderWithTheRoute) {
    push_flow(0, 200);
    run();
    const auto misses = reports(Topic::miss);
    ASSERT_THAT(misses, SizeIs(1));
    EXPECT_EQ(misses[0].interface, "p0");
    EXPECT_EQ(misses[0].flow, (Flow{address("10.0.0.2"), Group(address("232.1.1.1"))}));
    EXPECT_EQ(held(), 200);

    write({the_route});
    run();
    EXPECT_EQ(numbers_in(sent(1)), up_to(200));
    EXPECT_EQ(tables.counters.route(route("10.0.0.2", "232.1.1.1")).packets, 200);
    EXPECT_EQ(held(), 0);
    EXPECT_THAT(drops(), IsEmpty());
}

TEST_F(Misses, ANewPacketDoesNotOvertakeThoseThatTheSearchHasYetToReach) {
    flood(2, 400, true);
    push_flow(0, 3);
    run();
    write({the_route});
    push_flow(3, 6);
    run();
    EXPECT_EQ(numbers_in(sent(1)), up_to(6));
}

TEST_F(Misses, NorInTheMiddleOfABatch) {
    push_flow(0, 3);
    run();
    tables.begin_changes();
    run();
    tables.put(change(the_route).entry, {}, now);
    push_flow(3, 6);
    run();
    tables.publish({}, now);
    run();
    EXPECT_EQ(numbers_in(sent(1)), up_to(6));
}

TEST_F(Misses, AWildcardRouteReleasesThemAndChecksEachOnesInput) {
    inject(2, datagram("10.0.0.2", "232.1.1.1", 9));
    push_flow(0, 2);
    run();
    write({"mroute add * 232.0.0.0/8 --rpf --out p1"});
    run();
    EXPECT_EQ(numbers_in(sent(1)), up_to(2));
    EXPECT_EQ(drops(), (Counts{{"p2 wrong_input", 1}}));
}

TEST_F(Misses, AFlowThatGetsNoRouteIsGivenUpAndReportedAgain) {
    push_flow(0, 2);
    run();
    advance(config.miss_hold - 1ms);
    EXPECT_EQ(held(), 2);
    advance(1ms);
    EXPECT_EQ(drops(), (Counts{{"p0 no_route", 2}}));
    push_flow(2, 3);
    run();
    EXPECT_THAT(reports(Topic::miss), SizeIs(2));
    write({the_route});
    run();
    EXPECT_THAT(numbers_in(sent(1)), ElementsAre(2));
}

TEST_F(Misses, GreedyFlowsLeaveEachOtherFlowItsFirstPackets) {
    for (int flow = 0; flow < 10; ++flow) {
        for (int i = 0; i < 300; ++i) {
            ports[0].push(frame_of(datagram("10.0.0.9", fmt::format("233.0.0.{}", flow))));
        }
    }
    push_flow(0, 10);
    run();
    EXPECT_EQ(held(), (11 * limits::held_for_sure) + limits::held_surplus);
    write({the_route});
    run();
    EXPECT_EQ(numbers_in(sent(1)), up_to(limits::held_for_sure));

    advance(config.miss_hold);
    write({"mroute del 10.0.0.2 232.1.1.1"});
    push_flow(0, 300);
    run();
    EXPECT_EQ(held(), limits::held_per_flow) << "the surplus has come back";
}

TEST_F(Misses, AFloodIsBoundedAndStarvesNeitherKnownFlowsNorProtocolPackets) {
    write({the_route});
    for (std::uint16_t round = 0; round < 100; ++round) {
        push_flow(round, round + 1);
        ports[0].push(frame_of(control(ipv4::protocol_igmp, "239.9.9.9")));
        flood(0, 500, true);
        ASSERT_THAT(numbers_in(sent(1)), ElementsAre(round));
        ASSERT_LE(pool.in_use(), config.miss_flows);
        advance(10ms);
    }
    EXPECT_THAT(reports(topic_of(PuntClass::igmp)), SizeIs(100));
    const std::size_t reported = reports(Topic::miss).size();
    EXPECT_NEAR(reported, 990 + 200, 1) << "the rate, and 200 ms of burst";
    EXPECT_EQ(drops(), (Counts{{"p0 miss_rate_limit", 50'000 - reported},
                               {"p0 miss_queue_full", reported - config.miss_flows}}));
}

TEST_F(Misses, ANewFlowGetsThroughAFloodFromAnotherSourceOrInterface) {
    for (int round = 0; round < 100; ++round) {
        advance(10ms);
        flood(0, 300, false);
        flood(2, 300, true);
    }
    push_flow(0, 1);
    run();
    flood(0, 300, false);
    write({the_route});
    run();
    EXPECT_THAT(numbers_in(sent(1)), ElementsAre(0));
}

TEST_F(Misses, OneSourcesFloodDoesNotCutAnotherFlowsWaitShort) {
    push_flow(0, 1);
    for (int round = 0; round < 190; ++round) {
        flood(0, 10, false);
        advance(10ms);
    }
    inject(0, datagram("10.0.0.3", "232.2.2.2"));
    ASSERT_GT(drops().at("p0 miss_queue_full"), 0);
    write({the_route});
    run();
    EXPECT_THAT(numbers_in(sent(1)), ElementsAre(0));
}

TEST_F(Misses, PacketsOfADeletedInterfaceDoNotPassForItsSuccessors) {
    write({"interface add old --parent p0 --vlan 5"});
    const InterfaceId id = id_of("old");
    ports[0].push(frame_of(datagram("10.0.0.2", "232.1.1.1"), 5));
    run();
    write({"interface del old"});
    write({"interface add new --parent p0 --vlan 6", "mroute add * 232.1.1.1 --in new --out p1"});
    ASSERT_EQ(id_of("new"), id);
    run();
    EXPECT_THAT(sent(1), IsEmpty());
    EXPECT_EQ(drops(), (Counts{{" no_interface", 1}}));
}

TEST_F(Misses, EachPuntClassAndInterfaceHasItsOwnRate) {
    for (int i = 0; i < 100; ++i) {
        inject(0, control(ipv4::protocol_udp, "224.0.0.251"));
    }
    inject(0, control(ipv4::protocol_ospf, "224.0.0.5"));
    inject(1, control(ipv4::protocol_udp, "224.0.0.251"));
    EXPECT_THAT(reports(topic_of(PuntClass::link_local)), SizeIs(20 + 1));
    EXPECT_EQ(reports(topic_of(PuntClass::ospf)).at(0).frame,
              frame_of(control(ipv4::protocol_ospf, "224.0.0.5")));
    EXPECT_EQ(drops(), (Counts{{"p0 punt_rate_limit", 80}}));
}

TEST_F(Misses, AFullRingLosesItsOwnClassAndSaysSo) {
    Datagram large = control(ipv4::protocol_pim, "224.0.0.13");
    large.data.resize(8000);
    for (int i = 0; i < 50; ++i) {
        inject(0, large);
        advance(1s);
    }
    inject(0, control(ipv4::protocol_igmp, "224.0.0.22"));
    const std::size_t lost = 50 - reports(topic_of(PuntClass::pim)).size();
    EXPECT_GT(lost, 0);
    EXPECT_EQ(exchange.mailboxes[0].lost[index_of(PuntClass::pim)], lost);
    EXPECT_EQ(drops(), (Counts{{"p0 punt_queue_full", lost}}));
    EXPECT_THAT(reports(topic_of(PuntClass::igmp)), SizeIs(1));
}

TEST_F(Misses, AWrongInputIsReportedOnceASecond) {
    write({the_route});
    for (int i = 0; i < 25; ++i) {
        inject(2, datagram("10.0.0.2", "232.1.1.1"));
        advance(100ms);
    }
    const auto wrong = reports(Topic::wrong_input);
    ASSERT_THAT(wrong, SizeIs(3));
    EXPECT_EQ(wrong[0].interface, "p2");
}

TEST_F(Misses, NoFlowsWrongInputHidesAnothersForLong) {
    write({"mroute add * 233.0.0.0/8 --in p0"});
    std::set<Flow> told;
    for (int second = 0; second < 4; ++second) {
        std::mt19937 random(1);  // The same flows each second. Some of them collide.
        for (int flow = 0; flow < 2000; ++flow) {
            Datagram packet = datagram("10.0.0.2", "233.0.0.0");
            packet.source = Address(0x0b00'0000 + (random() % 0x100'0000));
            inject(2, packet);
        }
        for (const Report& report : reports(Topic::wrong_input)) {
            told.insert(report.flow);
        }
        advance(1s);
    }
    EXPECT_THAT(told, SizeIs(2000));
}

class OthersMiss : public Misses {
protected:
    OthersMiss() { set("p1,p2"); }

    void set(std::string_view members, std::string_view flag = "--others-miss") {
        write({fmt::format("mroute add * 232.1.1.1 --io-set {} --out {}", flag, members)});
    }
    void send(std::size_t port, std::uint16_t number) {
        inject(port, datagram("10.0.0.2", "232.1.1.1", number));
    }
};

TEST_F(OthersMiss, APacketFromOutsideWaitsUntilTheSetGrowsAndIsNotOvertaken) {
    push_flow(0, 10);
    run();
    ASSERT_EQ(held(), 10);
    EXPECT_EQ(reports(Topic::miss).at(0).interface, "p0");
    flood(3, 400, true);
    set("p0,p1");
    push_flow(10, 12);
    run();
    EXPECT_EQ(numbers_in(sent(1)), up_to(12));
    EXPECT_THAT(reports(Topic::wrong_input), IsEmpty());
    EXPECT_EQ(tables.counters.wrong_input(route("*", "232.1.1.1")), 0);
}

TEST_F(OthersMiss, PacketsFromInsidePassAtOnceAndTheHeldOnesKeepTheirDeadline) {
    send(0, 1);
    advance(config.miss_hold - 1ms);
    send(2, 2);
    tables.begin_changes();  // So each accepted packet is checked against the waiting flows.
    send(2, 3);
    tables.publish({}, now);
    set("p1,p2,p3");
    send(2, 4);
    EXPECT_THAT(numbers_in(sent(1)), ElementsAre(2, 3, 4));
    EXPECT_EQ(held(), 1);
    EXPECT_THAT(reports(Topic::miss), SizeIs(1));
    advance(1ms);
    EXPECT_EQ(drops(), (Counts{{"p0 no_route", 1}}));
}

TEST_F(OthersMiss, OnlyTheInputThatJoinsTheSetIsReleased) {
    for (std::uint16_t number = 0; number < 12; ++number) {
        send(number % 2 == 0 ? 0 : 3, number);
    }
    set("p1,p3");
    run();
    EXPECT_THAT(numbers_in(sent(1)), ElementsAre(1, 3, 5, 7, 9, 11));
    EXPECT_EQ(held(), 6);
    write({the_route});
    run();
    EXPECT_THAT(numbers_in(sent(1)), ElementsAre(0, 2, 4, 6, 8, 10));
    EXPECT_THAT(reports(Topic::miss), SizeIs(1));

    for (int flow = 0; flow < 10; ++flow) {
        for (int i = 0; i < 300; ++i) {
            ports[0].push(frame_of(datagram("10.0.0.9", fmt::format("233.0.0.{}", flow))));
        }
    }
    run();
    EXPECT_EQ(held(), (10 * limits::held_for_sure) + limits::held_surplus) << "no room was lost";
}

TEST_F(OthersMiss, WithoutTheFlagTheHeldPacketsAreWrongInputs) {
    send(0, 1);
    set("p1,p2", "");
    run();
    EXPECT_EQ(drops(), (Counts{{"p0 wrong_input", 1}}));
    EXPECT_EQ(held(), 0);
}

TEST(Unwanted, EachFlowIsReportedAtItsFirstPacketAndThenOnceASecond) {
    Rig rig({.miss_rate = 1'000'000});
    rig.exchange.want(Topic::unwanted, true);
    rig.write({"mroute add * 232.0.0.0/8 --in p0"});
    constexpr std::size_t flows = 3000;  // Enough that some would share a bit of a 16-bit hash.
    for (const std::size_t expected : {flows, std::size_t{0}}) {
        for (std::size_t i = 0; i < flows; ++i) {
            rig.inject(0, datagram("10.0.0.2", fmt::format("232.1.{}.{}", i / 256, i % 256)));
        }
        EXPECT_EQ(rig.reports(Topic::unwanted).size(), expected);
    }
    rig.advance(std::chrono::seconds(1));
    rig.inject(0, datagram("10.0.0.2", "232.1.0.0"));
    EXPECT_EQ(rig.reports(Topic::unwanted).at(0).flow.group.to_string(), "232.1.0.0");
}

TEST(Unwanted, AFloodOfThemLeavesMissesTheirRate) {
    Rig rig({.miss_rate = 100});
    rig.exchange.want(Topic::unwanted, true);
    rig.exchange.want(Topic::miss, true);
    rig.write({"mroute add * 232.0.0.0/8 --in p0"});
    for (int i = 0; i < 200; ++i) {
        rig.inject(0, datagram("10.0.0.2", fmt::format("232.1.1.{}", i)));
    }
    rig.inject(0, datagram("10.0.0.2", "239.1.1.1"));
    EXPECT_EQ(rig.reports(Topic::unwanted).size(), 20);
    EXPECT_EQ(rig.reports(Topic::miss).size(), 1);
}

}  // namespace
}  // namespace ramify::test
