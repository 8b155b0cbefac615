#include <numeric>

#include <rapidcheck.h>

#include "tests/controlplane/igmp/lan.hpp"

namespace ramify::control::igmp {
namespace {

constexpr std::size_t ethernet_room = 1500 - envelope_size;

template <class T>
T decode(const Octets& body) {
    return std::get<T>(parse(body).value());
}

Query through_the_wire(const Query& query) {
    return decode<Query>(encode(query, ethernet_room).at(0).body);
}

std::vector<Address> many_sources(std::size_t count) {
    std::vector<unsigned> numbers(count);
    std::iota(numbers.begin(), numbers.end(), 0);
    return sources(numbers);
}

TEST(Packet, QueriesHaveTheLayoutOfTheirVersion) {
    Query query{3, tv, sources({7}), 10s, true, 2, 125s};
    EXPECT_EQ(encode(query, ethernet_room).at(0).body,
              (Octets{0x11, 100, 0, 0, 239, 1, 1, 1, 0x0a, 125, 0, 1, 198, 51, 100, 7}));
    query = {.version = 2, .group = tv, .max_response = 20s};
    EXPECT_EQ(encode(query, ethernet_room).at(0).body, (Octets{0x11, 200, 0, 0, 239, 1, 1, 1}));
    query = {.version = 1, .max_response = 10s};
    EXPECT_EQ(encode(query, ethernet_room).at(0).body, (Octets{0x11, 0, 0, 0, 0, 0, 0, 0}));
}

TEST(Packet, ReportsHaveTheLayoutAndDestinationOfTheirVersion) {
    const auto expect = [](const Report& report, const char* destination, const Octets& body) {
        const auto messages = encode(report, ethernet_room);
        ASSERT_EQ(messages.size(), 1);
        EXPECT_EQ(messages[0].destination, ip(destination));
        EXPECT_EQ(messages[0].body, body);
        EXPECT_EQ(decode<Report>(body), report);
    };
    expect({1, {{is_exclude, tv}}}, "239.1.1.1", {0x12, 0, 0, 0, 239, 1, 1, 1});
    expect({2, {{is_exclude, tv}}}, "239.1.1.1", {0x16, 0, 0, 0, 239, 1, 1, 1});
    expect({2, {{to_include, tv}}}, "224.0.0.2", {0x17, 0, 0, 0, 239, 1, 1, 1});
    expect({3, {{block, tv, sources({7})}}}, "224.0.0.22",
           {0x22, 0, 0, 0, 0, 0, 0, 1, 6, 0, 0, 1, 239, 1, 1, 1, 198, 51, 100, 7});
    EXPECT_TRUE(encode(Report{1, {{to_include, tv}}}, ethernet_room).empty());
}

TEST(Packet, LargeCodesAreFloatingPointInVersion3Only) {
    const auto query = decode<Query>({0x11, 0x80, 0, 0, 0, 0, 0, 0, 0, 0xff, 0, 0});
    EXPECT_EQ(query.max_response, 12'800ms);
    EXPECT_EQ(query.interval, 31'744s);
    EXPECT_EQ(decode<Query>({0x11, 0xff, 0, 0, 0, 0, 0, 0}).max_response, 25'500ms);
}

TEST(Packet, TimesAreRoundedSoThatNothingExpiresEarly) {
    const Query query = through_the_wire({.max_response = 13'500ms, .interval = 129s});
    EXPECT_EQ(query.max_response, 12'800ms);
    EXPECT_EQ(query.interval, 136s);
    EXPECT_EQ(through_the_wire({.interval = 1500ms}).interval, 2s);
    EXPECT_EQ(through_the_wire({.max_response = 9h}).max_response, 3'174'400ms);
    EXPECT_EQ(through_the_wire({.robustness = 8}).robustness, 0);
}

TEST(Packet, AVersion1QueryIsGeneralWhateverItsGroupField) {
    EXPECT_EQ(decode<Query>({0x11, 0, 0, 0, 1, 2, 3, 4}), (Query{1, {}, {}, 10s}));
}

TEST(Packet, AuxiliaryAndAdditionalDataAreSkipped) {
    EXPECT_EQ(decode<Report>({0x22, 0, 0, 0, 0, 0, 0, 2, 2, 1,   0, 0, 239, 1, 1,
                              1,    9, 9, 9, 9, 3, 0, 0, 0, 239, 1, 1, 1,   9, 9}),
              (Report{3, {{is_exclude, tv}, {to_include, tv}}}));
    EXPECT_EQ(decode<Report>({0x16, 0, 0, 0, 239, 1, 1, 1, 9}), (Report{2, {{is_exclude, tv}}}));
    EXPECT_EQ(decode<Query>({0x11, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 9}), (Query{3, {}, {}, 100ms}));
}

TEST(Packet, AnEthernetQueryHolds366Sources) {
    const auto messages = encode(Query{3, tv, many_sources(367)}, ethernet_room);
    ASSERT_EQ(messages.size(), 2);
    EXPECT_EQ(decode<Query>(messages[0].body).sources, many_sources(366));
    EXPECT_EQ(decode<Query>(messages[1].body).sources, sources({366}));
}

TEST(Packet, ALongExcludeRecordIsCutAndAnyOtherIsSplit) {
    EXPECT_EQ(encode(Report{3, {{allow, tv, many_sources(731)}}}, ethernet_room).size(), 3);
    const auto messages = encode(Report{3, {{to_exclude, tv, many_sources(731)}}}, ethernet_room);
    ASSERT_EQ(messages.size(), 1);
    EXPECT_EQ(decode<Report>(messages[0].body).records.at(0).sources, many_sources(365));
}

template <class T>
T pick(T low, T high) {
    return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange<T>(low, high + 1));
}

Group any_group() {
    return Group(Address(pick(0xe000'0000U, 0xefff'ffffU)));
}

std::vector<Address> any_sources() {
    return sources(*rc::gen::arbitrary<std::vector<unsigned>>());
}

/// One that a code can say exactly.
std::int64_t any_value() {
    return *rc::gen::arbitrary<bool>() ? pick(0, 127) : pick(16, 31) << pick(3, 10);
}

TEST(PacketProperty, QueriesSurviveTheWireAtAnyMtu) {
    EXPECT_TRUE(rc::check([] {
        const Query query{3,
                          any_group(),
                          any_sources(),
                          any_value() * 100ms,
                          *rc::gen::arbitrary<bool>(),
                          pick(0U, 7U),
                          any_value() * 1s};
        const auto room = pick<std::size_t>(20, 300);
        std::vector<Address> heard;
        for (const Encoded& message : encode(query, room)) {
            RC_ASSERT(message.body.size() <= room);
            auto part = decode<Query>(message.body);
            std::ranges::copy(std::exchange(part.sources, query.sources),
                              std::back_inserter(heard));
            RC_ASSERT(part == query);
        }
        RC_ASSERT(heard == query.sources);
    }));
}

TEST(PacketProperty, ReportsSurviveTheWireAndNoPartOfOneParses) {
    EXPECT_TRUE(rc::check([] {
        Report report{.records = std::vector<Record>(pick(1, 8))};
        for (Record& record : report.records) {
            record = {static_cast<RecordType>(pick(1, 6)), any_group(), any_sources()};
        }
        Octets body = encode(report, 9000).at(0).body;
        RC_ASSERT(decode<Report>(body) == report);
        body.resize(pick<std::size_t>(1, body.size() - 1));
        const auto cut = parse(body);
        RC_ASSERT(!cut.has_value() && cut.error() == counters::malformed);
    }));
}

}  // namespace
}  // namespace ramify::control::igmp
