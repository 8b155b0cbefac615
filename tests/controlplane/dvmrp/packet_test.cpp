#include "tests/controlplane/dvmrp/rig.hpp"
#include "tests/controlplane/support/property.hpp"

namespace ramify::control::testing {
namespace {

using namespace dvmrp;

Address any_address() {
    return Address(any<std::uint32_t>());
}

Group any_group() {
    return Group(Address(any<std::uint32_t>(0xe000'0000, 0xefff'ffff)));
}

Prefix any_network(std::uint8_t longest) {
    return {Address(any<std::uint32_t>(0x0100'0000, 0x7eff'ffff)), any<std::uint8_t>(8, longest)};
}

Advert any_v3_route() {
    const auto reach = static_cast<Reach>(any(0, 2));
    return {any(0, 20) == 0 ? Prefix() : any_network(32), reach,
            reach == Reach::unreachable ? std::uint8_t{0} : any<std::uint8_t>(1, 31)};
}

Advert any_rfc1075_route() {
    const auto reach = static_cast<Reach>(any(0, 2));
    const auto infinity = any<std::uint8_t>(2, 255);
    return {any_network(31), reach,
            reach == Reach::reachable ? any<std::uint8_t>(1, infinity - 1) : std::uint8_t{0},
            infinity};
}

Subject any_subject() {
    return {any_address(), any_group(),
            any(0, 1) == 0 ? std::nullopt : std::optional(any<std::uint8_t>(0, 32))};
}

NeighborList::Item any_item() {
    return {any_address(), any<std::uint8_t>(), any<std::uint8_t>(), any<std::uint8_t>(),
            several(0, 5, any_address)};
}

Octets with_header(Octets header, const Octets& rest) {
    header.insert(header.end(), rest.begin(), rest.end());
    return header;
}

Parsed<Packet> parse_v3(std::uint8_t code, const Octets& payload) {
    return Packet::parse(with_header({0x13, code, 0, 0, 0, 0, 0xff, 3}, payload));
}

Parsed<rfc1075::Packet> parse_v1(std::uint8_t subtype, const Octets& commands) {
    return rfc1075::parse(with_header({0x13, subtype, 0, 0}, commands));
}

TEST(DvmrpPacket, SurvivesARoundTrip) {
    check_property([] {
        const auto check = [](Packet::Body body) {
            const Packet packet{
                std::move(body), any<std::uint8_t>(), {any<std::uint8_t>(), any<std::uint8_t>()}};
            RC_ASSERT(static_cast<bool>(Packet::parse(packet.serialise()) == packet));
        };
        check(Probe{any<std::uint32_t>(), several(0, 9, any_address)});
        check(Report{several(0, 20, any_v3_route)});
        check(Prune{any_subject(), std::chrono::seconds(any<std::uint32_t>())});
        check(Graft{any_subject()});
        check(GraftAck{any_subject()});
        check(AskNeighbors{});
        check(NeighborList{several(0, 4, any_item)});
    });
}

TEST(Rfc1075Packet, SurvivesARoundTrip) {
    check_property([] {
        const auto any_report = [] {
            return rfc1075::NonMembership::Item{any_group(),
                                                std::chrono::seconds(any<std::uint32_t>())};
        };
        const std::vector<rfc1075::Packet> packets{
            rfc1075::Response{several(0, 20, any_rfc1075_route)},
            rfc1075::Request{several(0, 9, any_address)},
            rfc1075::NonMembership{several(1, 9, any_report)},
            rfc1075::Cancellation{several(1, 9, any_group)},
        };
        for (const rfc1075::Packet& packet : packets) {
            RC_ASSERT(static_cast<bool>(rfc1075::parse(rfc1075::serialise(packet)) == packet));
        }
    });
}

TEST(DvmrpPacket, PackingKeepsEveryRouteWithinTheSize) {
    check_property([] {
        const auto size = any<std::size_t>(44, 512);
        const auto check = [&](const std::vector<Advert>& routes, const auto& messages,
                               auto&& write) {
            std::vector<Advert> packed;
            for (const auto& message : messages) {
                RC_ASSERT(write(message).size() <= size);
                packed.insert(packed.end(), message.routes.begin(), message.routes.end());
            }
            RC_ASSERT(std::ranges::is_permutation(packed, routes));
        };
        const auto routes = several(0, 150, any_v3_route);
        check(routes, pack_reports(routes, size),
              [](const Report& each) { return Packet{each}.serialise(); });
        const auto older = several(0, 50, any_rfc1075_route);
        check(older, rfc1075::pack_responses(older, size), rfc1075::serialise);
    });
}

TEST(DvmrpPacket, ReadsRoutesAsMroutedWritesThemAndSkipsIllegalOnes) {
    const auto packet = parse_v3(2, {0,    0,    0, 0,  0x85,  // The default.
                                     0xff, 0xff, 0, 10, 1,    2, 0x01, 10, 1,  3, 0,  // Metric 0.
                                     10,   1,    4, 64, 127,  0, 0,    1,  10, 1, 5, 0xa2});
    const Report expected{{{Prefix(), Reach::reachable, 5},
                           {prefix("10.1.2.0/24"), Reach::reachable, 1},
                           {prefix("10.1.5.0/24"), Reach::dependent, 2}},
                          3};
    EXPECT_EQ(std::get<Report>(packet.value().body), expected);
}

TEST(DvmrpPacket, RefusesWhatIsMalformed) {
    for (const auto& [code, payload] : std::vector<std::pair<std::uint8_t, Octets>>{
             {1, {0, 0, 1}},
             {1, {0, 0, 0, 1, 10, 0}},
             {2, {0xff, 0xff, 0, 10, 1, 2, 0x01}},
             {2, {0xff, 0, 0xff, 10, 1, 2, 3, 0x81}},
             {7, {10, 0, 0, 1, 239, 1, 1, 1}},
             {7, {10, 0, 0, 1, 10, 1, 1, 1, 0, 0, 0, 9}},
             {8, {10, 0, 0, 1, 239, 1, 1, 1, 255, 0, 255, 0}},
             {9, {10, 0, 0, 1, 239, 1, 1, 1, 255}},
             {6, {10, 0, 0, 1, 1, 1, 0, 2, 10, 0, 0, 2}},
         }) {
        EXPECT_EQ(parse_v3(code, payload), std::unexpected(counters::malformed)) << +code;
    }
    EXPECT_EQ(parse_v3(10, {}), std::unexpected(counters::unknown_code));
}

/// Section 3.12, with its two slips mended.
TEST(Rfc1075Packet, ReadsTheExamplesOfTheRfc) {
    const rfc1075::Response routes{{{prefix("128.2.251.0/24"), Reach::reachable, 2, 16},
                                    {prefix("128.2.236.0/24"), Reach::reachable, 2, 16}}};
    EXPECT_EQ(parse_v1(1, {2, 2, 4, 2,   6, 16,  3,   1,   255, 255, 255,
                           0, 7, 2, 128, 2, 251, 231, 128, 2,   236, 2}),
              rfc1075::Packet(routes));
    EXPECT_EQ(rfc1075::serialise(rfc1075::Request()), (Octets{0x13, 2, 0, 0, 2, 2, 8, 0}));
    const rfc1075::NonMembership report{
        {{group("224.2.3.1"), 20s}, {group("224.5.4.6"), 20s}, {group("224.7.8.5"), 40s}}};
    EXPECT_EQ(rfc1075::serialise(report),
              (Octets{0x13, 3, 0, 0, 2, 2, 9, 3,  224, 2, 3, 1, 0, 0, 0, 20,
                      224,  5, 4, 6, 0, 0, 0, 20, 224, 7, 8, 5, 0, 0, 0, 40}));
}

TEST(Rfc1075Packet, AppliesTheDefaults) {
    const rfc1075::Response classful{{{prefix("10.0.0.0/8"), Reach::reachable, 3, 16},
                                      {prefix("172.16.0.0/16"), Reach::reachable, 3, 16},
                                      {prefix("192.0.2.0/24"), Reach::dependent, 0, 16}}};
    EXPECT_EQ(
        parse_v1(1, {4, 3, 0, 9, 7, 2, 10, 1, 0, 0, 172, 16, 1, 0, 4, 16, 7, 1, 192, 0, 2, 0}),
        rfc1075::Packet(classful));
}

TEST(Rfc1075Packet, RefusesWhatTheRfcCallsAnError) {
    for (const auto& [subtype, commands] : std::vector<std::pair<std::uint8_t, Octets>>{
             {1, {2, 3}},                      // Another family.
             {1, {3, 2}},                      // Two masks.
             {1, {3, 1, 255, 255, 255, 255}},  // All ones.
             {1, {3, 1, 254, 0, 0, 0}},
             {1, {4, 0}},
             {1, {6, 0}},
             {1, {4, 9, 6, 8}},                // Infinity below the metric.
             {1, {4, 17, 7, 1, 10, 0, 0, 0}},  // And the reverse.
             {1, {7, 1, 10, 0, 0, 0}},         // No metric.
             {1, {4, 1, 7, 0}},
             {1, {4, 1, 7, 2, 10, 0, 0, 0}},
             {1, {1, 0}},
             {1, {0}},
             {1, {8, 0}},  // A command of another subtype.
             {1, Octets(510)},
             {2, {2, 2}},
             {3, {4, 1}},
             {3, {9, 0}},
             {4, {10, 1, 10, 0, 0, 1}},
         }) {
        EXPECT_EQ(parse_v1(subtype, commands), std::unexpected(counters::malformed))
            << ::testing::PrintToString(commands);
    }
}

}  // namespace
}  // namespace ramify::control::testing
