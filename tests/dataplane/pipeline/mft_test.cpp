// What the differential test cannot see of the MFT: waiting, order, limits and exact checksums.
#include "common/reunite_wire.hpp"
#include "tests/support/rig.hpp"

namespace ramify::test {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

class Mft : public testing::Test, public Rig {
protected:
    Mft() : Rig({.max_mft_entries = 5000}) {
        exchange.want(Topic::neighbor_wanted, true);
        write({"route add 10.0.1.0/24 --via p1", "route add 20.0.0.0/8 --via p2:10.0.2.2",
               "route add 30.0.0.0/8 --via p3:10.0.3.2",
               "neighbor add p2 10.0.2.2 02:00:00:00:00:02",
               "neighbor add p3 10.0.3.2 02:00:00:00:00:03",
               "mft add 10.0.0.2:5000 20.0.0.1:6000 --receivers 30.0.0.1:7000"});
    }

    static Datagram packet(std::uint16_t number, const Octets& payload = Octets(18),
                           std::string_view to = "20.0.0.1:6000") {
        Datagram made = udp_datagram(endpoint("10.0.0.2:5000"), endpoint(to), payload);
        made.identification = number;
        return made;
    }

    static Octets piece(std::uint32_t sequence) {
        Octets payload(reunite_wire::DataHeader::size + 10);
        ByteWriter writer(payload);
        reunite_wire::DataHeader{.sequence = sequence, .length = 10}.write(writer);
        return payload;
    }

    static Change gateway(int destination_port, int group_port) {
        return change(
            fmt::format("mft add 10.0.0.2:5000 10.0.0.1:{} --gateway 239.1.1.1:{} --out p1",
                        destination_port, group_port));
    }
};

TEST_F(Mft, EveryChecksumIsAdjustedAndOnlyAnAbsentOneIsZero) {
    write({"mft add 10.0.0.2:5000 20.0.0.1:6001 --receivers 30.0.0.1:7000@10.0.3.1"});
    for (const std::string_view to : {"20.0.0.1:6000", "20.0.0.1:6001"}) {
        for (unsigned word = 0; word <= 0xffff; ++word) {
            const Octets payload{static_cast<std::uint8_t>(word >> 8U),
                                 static_cast<std::uint8_t>(word)};
            inject(0, packet(word, payload, to));
            ASSERT_EQ(sent(2).size(), 1);
            const Octets frame = sent(3).at(0);
            const Datagram copy = datagram_in(frame);
            ASSERT_EQ(copy.data,
                      udp_datagram({copy.source, 5000}, endpoint("30.0.0.1:7000"), payload).data);
            ASSERT_EQ(Octets(frame.begin() + 14, frame.end()), copy.serialise());
        }
        Datagram unchecked = packet(0, {}, to);
        unchecked.data[6] = unchecked.data[7] = 0;
        inject(0, unchecked);
        EXPECT_THAT(datagram_in(sent(3).at(0)).data,
                    ElementsAre(0x13, 0x88, 0x1b, 0x58, 0, 8, 0, 0));
        sent(2);
    }
}

TEST_F(Mft, CopiesWaitForTheirNeighbourAndAreNotOvertaken) {
    write({"mft add 10.0.0.2:5000 20.0.0.1:6000 --receivers 10.0.1.2:7000,30.0.0.1:7000"});
    inject(0, packet(1));
    inject(0, packet(2));
    EXPECT_EQ(reports(Topic::neighbor_wanted).size(), 1);
    EXPECT_THAT(numbers_in(sent(3)), ElementsAre(1, 2));
    tables.begin_changes();
    run();
    tables.put(change("neighbor add p1 10.0.1.2 02:00:00:00:00:01").entry, {}, now);
    inject(0, packet(3));
    inject(0, packet(4));
    tables.publish({}, now);
    EXPECT_THAT(numbers_in(sent(1)), ElementsAre(1, 2, 3, 4));
    const MftRow& row = *tables.mft.records().front().row;
    EXPECT_NE(row.legs()[0].next_hop, NeighborId{}) << "it is on the fast path now";
}

TEST_F(Mft, NeighboursThatGetCopiesAreToBeConfirmed) {
    for (int second = 0; second < 70; ++second) {
        inject(0, packet(second));
        advance(1s);
    }
    advance(100s);
    EXPECT_EQ(reports(Topic::neighbor_wanted).size(), 2 * 2);
}

TEST_F(Mft, ANeighboursIdIsUsedAgainWithoutMisleadingARow) {
    inject(0, packet(1));
    Batch batch{.changes = {change("neighbor del p3 10.0.3.2")}};
    for (std::uint32_t host = 0; host < NeighborTable::id_end - 2; ++host) {
        batch.changes.push_back(
            {{Operation::put, Neighbor{{"p1", Address(0x0b00'0000 + host)}, mac_of_port(7)}}});
    }
    write(batch);
    inject(0, packet(2));
    EXPECT_THAT(sent(1), IsEmpty());
    // No id is left for it.
    write({"neighbor add p3 10.0.3.2 02:00:00:00:00:03"});
    inject(0, packet(3));
    EXPECT_THAT(numbers_in(sent(3)), ElementsAre(1, 2, 3));
}

TEST_F(Mft, AnEntryWithTheMostReceiversServesThemAllInOrder) {
    MftEntry entry{{endpoint("10.0.0.2:5000"), endpoint("20.0.0.1:6000")}};
    for (std::uint32_t i = 0; i < limits::mft_receivers; ++i) {
        entry.receivers.push_back({{Address((i % 4 == 0 ? 0x1e00'0100 : 0x1400'0100) + i), 7000}});
    }
    write({.changes = {{{Operation::put, entry}}}});
    for (const int number : {1, 2, 3}) {
        ports[0].push(frame_of(packet(number, Octets(number == 2 ? 1200 : 18, 7))));
    }
    run();
    std::map<Address, std::vector<int>> heard;
    for (const int port : {2, 3}) {
        for (const Octets& frame : sent(port)) {
            heard[datagram_in(frame).destination].push_back(datagram_in(frame).identification);
        }
    }
    EXPECT_THAT(heard, testing::Each(testing::Pair(testing::_, ElementsAre(1, 2, 3))));
    EXPECT_EQ(heard.size(), limits::mft_receivers + 1);
    EXPECT_EQ(ports[2].chains_sent, (limits::mft_receivers * 3 / 4) + 1);
}

TEST_F(Mft, ACopyWithNoBufferIsCountedAndThePacketGoesOn) {
    std::vector<rte_mbuf*> hoard;
    while (rte_mbuf* buffer = pool.allocate(1)) {
        hoard.push_back(buffer);
    }
    rte_pktmbuf_free(hoard.back());
    inject(0, packet(1));
    rte_pktmbuf_free_bulk(hoard.data(), hoard.size() - 1);
    EXPECT_THAT(numbers_in(sent(2)), ElementsAre(1));
    EXPECT_EQ(drops(), (Counts{{"p3 no_buffer", 1}}));
}

TEST_F(Mft, AMessageThatCannotBePuntedGoesOnUncopied) {
    write({"interface add p0 --port p0 --addresses 10.0.0.1/24 --reunite"});
    write({.changes = {{{Operation::put, HostInterface{"p0"}}}}});
    const Octets message(reunite_wire::signature.begin(), reunite_wire::signature.end());
    inject(0, packet(0, message));
    inject(0, packet(0, message, "10.0.0.1:7386"));
    EXPECT_EQ(drops(), (Counts{{"p0 no_subscriber", 1}}));
    exchange.want(topic_of(PuntClass::reunite), true);
    for (std::size_t i = 0; i < (config.punt_rate / 5) + 9; ++i) {
        inject(0, packet(0, message));
    }
    EXPECT_EQ(reports(topic_of(PuntClass::reunite)).size(), config.punt_rate / 5);
    EXPECT_EQ(sent(2).size(), 10);
    EXPECT_EQ(tables.counters.reunite_bypassed(id_of("p0")), 10);
    EXPECT_THAT(sent(3), IsEmpty());
}

TEST_F(Mft, AGatewayRemembersAcrossItsEntriesAndTheirReplacement) {
    write({.changes = {gateway(1, 5000), gateway(2, 5000), gateway(3, 5001)}});
    inject(0, packet(0, piece(0), "10.0.0.1:1"));
    write({.changes = {gateway(1, 5000), change("mft del 10.0.0.2:5000 10.0.0.1:1")}});
    write({.changes = {gateway(2, 5000)}});
    inject(0, packet(0, piece(0), "10.0.0.1:2"));
    inject(0, packet(0, piece(0), "10.0.0.1:3"));
    inject(0, packet(0, piece(1024), "10.0.0.1:2"));
    EXPECT_THAT(numbers_in(sent(1)), ElementsAre(0, 0, 1024));
    EXPECT_EQ(drops(), (Counts{{"p0 duplicate", 1}}));
}

TEST_F(Mft, AGatewayKeepsToTheRateLimit) {
    write({"interface add p1 --port p1 --rate-limit 1k"});
    write({.changes = {gateway(1, 5000)}});
    inject(0, packet(0, piece(1), "10.0.0.1:1"));
    inject(0, packet(0, piece(2), "10.0.0.1:1"));
    EXPECT_EQ(sent(1).size(), 1);
    EXPECT_EQ(drops(), (Counts{{"p1 rate_limit", 1}}));
}

TEST_F(Mft, AnEntryThatCouldNotWorkIsRefused) {
    for (const auto& [options, message] :
         std::initializer_list<std::pair<const char*, const char*>>{
             {"--receivers 20.0.0.1:1", "gets the packet itself"},
             {"--receivers 20.0.0.2:1,20.0.0.2:1@10.0.0.1", "listed twice"},
             {"--receivers 239.1.1.1:1", "cannot be a receiver"},
             {"--receivers 20.0.0.2:1@127.0.0.1", "cannot be the source"},
             {"--gateway 224.0.0.5:1", "a gateway cannot send to"},
             {"--gateway 239.1.1.1:1 --out p1,p1", "listed twice"},
         }) {
        const Change wrong = change(fmt::format("mft add 10.0.0.2:1 20.0.0.1:1 {}", options));
        EXPECT_THAT(error_of(validate(wrong.entry)), HasSubstr(message));
    }
}

TEST_F(Mft, TheLimitsHoldInAtomicBatchesToo) {
    const auto failures = [&](const Batch& batch) {
        std::string all;
        for (const auto& failure : value_or_throw(writer.write(batch, now)).failures) {
            all += fmt::format("{}: {}\n", failure.index, failure.error.message);
        }
        return all;
    };
    Batch batch{.atomic = true};
    for (int port = 1; std::cmp_less_equal(port, limits::mft_gateways + 1); ++port) {
        batch.changes.push_back(gateway(port, port));
    }
    const auto is_full = HasSubstr("mft_gateways is full at 4096");
    EXPECT_THAT(failures(batch), testing::AllOf(testing::StartsWith("4096: "), is_full));
    EXPECT_EQ(tables.mft.size(), 1);
    batch.changes.back() = gateway(1, 9000);  // It takes the place of its own former gateway.
    batch.changes.push_back(gateway(9000, 2));
    EXPECT_EQ(failures(batch), "");
    EXPECT_THAT(failures({.changes = {gateway(2, 9001)}}), is_full);
    EXPECT_EQ(failures({.changes = {gateway(3, 9001)}}), "");

    batch = {};
    for (std::size_t port = tables.mft.size(); port <= config.max_mft_entries; ++port) {
        batch.changes.push_back(change(fmt::format("mft add 10.0.0.3:1 20.0.0.1:{}", port)));
    }
    EXPECT_THAT(failures(batch),
                HasSubstr("is full at 5000; delete some, or raise max_mft_entries"));
    // Buckets have overflowed by now. Deleting must leave the others to be found.
    for (Change& each : batch.changes) {
        each.operation = Operation::erase;
    }
    batch.changes.pop_back();
    EXPECT_EQ(failures(batch), "");
    for (int port = 1; std::cmp_less_equal(port, limits::mft_gateways); ++port) {
        inject(0, packet(0, piece(port), fmt::format("10.0.0.1:{}", port)));
        ASSERT_EQ(sent(1).size(), 1);
    }
}

}  // namespace
}  // namespace ramify::test
