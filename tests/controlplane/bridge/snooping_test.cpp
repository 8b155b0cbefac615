#include "controlplane/igmp/counters.hpp"
#include "controlplane/sim/reference_packet.hpp"
#include "tests/controlplane/bridge/rig.hpp"

namespace ramify::sim::bridge {
namespace {

namespace igmp = control::igmp;

constexpr Group television{Address(0xef01'0101)};
const BridgeGroup tv{television};
const BridgeGroup radio{Group(Address(0xef01'0102))};
constexpr Address router_address{0x0a00'0005};

/// One bridge, with a host on each of its edge ports. The one on r plays the router.
struct Star {
    explicit Star(BridgeSettings settings = {}, BridgePortSettings on_a = {.edge = true})
        : device(lan.add_bridge({"B",
                                 settings,
                                 {{"a", std::move(on_a)},
                                  {"b", {.edge = true}},
                                  {"r", {.edge = true}},
                                  {"s", {.edge = true}}}})) {
        lan.tap = [this](const Segment& segment, const Frame& frame) {
            const auto message = control::Message::parse(frame.payload);
            if (const auto packet =
                    message ? igmp::parse(message->body) : std::unexpected(message.error())) {
                (std::holds_alternative<igmp::Query>(*packet) ? queries : reports)[segment]
                    .push_back(message->envelope.source);
            }
        };
        lan.run(1s);
    }

    void say(Host& host, Address sender, const auto& packet) {
        for (const auto& [destination, body] : igmp::encode(packet, 1400)) {
            host.send_message({sender, destination}, body);
        }
        lan.run(1ms);
    }
    /// The router asks all, and then so many seconds pass.
    void query(Duration then = 12s) {
        say(router, router_address,
            igmp::Query{.max_response = 10s, .robustness = 2, .interval = 125s});
        lan.run(then);
    }
    std::string way(const BridgeGroup& group = tv) {
        lan.run(1ms);
        return crossed(lan, source, group);
    }

    Lan lan{1};
    Device& device;
    Host& a = lan.add_host("a", {.version = 2});
    Host& b = lan.add_host("b", {.version = 2});
    Host& router = lan.add_host("r");
    Host& source = lan.add_host("s");
    std::map<Segment, std::vector<Address>> queries;
    std::map<Segment, std::vector<Address>> reports;
};

TEST(Snooping, GroupsFloodWithNoQuerierAndUntilItsFirstAnswersAreIn) {
    Star star;
    star.a.join(tv);
    star.lan.run(10min);
    EXPECT_EQ(star.device.status().flooding, Flooding::no_querier);
    EXPECT_EQ(star.way(), "a b r s");
    star.query(10s);
    EXPECT_EQ(star.way(), "a b r s");
    star.lan.run(2s);
    EXPECT_EQ(star.way(), "a r s");
    EXPECT_EQ(star.way(radio), "r s");
    star.lan.run(242s);
    EXPECT_EQ(star.way(), "a r s");
    star.lan.run(2s);
    EXPECT_EQ(star.way(), "a b r s");
}

TEST(Snooping, ReportsGoToRoutersOnlySoThatNoHostKeepsQuiet) {
    Star star;
    star.query();
    star.device.add_member("s", {});
    star.a.join(tv);
    star.b.join(tv);
    for (int round = 0; round < 6; ++round) {
        star.query(125s);
        EXPECT_EQ(star.way(), "a b r s");
    }
    EXPECT_THAT(star.reports["a"], testing::Each(star.a.address()));
    EXPECT_EQ(star.reports["r"].size(), star.reports["a"].size() + star.reports["b"].size());
    EXPECT_EQ(star.reports["s"], star.reports["r"]);
}

TEST(Snooping, AHostThatKeptQuietOnARoutersPortIsServedWhenTheRouterHasGone) {
    Star star;
    const auto ask = [&](Duration then) {
        star.query(1ms);
        star.say(star.a, star.a.address(),
                 igmp::Report{2, {{igmp::RecordType::is_exclude, television}}});
        star.lan.run(then);
    };
    star.b.join(tv);
    star.lan.run(2s);
    star.say(star.b, Address(0x0a00'0009), igmp::Query{.max_response = 1s});
    ask(125s);
    ask(125s);
    ask(20s);
    EXPECT_FALSE(star.device.status("b").is_router);
    EXPECT_THAT(star.way(), testing::HasSubstr("b"));
}

TEST(Snooping, EachBranchAgesByItself) {
    Star star;
    const igmp::Report report{2, {{igmp::RecordType::is_exclude, television}}};
    star.say(star.a, Address(), report);
    star.query(100s);
    star.say(star.b, star.b.address(), report);
    star.query(159s);
    EXPECT_EQ(star.way(), "a b r s");
    star.query(2s);
    EXPECT_EQ(star.way(), "b r s");
    star.lan.run(100s);
    EXPECT_EQ(star.way(), "r s");
    EXPECT_EQ(star.device.status().groups, 0);
}

TEST(Snooping, ALeaveEndsABranchWhenTheQueriersQuestionGoesUnanswered) {
    Star star;
    star.a.join(tv);
    star.b.join(tv);
    star.query();
    star.a.leave(tv);
    star.lan.run(5s);
    EXPECT_EQ(star.way(), "a b r s");
    star.say(star.router, router_address, igmp::Query{.group = television, .max_response = 1s});
    star.lan.run(2s);
    EXPECT_EQ(star.way(), "b r s");
}

TEST(Snooping, FastLeaveWaitsForNobodyAndVersionOneMembersOutlastALeave) {
    Star star({}, {.edge = true, .fast_leave = true});
    star.a.join(tv);
    star.query();
    star.a.leave(tv);
    EXPECT_EQ(star.way(), "r s");
    star.lan.add_host("a", {.version = 1}).join(tv);
    star.a.join(tv);
    star.a.leave(tv);
    EXPECT_EQ(star.way(), "a r s");
}

TEST(Snooping, APortStaysWhileItWantsAnySourceEvenOneTooMany) {
    Star star({}, {.edge = true, .fast_leave = true});
    star.query();
    const auto say = [&](igmp::RecordType type, std::uint32_t first, std::uint32_t count) {
        igmp::Record record{type, television};
        for (std::uint32_t i = count; i != 0; --i) {
            record.sources.emplace_back(0x0a09'0000 + first + i);
        }
        star.say(star.a, star.a.address(), igmp::Report{3, {record}});
        return star.way();
    };
    EXPECT_EQ(say(igmp::RecordType::allow, 0, 2), "a r s");
    EXPECT_EQ(say(igmp::RecordType::block, 0, 1), "a r s");
    EXPECT_EQ(say(igmp::RecordType::block, 1, 1), "r s");
    say(igmp::RecordType::allow, 0, Snooper::most_sources + 1);
    EXPECT_EQ(say(igmp::RecordType::block, 0, Snooper::most_sources), "a r s");
    EXPECT_EQ(counted(star.device, "a", counters::source_limit), 1);
}

TEST(Snooping, HellosShowRoutersAndQueriesFromNowhereDoNot) {
    Star star({}, {.edge = true, .router = RouterPort::never});
    const auto hello = [&](Host& host, std::uint8_t protocol, std::uint32_t to, Octets data) {
        const reference::Datagram packet{.ttl = 1,
                                         .protocol = protocol,
                                         .source = host.address(),
                                         .destination = Address(to),
                                         .data = std::move(data)};
        host.send_packet(Group(Address(to)), packet.serialise());
    };
    const std::array<std::function<void(Host&)>, 3> hellos{
        [&](Host& host) { hello(host, 89, 0xe000'0005, {2, 1, 0, 0}); },
        [&](Host& host) { hello(host, 103, 0xe000'000d, {0x20, 0, 0, 0}); },
        [&](Host& host) {
            host.send_message({host.address(), Address(0xe000'0004)}, Octets{0x13, 1, 0, 0});
        },
    };
    for (const auto& greet : hellos) {
        star.query();
        star.say(star.b, Address(), igmp::Query{.max_response = 10s});
        star.say(star.a, Address(0x0a00'0001), igmp::Query{.max_response = 10s});
        EXPECT_EQ(star.way(), "r s");
        greet(star.a);
        greet(star.b);
        star.query(130s);
        EXPECT_EQ(star.way(), "b r s");
        star.query(130s);
    }
    EXPECT_EQ(star.device.status().querier, router_address);
    EXPECT_EQ(counted(star.device, "a", counters::query_refused), 3);
}

TEST(Snooping, TheQuerierAsksAfterALeaveYieldsToARouterAndReturns) {
    constexpr Address own{0x0a00'00fe};
    Star star({.snooping = {.querier = true, .querier_address = own}});
    star.a.join(tv);
    star.b.join(tv);
    star.lan.run(12s);
    star.a.leave(tv);
    star.lan.run(2100ms);
    EXPECT_EQ(star.way(), "b s");

    star.query();
    star.queries.clear();
    star.lan.run(240s);
    EXPECT_TRUE(star.queries.empty());
    star.lan.run(4s);
    EXPECT_THAT(star.queries["a"], testing::Contains(own));
    EXPECT_TRUE(star.device.status().is_querier);
}

TEST(Snooping, TheBridgesOwnRouterIsItsQuerierAndAPortThatComesUpIsAsked) {
    Star star({.snooping = {.querier = true}});
    const auto overhear = [&](const igmp::Query& query) {
        const igmp::Encoded message = igmp::encode(query, 100).front();
        star.device.machines().overhear(
            "br0", control::wrap({router_address, message.destination}, message.body));
    };
    overhear({.max_response = 2s});
    star.lan.run(3s);
    EXPECT_EQ(star.device.status().querier, router_address);
    star.device.set_link("a", false);
    star.a.join(tv);
    star.lan.run(2s);
    star.device.set_link("a", true);
    star.lan.run(1200ms);
    EXPECT_EQ(star.way(), "a s");
    overhear({.group = television, .max_response = 1s});
    star.lan.run(2s);
    EXPECT_EQ(star.way(), "s");
}

TEST(Snooping, AChangeOfTheTreeBringsAQueryFromNowhereAndFloodsUntilTheQuerierHasAsked) {
    Star star({}, {});
    star.a.join(tv);
    star.query(30s);
    EXPECT_THAT(star.queries["a"], testing::Each(Address()));
    EXPECT_FALSE(star.queries["a"].empty());
    EXPECT_THAT(star.queries["r"], testing::Not(testing::Contains(Address())));
    star.lan.run(95s);
    EXPECT_THAT(star.reports["r"], testing::Contains(star.a.address()));
    EXPECT_EQ(star.way(), "a b r s");
    star.query();
    EXPECT_EQ(star.way(), "a r s");
}

TEST(Snooping, AFullTableFloodsForAsLongAsTheMemberWouldHaveStayed) {
    Star star({.max_groups = 1});
    star.a.join(tv);
    star.b.join(radio);
    star.query();
    EXPECT_EQ(star.device.status().flooding, Flooding::table_full);
    EXPECT_EQ(star.way(radio), "a b r s");
    EXPECT_GE(counted(star.device, "b", counters::group_limit), 1);
    star.b.leave(radio);
    star.query(130s);
    star.query(130s);
    EXPECT_EQ(star.way(), "a r s");
    star.device.machines().refused({"a", tv});
    EXPECT_EQ(star.way(), "a b r s");
}

TEST(Snooping, AnUnsoundReportIsNeitherLearnedNorPassedOn) {
    Star star;
    star.query();
    Octets packet = control::wrap({star.a.address(), television.address()},
                                  Octets{0x16, 0, 0, 0, 0xef, 1, 1, 1});
    packet.back() ^= 1U;
    star.a.send_packet(television, packet);
    star.a.send_message({star.a.address(), television.address()},
                        Octets{0x16, 0, 0, 0, 10, 1, 1, 1});
    star.say(star.a, star.a.address(),
             igmp::Report{3, {{igmp::RecordType::is_exclude, Group(Address(0xe000'00fb))}}});
    EXPECT_EQ(star.device.status().groups, 0);
    EXPECT_EQ(star.reports["r"].size(), 1);
    EXPECT_EQ(counted(star.device, "a", control::message_bad_checksum), 1);
    EXPECT_EQ(counted(star.device, "a", igmp::counters::malformed), 1);
}

TEST(Snooping, ANewRunKnowsTheRoutersPortsAndListsMembersInPages) {
    Star star;
    star.query();
    star.device.start_control();
    EXPECT_TRUE(star.device.status("r").is_router);
    star.device.add_member("s", radio);
    star.device.add_member("a", tv);
    star.a.join(tv);
    star.b.join(tv);
    star.lan.run(1ms);
    const auto first = list_members(star.device.machines(), nullptr, 1);
    ASSERT_EQ(first.size(), 2);
    EXPECT_TRUE(first[0].is_static);
    EXPECT_EQ(first[0].learned_by, "igmpv2");
    const auto second = list_members(star.device.machines(), &first.back(), 5);
    ASSERT_EQ(second.size(), 1);
    EXPECT_EQ(second[0].group, radio);
    EXPECT_EQ(second[0].expires, std::nullopt);
}

}  // namespace
}  // namespace ramify::sim::bridge
