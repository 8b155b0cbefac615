#include "tests/controlplane/support/capture.hpp"

#include "controlplane/mtrace/packet.hpp"
#include "tests/controlplane/dvmrp/rig.hpp"

namespace ramify::control::testing {
namespace {

using namespace dvmrp;
using ::testing::ElementsAre;

/// Puts the router in the place of one in a capture, and compares what the two say.
class Capture : public Rig {
public:
    /// Delivers to "up", at their times, the packets up to `end` that are not the router's own.
    void play(const std::string& name, Duration end) {
        if (packets.empty()) {
            packets = read_capture("captures/" + name);
        }
        for (; next_ < packets.size() && packets[next_].time <= end; ++next_) {
            const CapturedPacket& each = packets[next_];
            scheduler.advance_to(Time(each.time));
            if (!node().core().links.is_own(Message::parse(each.packet).value().envelope.source)) {
                node().receive("up", each.station, each.packet);
            }
        }
        scheduler.advance_to(Time(end));
    }

    /// The messages with this type, and for DVMRP this code: the capture's, and ours.
    std::vector<Message> theirs(std::uint8_t type, int code = -1) const {
        return pick(packets, type, code);
    }
    std::vector<Message> ours(std::uint8_t type, int code = -1) {
        return pick(platform.sent, type, code);
    }

    /// Without what differs from run to run.
    static mtrace::Packet trace_of(const Message& message) {
        mtrace::Packet packet = mtrace::Packet::parse(message.body).value();
        packet.hops.back().arrival = 0;
        return packet;
    }

    std::vector<CapturedPacket> packets;
    const Flow captured{ip("198.51.100.10"), group("239.1.2.3")};

private:
    static std::vector<Message> pick(const auto& list, std::uint8_t type, int code) {
        std::vector<Message> found;
        for (const auto& each : list) {
            const Message message = Message::parse(each.packet).value();
            if (message.type() == type && (code < 0 || message.body[1] == code)) {
                found.push_back(message);
            }
        }
        return found;
    }

    std::size_t next_ = 0;
};

const std::string pair = "mrouted-4.6-pair.pcap";

TEST_F(Capture, InPlaceOfTheUpstreamMrouted) {
    SKIP_WITHOUT_SHARED_FILES();
    start({ethernet("up", "192.0.2.1/24"), ethernet("lan", "198.51.100.1/24")});
    play(pair, 31s);
    EXPECT_EQ(way("203.0.113.0/24"), "2 via 192.0.2.2");
    EXPECT_EQ(advertised("up", "203.0.113.0/24"), 34);
    EXPECT_EQ(advertised("up"), 1);
    EXPECT_EQ(data(captured), "lan > up");
    play(pair, 32s);
    EXPECT_EQ(data(captured), "lan > ");
    play(pair, 46s);
    EXPECT_EQ(data(captured), "lan > up");
    EXPECT_EQ(Packet::parse(ours(message_type, 9).at(0).body)->body,
              Packet::parse(theirs(message_type, 9).at(0).body)->body);

    platform.counts = {33, 14, 33};
    play(pair, 182s);
    EXPECT_EQ(data(captured), "lan > ");
    const auto list_of = [](const Message& message) {
        auto list = std::get<NeighborList>(Packet::parse(message.body)->body).interfaces;
        std::ranges::sort(list, {}, &NeighborList::Item::address);
        return list;
    };
    EXPECT_EQ(list_of(ours(message_type, 6).at(0)), list_of(theirs(message_type, 6).at(0)));
    const auto responses = ours(mtrace::type_response);
    ASSERT_EQ(responses.size(), 4);
    EXPECT_EQ(trace_of(responses[0]), trace_of(theirs(mtrace::type_response).at(0)));
    EXPECT_EQ(responses[0].envelope.destination, ip("203.0.113.10"));
    EXPECT_EQ(responses[2].envelope.destination, ip("224.0.1.32"));
}

TEST_F(Capture, InPlaceOfTheDownstreamMrouted) {
    SKIP_WITHOUT_SHARED_FILES();
    start({ethernet("up", "192.0.2.2/24"), ethernet("lan", "203.0.113.1/24")});
    play(pair, 31s);
    EXPECT_EQ(data(captured), "up > ");
    play(pair, 45s);
    node().core().members.set(*node().core().links.find("lan"), captured.group, {.exclude = true});
    play(pair, 49s);
    EXPECT_EQ(data(captured), "up > lan");
    EXPECT_THAT(prunes_and_grafts(), ElementsAre("prune 198.51.100.10 239.1.2.3 to 192.0.2.1",
                                                 "graft 198.51.100.10 239.1.2.3 to 192.0.2.1"));

    node().core().members.set(*node().core().links.find("lan"), captured.group, {});
    wait({});
    const mtrace::Packet request = trace_of(theirs(mtrace::type_query).at(0));
    mtrace::Packet query = request;
    query.hops.clear();
    platform.counts = {14, 13, 14};
    deliver("lan", {ip("203.0.113.10"), all_routers}, query.serialise());
    EXPECT_EQ(trace_of(ours(mtrace::type_query).at(0)), request);
    EXPECT_EQ(ours(mtrace::type_query).at(0).envelope.destination, ip("192.0.2.1"));
}

TEST_F(Capture, AnswersCiscosMrinfoFromTheAddressThatWasAsked) {
    SKIP_WITHOUT_SHARED_FILES();
    settings("loop").protocol = ProtocolKind::static_rpf;
    start({ethernet("up", "10.0.0.2/30"), ethernet("loop", "2.2.2.2/32")});
    meet("up", "10.0.0.1");
    play("mrinfo_query.pcap", 1s);
    const Message answer = ours(message_type, 6).at(0);
    const Message model = theirs(message_type, 6).at(0);
    EXPECT_EQ(answer.envelope.source, model.envelope.source);
    EXPECT_EQ(answer.envelope.destination, model.envelope.destination);
    const auto list = std::get<NeighborList>(Packet::parse(answer.body)->body).interfaces;
    EXPECT_NE(list.at(0).flags & NeighborList::disabled, 0);
    EXPECT_EQ(list.at(1).neighbors,
              std::get<NeighborList>(Packet::parse(model.body)->body).interfaces.at(0).neighbors);
}

TEST_F(Capture, EndsCiscosMtraceAtTheSourcesLink) {
    SKIP_WITHOUT_SHARED_FILES();
    start({ethernet("up", "10.0.0.5/30"), ethernet("lan", "172.16.40.2/24")});
    play("mtrace.pcap", 1s);
    const Message response = ours(mtrace::type_response).at(0);
    EXPECT_EQ(response.envelope.destination, ip("172.16.40.1"));
    mtrace::Packet expected = mtrace::Packet::parse(theirs(mtrace::type_query).at(1).body).value();
    expected.is_response = true;
    expected.hops.push_back({.input = ip("172.16.40.2"),
                             .output = ip("10.0.0.5"),
                             .protocol = 1,
                             .ttl_threshold = 1,
                             .source_length = 24});
    EXPECT_EQ(trace_of(response), expected);
}

}  // namespace
}  // namespace ramify::control::testing
