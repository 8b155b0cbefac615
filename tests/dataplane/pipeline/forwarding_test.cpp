#include "dataplane/pipeline/explain.hpp"
#include "tests/support/rig.hpp"

namespace ramify::test {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::IsEmpty;
using testing::SizeIs;

class Forwarding : public testing::Test, public Rig {
protected:
    Forwarding() { write({"mroute add 10.0.0.2 232.1.1.1 --in p0 --out p1,p2"}); }

    static Datagram packet(std::uint16_t number = 0, std::size_t length = 46) {
        return datagram("10.0.0.2", "232.1.1.1", number, length);
    }

    static Datagram with_ttl(std::uint8_t ttl) {
        Datagram made = packet(ttl);
        made.ttl = ttl;
        return made;
    }

    static Datagram with_options(Octets options, std::size_t length = 46) {
        Datagram made = packet(0, length);
        made.options = std::move(options);
        return made;
    }
};

TEST_F(Forwarding, EachOutputGetsOneCopyWithItsOwnAddressAndALowerTtl) {
    inject(0, packet());
    Datagram expected = packet();
    expected.ttl = 63;
    for (const std::size_t port : {1, 2}) {
        Octets frame = frame_of(expected);
        std::ranges::copy(mac_of_port(port).bytes, frame.begin() + 6);
        EXPECT_THAT(sent(port), ElementsAre(frame));
    }
    EXPECT_THAT(sent(0), IsEmpty());
    EXPECT_THAT(drops(), IsEmpty());
    EXPECT_EQ(tables.counters.route(route("10.0.0.2", "232.1.1.1")).bytes, 46);
}

TEST_F(Forwarding, EveryChecksumIsUpdatedAsIfItWereComputedAfresh) {
    for (unsigned number = 0; number <= 0xffff; ++number) {
        Datagram each = packet(number);
        inject(0, each);
        --each.ttl;
        const Octets frame = sent(1).at(0);
        ASSERT_EQ(Octets(frame.begin() + 14, frame.end()), each.serialise());
        sent(2);
    }
}

TEST_F(Forwarding, TtlOneIsDroppedUnderItsOwnNameAndTtlTwoLeavesAsOne) {
    for (const std::uint8_t ttl : {0, 1, 2}) {
        inject(0, with_ttl(ttl));
    }
    const auto frames = sent(1);
    ASSERT_THAT(frames, SizeIs(1));
    EXPECT_EQ(datagram_in(frames[0]).ttl, 1);
    EXPECT_THAT(sent(0), IsEmpty()) << "multicast gets no ICMP error";
    EXPECT_EQ(drops(), (Counts{{"p0 ttl_expired", 2}}));
}

TEST_F(Forwarding, APacketLeavesOnlyAboveBothThresholds) {
    write({"interface add p1 --port p1 --ttl-threshold 16",
           "mroute add 10.0.0.2 232.1.1.1 --in p0 --out p1:8,p2:32"});
    for (const std::uint8_t ttl : {16, 17, 32, 33}) {
        ports[0].push(frame_of(with_ttl(ttl)));
    }
    run();
    EXPECT_THAT(numbers_in(sent(1)), ElementsAre(17, 32, 33));
    EXPECT_THAT(numbers_in(sent(2)), ElementsAre(33));
    EXPECT_EQ(drops(), (Counts{{"p1 ttl_threshold", 1}, {"p2 ttl_threshold", 3}}));
}

TEST_F(Forwarding, TheMostSpecificRouteWins) {
    write({"mroute add * 232.1.1.1 --in p0 --out p2", "mroute add * 232.1.0.0/16 --in p0 --out p3",
           "mroute add * 224.0.0.0/4 --in p0"});
    inject(0, packet(1));
    inject(0, datagram("10.0.0.3", "232.1.1.1", 2));
    inject(0, datagram("10.0.0.2", "232.1.1.2", 3));
    inject(0, datagram("10.0.0.2", "232.2.1.1", 4));
    EXPECT_THAT(numbers_in(sent(1)), ElementsAre(1));
    EXPECT_THAT(numbers_in(sent(2)), ElementsAre(1, 2));
    EXPECT_THAT(numbers_in(sent(3)), ElementsAre(3));
    EXPECT_EQ(drops(), (Counts{{"p0 no_outputs", 1}}));
}

TEST_F(Forwarding, LinkLocalGroupsAreNeverRoutedButTheirNeighboursAre) {
    write({"mroute add * 224.0.0.0/4 --in p0 --out p1"});
    Datagram mdns = datagram("10.0.0.2", "224.0.0.251", 1);
    mdns.ttl = 255;
    inject(0, mdns);
    inject(0, datagram("10.0.0.2", "224.0.1.0", 2));
    inject(0, datagram("10.0.0.2", "225.0.0.251", 3));
    EXPECT_THAT(numbers_in(sent(1)), ElementsAre(2, 3));
    EXPECT_EQ(drops(), (Counts{{"p0 link_local_group", 1}}));
}

TEST_F(Forwarding, AnOffSubnetSourceNeedsAnRpfRouteAndTheDefaultServes) {
    write({"mroute add * 239.1.1.1 --rpf --out p0,p1"});
    inject(0, datagram("198.51.100.7", "239.1.1.1", 1));
    write({"rpf add 0.0.0.0/0 p0"});
    inject(0, datagram("198.51.100.7", "239.1.1.1", 2));
    write({"rpf add 198.51.100.0/24 p2"});
    inject(0, datagram("198.51.100.7", "239.1.1.1", 3));
    inject(2, datagram("198.51.100.7", "239.1.1.1", 4));
    EXPECT_THAT(numbers_in(sent(1)), ElementsAre(2, 4));
    EXPECT_THAT(numbers_in(sent(0)), ElementsAre(4));
    EXPECT_EQ(drops(), (Counts{{"p0 no_route_to_source", 1}, {"p0 wrong_input", 1}}));
    EXPECT_EQ(tables.counters.wrong_input(route("*", "239.1.1.1")), 2);
}

TEST_F(Forwarding, TheRpfCheckFollowsAChangedAddressOntoSlash31AndSlash32) {
    write({"mroute add * 239.1.1.1 --rpf --out p1",
           "interface add p1 --port p1 --addresses 192.0.2.9/32",
           "interface add p0 --port p0 --addresses 192.0.2.0/31"});
    inject(0, datagram("10.0.0.2", "239.1.1.1", 1));
    inject(0, datagram("192.0.2.1", "239.1.1.1", 2));
    EXPECT_THAT(numbers_in(sent(1)), ElementsAre(2));
    EXPECT_EQ(drops(), (Counts{{"p0 no_route_to_source", 1}}));
}

TEST_F(Forwarding, AnIoSetSendsToAllOtherMembers) {
    write({"mroute add * 239.1.1.1 --io-set --out p0,p1,p2"});
    for (const std::uint16_t port : {0, 1, 2, 3}) {
        inject(port, datagram("10.9.9.9", "239.1.1.1", port));
    }
    EXPECT_THAT(numbers_in(sent(0)), ElementsAre(1, 2));
    EXPECT_THAT(numbers_in(sent(1)), ElementsAre(0, 2));
    EXPECT_THAT(numbers_in(sent(2)), ElementsAre(0, 1));
    EXPECT_EQ(drops(), (Counts{{"p3 wrong_input", 1}}));
}

TEST_F(Forwarding, ABoundaryHoldsBothWaysWithTheLocalScopeWhateverTheFilterAllows) {
    write(
        {"interface add p1 --port p1 --boundaries 239.192.0.0/14 --group-filter allow:224.0.0.0/4",
         "mroute add * 239.0.0.0/8 --io-set --out p0,p1"});
    std::uint16_t number = 0;
    for (const auto* group : {"239.192.0.1", "239.255.0.1", "239.2.0.1"}) {
        inject(0, datagram("10.9.9.9", group, number));
        inject(1, datagram("10.9.9.9", group, number++));
    }
    EXPECT_THAT(numbers_in(sent(0)), ElementsAre(2));
    EXPECT_THAT(numbers_in(sent(1)), ElementsAre(2));
    EXPECT_EQ(drops(), (Counts{{"p1 boundary", 4}}));
}

TEST_F(Forwarding, TheFirstMatchingRuleDecidesSoSsdpCanPass) {
    write({"interface add p1 --port p1 --group-filter allow:239.255.255.250,deny:239.0.0.0/8",
           "mroute add * 224.0.0.0/4 --in p0 --out p1"});
    inject(0, datagram("10.0.0.2", "239.255.255.250", 1));
    inject(0, datagram("10.0.0.2", "239.255.255.251", 2));
    inject(0, datagram("10.0.0.2", "238.0.0.1", 3));
    EXPECT_THAT(numbers_in(sent(1)), ElementsAre(1, 3));
    EXPECT_EQ(drops(), (Counts{{"p1 group_filter", 1}}));
}

TEST_F(Forwarding, ARateLimitHoldsOnItsOwnInterfaceOnly) {
    write({"interface add p1 --port p1 --rate-limit 8M"});
    std::size_t limited = 0;
    for (int i = 0; i < 4000; ++i) {  // 32 Mbit/s for a second.
        inject(0, packet(i, 1000));
        advance(250us);
        limited += sent(1).size();
        ASSERT_THAT(sent(2), SizeIs(1));
    }
    EXPECT_NEAR(limited, 1000 + 50, 1) << "the rate, and 50 ms of burst";
    EXPECT_EQ(drops(), (Counts{{"p1 rate_limit", 4000 - limited}}));
}

TEST_F(Forwarding, APacketFromOneVlanLeavesTheSamePortOnceWithTheOthersTag) {
    write({"interface add a --parent p0 --vlan 10", "interface add b --parent p0 --vlan 4094",
           "mroute add 10.0.0.2 232.1.1.1 --in a --out b"});
    ports[0].push(frame_of(packet(1), 10));
    ports[0].push(frame_of(packet(2), 11));
    ports[0].push(frame_of(packet(3)));
    run();
    const auto frames = sent(0);
    ASSERT_THAT(numbers_in(frames), ElementsAre(1));
    EXPECT_THAT(Bytes(frames[0]).subspan(12, 6), ElementsAre(0x81, 0, 0x0f, 0xfe, 8, 0));
    EXPECT_EQ(drops(), (Counts{{"p0 unknown_vlan", 1}, {"p0 wrong_input", 1}}));
}

TEST_F(Forwarding, OneGroupReachesEveryInterfaceThatThereCanBe) {
    Batch batch;
    Mroute wide = std::get<Mroute>(change("mroute add 10.0.0.2 232.1.1.1 --in p0").entry);
    const std::size_t vlans = limits::interfaces - port_count;
    for (std::size_t id = 1; id <= vlans; ++id) {
        batch.changes.push_back(
            change(fmt::format("interface add v{0} --parent p1 --vlan {0}", id)));
        wide.outputs.push_back({fmt::format("v{}", id)});
    }
    batch.changes.push_back({{Operation::put, wide}});
    write(batch);
    for (const std::size_t length : {46, 1400}) {
        inject(0, packet(7, length));
        std::set<unsigned> tags;
        for (const Octets& frame : sent(1)) {
            ASSERT_EQ(datagram_in(frame).data, packet(7, length).data);
            ASSERT_TRUE(tags.insert((frame[14] * 256U) + frame[15]).second);
        }
        EXPECT_THAT(tags, SizeIs(vlans));
    }
    const auto outcome =
        writer.write({.changes = {change("interface add x --parent p2 --vlan 1")}}, now);
    EXPECT_EQ(outcome->failures.at(0).error.code, ErrorCode::full);
}

// RFC 791, appendix A, example 2: 452 bytes of data over a link that carries 280.
TEST_F(Forwarding, FragmentsAreThoseOfTheRfcsExample) {
    write({"interface add p1 --port p1 --mtu 280"});
    inject(0, packet(111, 472));
    const auto frames = sent(1);
    ASSERT_THAT(frames, SizeIs(2));
    const Datagram first = datagram_in(frames[0]);
    const Datagram second = datagram_in(frames[1]);
    EXPECT_EQ(std::tuple(first.length(), first.flags, first.offset), std::tuple(276, 1, 0));
    EXPECT_EQ(std::tuple(second.length(), second.flags, second.offset), std::tuple(216, 0, 32 * 8));
    EXPECT_THAT(sent(2), SizeIs(1));
}

TEST_F(Forwarding, AnOversizePacketWithDfIsDroppedOnThatOutputOnly) {
    write({"interface add p1 --port p1 --mtu 1400"});
    for (const std::uint16_t length : {1400, 1401}) {
        Datagram large = packet(length, length);
        large.flags = Datagram::dont_fragment;
        inject(0, large);
    }
    EXPECT_THAT(numbers_in(sent(1)), ElementsAre(1400));
    EXPECT_THAT(numbers_in(sent(2)), ElementsAre(1400, 1401));
    EXPECT_EQ(drops(), (Counts{{"p1 mtu_exceeded", 1}}));
}

TEST_F(Forwarding, EachOutputRecordsItsOwnAddressAndTheTime) {
    inject(0, with_options({7, 7, 4, 0, 0, 0, 0, 1, 68, 8, 5, 0, 0, 0, 0, 0}));
    EXPECT_THAT(datagram_in(sent(1).at(0)).options,
                ElementsAre(7, 7, 8, 10, 0, 1, 1, 1, 68, 8, 9, 0, 1, 2, 3, 4));
    EXPECT_THAT(datagram_in(sent(2).at(0)).options,
                ElementsAre(7, 7, 8, 10, 0, 2, 1, 1, 68, 8, 9, 0, 1, 2, 3, 4));
}

TEST_F(Forwarding, LaterFragmentsCarryOnlyTheCopiedOptions) {
    write({"interface add p1 --port p1 --mtu 100"});
    inject(0, with_options({30, 4, 9, 9, 148, 4, 0, 0}, 120));
    const auto frames = sent(1);
    ASSERT_THAT(frames, SizeIs(2));
    EXPECT_THAT(datagram_in(frames[0]).options, ElementsAre(30, 4, 9, 9, 148, 4, 0, 0));
    EXPECT_THAT(datagram_in(frames[1]).options, ElementsAre(148, 4, 0, 0));
}

TEST_F(Forwarding, EachFaultOfAHeaderHasItsName) {
    const auto damaged = [&](std::size_t at, std::uint8_t value) {
        Octets frame = frame_of(packet());
        frame[at] = value;
        ports[0].push(frame);
    };
    damaged(0, 2);      // Another station's address.
    damaged(12, 0x86);  // Another type.
    damaged(14, 0x65);  // Version.
    damaged(14, 0x44);  // Header length.
    damaged(17, 19);    // Total length.
    damaged(17, 47);
    damaged(19, 1);  // Identification, against the checksum.
    inject(0, with_options({7, 9, 4, 0}));
    inject(0, with_options({137, 3, 4, 0}));
    inject(0, datagram("127.0.0.1", "232.1.1.1"));
    inject(0, datagram("169.254.1.1", "232.1.1.1"));
    inject(0, datagram("10.0.0.2", "10.0.1.2"));
    EXPECT_THAT(sent(1), IsEmpty());
    EXPECT_EQ(drops(), (Counts{{"p0 other_host", 1},
                               {"p0 other_protocol", 1},
                               {"p0 bad_header", 3},
                               {"p0 truncated", 1},
                               {"p0 bad_checksum", 1},
                               {"p0 bad_option", 1},
                               {"p0 strict_source_route", 1},
                               {"p0 martian_source", 2},
                               {"p0 no_unicast_route", 1}}));
}

TEST_F(Forwarding, ALinkThatIsDownIsCountedAndExplained) {
    ports[1].set_link(false);
    inject(0, packet());
    EXPECT_EQ(drops(), (Counts{{"p1 link_down", 1}}));
    const auto answer = explain(tables, {{packet().source, Group(packet().destination)}});
    EXPECT_EQ(answer->input, "p0");
    EXPECT_EQ(answer->copies.at(0).detail, "the link of fake is down");
    EXPECT_EQ(answer->copies.at(1).detail, "with a TTL of 63");
}

}  // namespace
}  // namespace ramify::test
