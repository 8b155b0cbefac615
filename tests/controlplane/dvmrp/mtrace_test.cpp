#include "controlplane/mtrace/tracer.hpp"
#include "tests/controlplane/dvmrp/rig.hpp"
#include "tests/controlplane/support/property.hpp"

namespace ramify::control::mtrace {
namespace {

using namespace testing;
using ::testing::IsEmpty;
using ::testing::SizeIs;

class Mtrace : public Rig {
public:
    Mtrace() {
        start();
        report(meet("up", "10.0.0.1"), 2);
    }

    /// The mtrace messages sent since the last call.
    std::vector<Packet> taken() {
        std::vector<Packet> packets;
        for (const Recorder::Sent& each : std::exchange(platform.sent, {})) {
            if (const Message message = each.message();
                message.type() == type_query || message.type() == type_response) {
                packets.push_back(Packet::parse(message.body).value());
            }
        }
        return packets;
    }

    std::vector<Packet> ask(std::string_view receiver, Address to = ip("10.0.1.5")) {
        query.destination = ip(receiver);
        ++query.id;
        deliver("lan", {ip("10.0.1.9"), to}, query.serialise());
        return taken();
    }

    Status status_at(std::string_view receiver) { return ask(receiver).at(0).hops.back().status; }

    /// Answers the pending request as the router 10.0.0.1, with `previous` before it.
    void answer(Address previous) {
        Packet packet = taken().at(0);
        packet.is_response = true;
        packet.hops.push_back(
            {.input = ip("192.0.2.1"), .output = ip("10.0.0.1"), .previous = previous});
        deliver("up", {ip("10.0.0.1"), packet.reply_to}, packet.serialise());
    }

    Packet query{.max_hops = 32,
                 .group = flow.group.address(),
                 .source = flow.source,
                 .reply_to = ip("10.0.1.9")};
};

TEST(MtracePacket, SurvivesARoundTrip) {
    check_property([] {
        const auto address = [] { return Address(any<std::uint32_t>()); };
        const auto byte = [] { return any<std::uint8_t>(); };
        const auto count = [] {
            return any(0, 3) == 0 ? std::nullopt : std::optional(any<std::uint32_t>(0, ~1U));
        };
        const auto hop = [&] {
            return Hop{any<std::uint32_t>(),
                       address(),
                       address(),
                       address(),
                       count(),
                       count(),
                       count(),
                       byte(),
                       byte(),
                       byte(),
                       Status{byte()}};
        };
        const Packet packet{any(0, 1) == 1, byte(), ip("239.1.1.1"),  address(),         address(),
                            ip("10.0.0.1"), byte(), any(0U, id_mask), several(0, 9, hop)};
        RC_ASSERT(static_cast<bool>(Packet::parse(packet.serialise()) == packet));
    });
}

TEST_F(Mtrace, SaysWhyAFlowWouldNotBeForwarded) {
    EXPECT_EQ(status_at("10.0.1.9"), Status::not_forwarding);
    data();
    EXPECT_EQ(status_at("10.0.1.9"), Status::prune_sent);
    join("lan");
    EXPECT_EQ(status_at("10.0.1.9"), Status::ok);
    EXPECT_EQ(status_at("10.0.0.9"), Status::rpf_interface);
    EXPECT_EQ(status_at("172.16.0.9"), Status::wrong_last_hop);
    report(meet("side", "10.0.3.1"), 2);
    EXPECT_EQ(status_at("10.0.3.9"), Status::wrong_interface);
    Interface bounded = ethernet("lan", "10.0.1.5/24");
    bounded.boundaries = {prefix("239.0.0.0/8")};
    node().core().links.set(bounded, true);
    EXPECT_EQ(status_at("10.0.1.9"), Status::scoped);
}

TEST_F(Mtrace, RespondsAtTheHopLimitWithNoRouteAndWhenFull) {
    EXPECT_FALSE(ask("10.0.1.9").at(0).is_response);
    query.hops.resize(44);
    query.max_hops = 255;
    EXPECT_EQ(status_at("10.0.1.9"), Status::no_space);
    query.hops.clear();
    query.max_hops = 1;
    EXPECT_TRUE(ask("10.0.1.9").at(0).is_response);
    query.max_hops = 32;
    query.source = ip("8.8.8.8");
    const Packet response = ask("10.0.1.9").at(0);
    EXPECT_TRUE(response.is_response);
    EXPECT_EQ(response.hops.at(0).status, Status::no_route);
}

TEST_F(Mtrace, AMulticastQueryIsAnsweredOnceAndByTheForwarderAlone) {
    EXPECT_THAT(ask("10.0.1.9", all_routers), SizeIs(1));
    --query.id;
    EXPECT_THAT(ask("10.0.1.9", all_routers), IsEmpty());
    report(meet("lan", "10.0.1.1"), 2);
    EXPECT_THAT(ask("10.0.1.9", all_routers), IsEmpty());
}

TEST_F(Mtrace, AnswersAreLimitedAndCanBeTurnedOff) {
    std::size_t answers = 0;
    for (int i = 0; i < 1000; ++i) {
        answers += ask("10.0.1.9").size();
    }
    EXPECT_EQ(answers, 100);
    wait(2s);
    config.answer_diagnostics = false;
    EXPECT_THAT(ask("10.0.1.9"), IsEmpty());
    deliver("lan", {ip("10.0.1.9"), ip("10.0.1.5")},
            dvmrp::Packet{dvmrp::AskNeighbors()}.serialise());
    EXPECT_EQ(count("lan", diagnostics_refused), 902);
}

TEST_F(Mtrace, MalformedRequestsAreCounted) {
    Octets message = query.serialise();
    message.push_back(0);
    deliver("lan", {ip("10.0.1.9"), ip("10.0.1.5")}, message);
    query.reply_to = ip("255.255.255.255");
    EXPECT_THAT(ask("10.0.1.9"), IsEmpty());
    EXPECT_EQ(count("lan", malformed), 2);
}

TEST_F(Mtrace, ATraceEndsAtTheSource) {
    Trace trace;
    ASSERT_TRUE(node().tracer().start({flow.source}, [&](Trace done) { trace = std::move(done); }));
    wait({});
    answer(Address());
    EXPECT_THAT(trace.hops, SizeIs(2));
    EXPECT_TRUE(trace.reached_source);
    EXPECT_FALSE(node().tracer().start({ip("8.8.8.8")}, {}));
}

TEST_F(Mtrace, ATraceFindsTheRouterThatIsSilent) {
    Trace trace;
    ASSERT_TRUE(node().tracer().start({flow.source}, [&](Trace done) { trace = std::move(done); }));
    wait({});
    taken();
    wait(3s);
    answer(ip("192.0.2.2"));
    EXPECT_EQ(taken().at(0).max_hops, 3);
    wait(3s);
    EXPECT_THAT(trace.hops, SizeIs(2));
    EXPECT_TRUE(trace.timed_out);
    EXPECT_FALSE(trace.reached_source);
}

}  // namespace
}  // namespace ramify::control::mtrace
