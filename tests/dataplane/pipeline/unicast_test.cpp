// What the differential test cannot see: waiting, order, limits and the spread over next hops.
#include "tests/support/rig.hpp"

namespace ramify::test {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::IsEmpty;

class Unicast : public testing::Test, public Rig {
protected:
    Unicast() {
        exchange.want(Topic::neighbor_wanted, true);
        write({"route add 10.0.0.0/8 --via p1"});
    }

    void send(std::uint16_t number, std::string_view to = "10.0.1.2") {
        inject(0, datagram("10.0.0.2", to, number));
    }
    void resolve() { write({"neighbor add p1 10.0.1.2 02:00:00:00:00:07"}); }
    void add_twin(const std::string& name) {
        write({.changes = {{{Operation::put, HostInterface{name}}}}});
    }

    std::vector<std::string> wanted() {
        std::vector<std::string> all;
        for (const Report& report : reports(Topic::neighbor_wanted)) {
            all.push_back(fmt::format("{} {}", report.interface, report.flow.source));
        }
        return all;
    }
};

TEST_F(Unicast, PacketsWaitForTheirNeighbourWhichIsAskedForOnce) {
    for (const int number : {1, 2, 3}) {
        send(number);
    }
    EXPECT_THAT(wanted(), ElementsAre("p1 10.0.1.2"));
    EXPECT_THAT(sent(1), IsEmpty());
    resolve();
    send(4);
    EXPECT_THAT(numbers_in(sent(1)), ElementsAre(1, 2, 3, 4));
    EXPECT_THAT(drops(), IsEmpty());
}

TEST_F(Unicast, APacketThatMeetsTheNewNeighbourFirstDoesNotOvertake) {
    send(1);
    tables.begin_changes();
    run();  // The worker looks, in the middle of the batch, and finds nothing yet.
    tables.put(change("neighbor add p1 10.0.1.2 02:00:00:00:00:07").entry, {}, now);
    send(2);
    tables.publish({}, now);
    EXPECT_THAT(numbers_in(sent(1)), ElementsAre(1, 2));
}

TEST_F(Unicast, APacketThatWaitedInVainGoesToLinuxAsItCame) {
    add_twin("p0");
    add_twin("p1");
    send(1);
    advance(config.miss_hold);
    EXPECT_EQ(drops(), (Counts{{"p1 no_neighbor", 1}}));
    EXPECT_EQ(reports(topic_of(PuntClass::undeliverable)).at(0).frame,
              frame_of(datagram("10.0.0.2", "10.0.1.2", 1)));
    send(2);
    EXPECT_EQ(wanted().size(), 2);
}

TEST_F(Unicast, AScanOfASubnetTakesBoundedMemoryAndLeavesRoomForANewNeighbour) {
    for (int host = 0; host < 1000; ++host) {
        send(0, fmt::format("10.9.{}.{}", host / 250, 1 + (host % 250)));
    }
    EXPECT_EQ(pool.in_use(), limits::awaited_neighbors);
    for (int i = 0; i < 4000; ++i) {
        send(0, fmt::format("10.8.0.{}", 1 + (i % 40)));
        ASSERT_LE(pool.in_use(), limits::held_for_neighbors);
    }
    for (int number = 0; number < 100; ++number) {
        send(number);
    }
    resolve();
    run();
    EXPECT_EQ(sent(1).size(), limits::held_per_neighbor);
    advance(config.miss_hold);
    Counts counts = drops();
    EXPECT_EQ(counts["p1 no_neighbor"] + counts["p1 neighbor_queue_full"],
              5100 - limits::held_per_neighbor);
}

TEST_F(Unicast, WaitingPacketsDoNotLeaveByAnInterfaceThatTookTheirOutputsPlace) {
    send(1);
    write({"route del 10.0.0.0/8", "interface del p1"});
    write({"interface add p1 --port p1"});
    resolve();
    run();
    EXPECT_THAT(sent(1), IsEmpty());
    EXPECT_EQ(drops(), (Counts{{" no_interface", 1}}));
}

TEST_F(Unicast, ANeighbourInUseIsToBeConfirmedEveryThirtySeconds) {
    resolve();
    for (int second = 0; second < 70; ++second) {
        send(second);
        advance(1s);
    }
    advance(100s);
    EXPECT_THAT(wanted(), ElementsAre("p1 10.0.1.2", "p1 10.0.1.2"));
}

TEST_F(Unicast, FlowsSpreadOverNextHopsByWeightAndAvoidALinkThatIsDown) {
    write({"route add 20.0.0.0/8 --via p1:10.0.1.2,p2:10.0.2.2,p2:10.0.2.2",
           "neighbor add p2 10.0.2.2 02:00:00:00:00:08"});
    resolve();
    const auto send_all = [&] {
        for (int flow = 0; flow < 900; ++flow) {
            send(flow, fmt::format("20.0.{}.{}", flow / 250, flow % 250));
        }
    };
    send_all();
    const std::vector<int> first = numbers_in(sent(1));
    EXPECT_NEAR(first.size(), 300, 50);
    send_all();
    EXPECT_EQ(numbers_in(sent(1)), first);
    ports[2].set_link(false);
    send_all();
    EXPECT_EQ(sent(1).size(), 900);
}

TEST_F(Unicast, ATwinTakesEveryPuntButIgmpAndErrorsHaveTheirOwnRate) {
    add_twin("p0");
    Datagram expiring = datagram("10.0.0.2", "10.0.1.2");
    expiring.ttl = 1;
    for (int i = 0; i < 2500; ++i) {
        inject(0, expiring);
    }
    send(1, "10.0.0.1");
    Datagram igmp = datagram("10.0.0.2", "10.0.0.1");
    igmp.protocol = ipv4::protocol_igmp;
    inject(0, igmp);
    EXPECT_EQ(reports(topic_of(PuntClass::undeliverable)).size(), config.punt_rate / 5);
    EXPECT_EQ(reports(topic_of(PuntClass::local)).size(), 1);
    EXPECT_EQ(drops(), (Counts{{"p0 ttl_expired", 2500}, {"p0 no_subscriber", 1}}));
}

TEST_F(Unicast, TheRoutersOwnPacketIsRoutedKeepsItsTtlAndWaits) {
    const Datagram packet = datagram("10.0.1.1", "10.0.1.2", 5);
    ASSERT_TRUE(exchange.send({Errand::Kind::routed}, packet.serialise()));
    run();
    EXPECT_THAT(wanted(), ElementsAre("p1 10.0.1.2"));
    resolve();
    run();
    EXPECT_EQ(datagram_in(sent(1).at(0)).serialise(), packet.serialise());
}

}  // namespace
}  // namespace ramify::test
