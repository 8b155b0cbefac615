#include "tests/dataplane/pipeline/comparison.hpp"
#include "tests/support/effort.hpp"

namespace ramify::test {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using testing::SizeIs;

/// A capture that runs on a rig for as long as it exists.
class RigCapture : public Capture {
public:
    explicit RigCapture(Rig& rig, CaptureFilter filter = {},
                        std::size_t ring_bytes = limits::ring_bytes)
        : Capture(std::move(filter), 1, ring_bytes), board_(rig.exchange.captures) {
        EXPECT_TRUE(board_.add(*this));
    }
    ~RigCapture() { board_.remove(*this); }

    std::vector<Record> take() {
        std::vector<Record> records;
        while (const Record* record = next()) {
            records.push_back(*record);
        }
        return records;
    }

    std::vector<std::string> take_fates() {
        std::vector<std::string> fates;
        std::ranges::transform(take(), std::back_inserter(fates), fate_of);
        return fates;
    }

    /// "p0 received", "p1 sent" or "p2 ttl_threshold".
    static std::string fate_of(const Record& record) {
        const Sighting& seen = record.label.sighting;
        const std::array<std::string_view, capture_points> words{"received", "sent",
                                                                 text_of(seen.reason).name};
        return fmt::format("{} {}", seen.interface.view(), words.at(index_of(seen.point)));
    }

private:
    CaptureBoard& board_;
};

Counts fates_counted(const Rig& rig) {
    Counts counts = rig.drops();
    for (const auto& [name, record] : rig.tables.interfaces.records()) {
        counts[name + " received"] = rig.tables.counters.received(record.state->id).packets;
        counts[name + " sent"] = rig.tables.counters.sent(record.state->id).packets;
    }
    return counts;
}

void compare_capture(Comparison& comparison, RigCapture& capture) {
    Counts fates = fates_counted(comparison);
    ASSERT_NO_FATAL_FAILURE(comparison.compare_frames());
    Counts counted = fates_counted(comparison);
    std::map<std::string, std::vector<Octets>> sent;
    for (const Capture::Record& record : capture.take()) {
        ++fates[RigCapture::fate_of(record)];
        const Sighting& seen = record.label.sighting;
        if (seen.point == CapturePoint::sent && seen.port < no_port) {
            sent[comparison.ports[index_of(seen.port)].info().name].push_back(record.frame);
        }
    }
    ASSERT_EQ(capture.lost(), 0);
    for (Counts* counts : {&fates, &counted}) {
        std::erase_if(*counts, [](const auto& count) {
            return count.first == " received" || count.first.ends_with(" reassembly_failed");
        });
    }
    ASSERT_THAT(fates, testing::ContainerEq(counted));
    for (const auto& [port, frames] : comparison.last_sent) {
        ASSERT_EQ(sent[port], frames);
    }
}

TEST(RandomCaptures, HoldEachPacketThatIsCountedAndChangeNothing) {
    for (unsigned seed = 0; seed < 3 * share_of(4); ++seed) {
        Comparison comparison(seed, static_cast<Theme>(seed % 3));
        RigCapture capture(comparison, {}, 16U << 20U);
        for (int step = 0; step < 80; ++step) {
            SCOPED_TRACE(fmt::format("seed {}, step {}", seed, step));
            comparison.change_the_world();
            ASSERT_NO_FATAL_FAILURE(compare_capture(comparison, capture));
        }
    }
}

class Captures : public testing::Test, public Rig {
protected:
    Captures() {
        write({"interface add v --parent p2 --vlan 5",
               "mroute add * 232.1.1.0/24 --in p0 --out p1,v,p3:99"});
    }

    static CaptureFilter only_at(CapturePoint point) { return {.points = 1U << index_of(point)}; }

    void receive(std::uint16_t count, std::size_t length = 46, const char* group = "232.1.1.1") {
        for (std::uint16_t i = 0; i < count; ++i) {
            ports[0].push(frame_of(datagram("10.0.0.2", group, i, length)));
        }
        run();
    }
};

TEST_F(Captures, EachOfSeveralHasItsOwnFilter) {
    CaptureFilter by_reason = only_at(CapturePoint::dropped);
    by_reason.reasons.reset().set(index_of(DropReason::ttl_threshold));
    RigCapture reason(*this, by_reason);
    RigCapture interface(*this, {.interfaces = {ShortName("p1")}});
    RigCapture port(*this, {.ports = 1U << 2U});
    RigCapture flow(*this, {.source = Prefix(address("10.0.0.0"), 24),
                            .destination = Prefix(address("232.1.1.2"), 32)});
    Capture fifth({}, 0);
    EXPECT_FALSE(exchange.captures.add(fifth));

    receive(1);
    receive(1, 1400, "232.1.1.2");  // Its addresses are behind a tag, in a second segment.
    inject(2, datagram("10.0.2.2", "232.1.1.2"));
    EXPECT_THAT(reason.take_fates(), ElementsAre("p3 ttl_threshold", "p3 ttl_threshold"));
    EXPECT_THAT(interface.take_fates(), ElementsAre("p1 sent", "p1 sent"));
    EXPECT_THAT(port.take_fates(),
                ElementsAre("v sent", "v sent", "p2 received", "p2 wrong_input"));
    EXPECT_THAT(flow.take_fates(),
                ElementsAre("p0 received", "p3 ttl_threshold", "p1 sent", "v sent"));
}

TEST_F(Captures, ASnapLengthCutsChainsAndKeepsTheirLength) {
    RigCapture capture(*this, {.interfaces = {ShortName("v")}, .snap_length = 61});
    receive(1, 1400);
    const Octets whole = sent(2).at(0);
    EXPECT_EQ(ports[2].chains_sent, 1);
    const Capture::Record record = capture.take().at(0);
    EXPECT_EQ(record.frame, Octets(whole.begin(), whole.begin() + 61));
    EXPECT_EQ(record.label.length, whole.size());
}

TEST_F(Captures, AStalledReaderHoldsNoBufferAndLearnsWhatItLost) {
    RigCapture capture(*this, only_at(CapturePoint::received), 16U << 10U);
    receive(1000);
    EXPECT_THAT(sent(1), SizeIs(1000));
    EXPECT_THAT(sent(2), SizeIs(1000));
    EXPECT_EQ(pool.in_use(), 0);
    ASSERT_NE(capture.next(), nullptr);
    EXPECT_EQ(capture.lost(), 0) << "nothing was lost before the first packet";
    const std::size_t kept = 1 + capture.take().size();
    EXPECT_LT(kept, 1000);
    EXPECT_EQ(capture.lost(), 1000 - kept);
    receive(3);
    EXPECT_THAT(capture.take(), SizeIs(3));
    EXPECT_EQ(capture.lost(), 1000 - kept);
}

TEST_F(Captures, WorkersEndOneOnTimeWithoutItsReader) {
    RigCapture capture(*this, only_at(CapturePoint::received));
    capture.close_at(now + std::chrono::seconds(1));
    receive(2);
    advance(std::chrono::seconds(1));
    receive(2);
    EXPECT_THAT(capture.take(), SizeIs(2));
}

TEST_F(Captures, CopiesThatAreDroppedInBulkAreEachShown) {
    write({"bridge add br --no-stp", "interface add b1 --parent p1 --vlan 1 --bridge br",
           "interface add b2 --parent p2 --vlan 1 --bridge br",
           "interface add b3 --parent p3 --vlan 1 --bridge br"});
    RigCapture capture(*this, only_at(CapturePoint::dropped));
    std::vector<rte_mbuf*> hoard(pool.capacity() - 2);
    std::ranges::generate(hoard, [&] { return pool.allocate(0); });
    receive(2, 1400);
    for (const std::uint16_t number : {2, 3}) {
        ports[1].push(frame_of(datagram("10.0.0.2", "232.1.1.1", number, 1400), 1));
    }
    ports[3].ring_size = 0;
    run();
    rte_pktmbuf_free_bulk(hoard.data(), hoard.size());

    std::map<std::string, std::vector<int>> numbers;
    Counts fates;
    for (const Capture::Record& record : capture.take()) {
        numbers[RigCapture::fate_of(record)].push_back(datagram_in(record.frame).identification);
        ++fates[RigCapture::fate_of(record)];
    }
    EXPECT_EQ(fates, drops());
    EXPECT_THAT(numbers["v no_buffer"], ElementsAre(0, 1));
    EXPECT_THAT(numbers["b2 no_buffer"], ElementsAre(2, 3));
    EXPECT_THAT(numbers["b3 tx_full"], ElementsAre(2, 3));
}

TEST_F(Captures, TheRoutersOwnPacketsAndOtherThreadsDropsAreShown) {
    const Datagram packet = datagram("10.0.0.1", "203.0.113.9", 7);
    {
        RigCapture capture(*this);
        exchange.send({Errand::Kind::routed}, packet.serialise());
        run();
        exchange.captures.dropped("p1", PortId{1}, DropReason::host_refused, frame_of(packet));
        const std::vector<Capture::Record> records = capture.take();
        ASSERT_THAT(records, SizeIs(2));
        EXPECT_EQ(RigCapture::fate_of(records[0]), " no_unicast_route");
        EXPECT_EQ(datagram_in(records[0].frame).data, packet.data);
        EXPECT_EQ(RigCapture::fate_of(records[1]), "p1 host_refused");
        EXPECT_THAT(capture.take(), IsEmpty());
    }
    EXPECT_EQ(exchange.captures.if_in_use(), nullptr);
}

}  // namespace
}  // namespace ramify::test
