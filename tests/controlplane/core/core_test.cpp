#include <gmock/gmock.h>

#include "controlplane/core/static_protocol.hpp"
#include "tests/controlplane/support/property.hpp"
#include "tests/controlplane/support/recorder.hpp"

namespace ramify::control::testing {
namespace {

using namespace std::chrono_literals;

TEST(Scheduler, RunsTimersInOrderEachAtItsOwnTime) {
    Scheduler scheduler;
    std::vector<std::pair<char, Duration>> fired;
    const auto note = [&](char name) {
        return [&, name] { fired.emplace_back(name, scheduler.now().time_since_epoch()); };
    };
    Timer a(scheduler, note('a'));
    Timer b(scheduler, note('b'));
    Timer c(scheduler, note('c'));
    Timer(scheduler, note('x')).start(1s);
    c.start(9s);
    c.start_within(2s);
    c.start_within(3s);
    b.start(1s);
    a.start(1s);
    scheduler.advance_to(Time(5s));
    EXPECT_THAT(fired,
                ::testing::ElementsAre(std::pair('b', 1s), std::pair('a', 1s), std::pair('c', 2s)));
    EXPECT_EQ(scheduler.next_deadline(), std::nullopt);
}

TEST(Message, SurvivesARoundTripAndNoticesAnyDamagedBit) {
    check_property([] {
        const Envelope envelope{Address(any<std::uint32_t>()), Address(any<std::uint32_t>()),
                                any<std::uint8_t>(), any(0, 1) == 1};
        const Octets body = several(4, 40, [] { return any<std::uint8_t>(); });
        Octets packet = wrap(envelope, body);
        const Message message = Message::parse(packet).value();
        RC_ASSERT(message.envelope == envelope &&
                  std::ranges::equal(message.body.subspan(4), Bytes(body).subspan(4)));
        packet[packet.size() - any<std::size_t>(1, body.size())] ^= 1U << any(0, 7);
        RC_ASSERT(Message::parse(packet).error() == message_bad_checksum);
    });
}

/// Counts the flows that the table asks about.
class Witness final : public Protocol {
public:
    ProtocolKind kind() const override { return ProtocolKind::central; }
    std::optional<Upstream> upstream(Address /*source*/) const override {
        ++questions;
        return std::nullopt;
    }
    void add_outputs(const Traffic& /*traffic*/, Outputs& /*outputs*/) const override {}

    mutable std::size_t questions = 0;
};

class Mroutes : public ::testing::Test {
public:
    Mroutes() {
        core.links.set(ethernet("up", "10.0.0.1/24"), true);
        core.links.set(ethernet("a", "10.0.1.1/24"), true);
        core.links.set(ethernet("b", "10.0.2.1/24"), true);
    }

    void join(std::string_view link, SourceFilter filter = {.exclude = true}) {
        core.members.set(*core.links.find(link), flow.group, std::move(filter));
    }
    std::string after(Duration time, Flow which) {
        scheduler.advance_to(scheduler.now() + time);
        return platform.route(which);
    }
    std::string route() { return after({}, flow); }

    ControlConfig config;
    Scheduler scheduler;
    Recorder platform{scheduler};
    Core core{config, scheduler, platform, 1};
    StaticProtocol protocol{core};
    const Flow flow{ip("10.0.0.2"), group("239.1.1.1")};
    const Flow far{ip("198.51.100.7"), flow.group};
};

TEST_F(Mroutes, FollowMembersSourceFiltersAndLinks) {
    join("up");
    join("a");
    core.mroutes.miss(flow);
    EXPECT_EQ(route(), "up > a");
    join("b", {.sources = {flow.source}});
    EXPECT_EQ(route(), "up > a,b");
    join("a", {.exclude = true, .sources = {flow.source}});
    EXPECT_EQ(route(), "up > b");
    core.links.set(ethernet("b", "10.0.2.1/24"), false);
    EXPECT_EQ(route(), "up > ");
    core.mroutes.idle(flow);
    EXPECT_EQ(route(), "none");
    EXPECT_EQ(core.mroutes.size(), 0);
}

TEST_F(Mroutes, ACentralLinkIsNeitherAnInputNorAnOutput) {
    config.interfaces["c"].protocol = ProtocolKind::central;
    core.links.set(ethernet("c", "10.0.3.1/24"), true);
    protocol.set_rpf_routes({{Prefix(), "up"}, {prefix("198.51.0.0/16"), "c"}});
    join("a");
    join("c");
    const Flow local{ip("10.0.3.2"), flow.group};
    for (const Flow each : {flow, far, local}) {
        core.mroutes.miss(each);
    }
    EXPECT_EQ(route(), "up > a");
    EXPECT_EQ(after({}, far), "none");
    EXPECT_EQ(after({}, local), "none");
}

TEST_F(Mroutes, ASourceWithNoRouteGetsOneAsSoonAsAnRpfPrefixCoversIt) {
    join("a");
    core.mroutes.miss(far);
    EXPECT_EQ(after(1s, far), "none");
    protocol.set_rpf_routes({{Prefix(), "up"}});
    EXPECT_EQ(after({}, far), "up > a");
    protocol.set_rpf_routes({{Prefix(), "up"}, {prefix("198.51.0.0/16"), "b"}});
    EXPECT_EQ(after({}, far), "b > a");
    protocol.set_rpf_routes({});
    EXPECT_EQ(after({}, far), "none");
}

TEST_F(Mroutes, ForgedSourcesDoNotCrowdOutRealOnes) {
    config.max_flows = 1;
    for (std::uint32_t i = 0; i < 10'000; ++i) {
        core.mroutes.miss({Address(far.source.bits() + i), flow.group});
    }
    EXPECT_TRUE(core.mroutes.miss(flow));
    EXPECT_FALSE(core.mroutes.miss({ip("10.0.0.3"), flow.group}));
    after(1min, flow);
    EXPECT_EQ(core.mroutes.size(), 1);
}

TEST_F(Mroutes, AnEventTouchesOnlyItsOwnFlowsAmong100000) {
    config.max_flows = 200'000;
    Witness witness;
    core.mroutes.add(witness);
    for (std::uint32_t i = 0; i < 100'000; ++i) {
        core.mroutes.miss({flow.source, Group(Address(flow.group.address().bits() + i))});
    }
    route();
    witness.questions = platform.writes = 0;
    join("a");
    protocol.set_rpf_routes({{prefix("10.0.0.4/30"), "b"}});
    EXPECT_EQ(route(), "up > a");
    EXPECT_EQ(witness.questions, 1);
    EXPECT_EQ(platform.writes, 1);
}

TEST_F(Mroutes, AnAdoptedRouteGainsOutputsAtOnceAndLosesThemAfterTheGrace) {
    const auto leave_behind = [&](Flow which) {
        Mroute left{.key = MrouteKey::of(which), .input = "up"};
        left.outputs = {{"b"}};
        platform.write({Operation::put, left});
        core.mroutes.adopt(left);
    };
    leave_behind(flow);
    leave_behind(far);
    join("a");
    EXPECT_EQ(route(), "up > a,b");
    join("a", {});
    EXPECT_EQ(route(), "up > b");
    join("a");
    EXPECT_EQ(after(29s, flow), "up > a,b");
    EXPECT_EQ(platform.route(far), "up > b");
    EXPECT_EQ(after(1s, flow), "up > a");
    EXPECT_EQ(platform.route(far), "none");
}

}  // namespace
}  // namespace ramify::control::testing
