#include "hosts/pieces.hpp"

#include <random>

#include "hosts/counters.hpp"
#include "tests/controlplane/support/property.hpp"

namespace ramify::hosts {
namespace {

using control::testing::any;
using Payload = std::vector<std::uint8_t>;

std::vector<Payload> payloads(Cutter& cutter, const std::string& datagram) {
    const Payload bytes(datagram.begin(), datagram.end());
    std::vector<Payload> all;
    for (const auto& [header, body] : cutter.cut(bytes)) {
        Payload& payload = all.emplace_back(header.begin(), header.end());
        payload.insert(payload.end(), body.begin(), body.end());
    }
    return all;
}

struct Pieces : testing::Test {
    control::Scheduler scheduler;
    control::Counters counters;
    Window window{counters, Window::usual_span};
    Assembler assembler{scheduler, counters};
    Cutter cutter{1400, 7, 0};
};

TEST_F(Pieces, AreCutOnlyAboveTheMtu) {
    EXPECT_EQ(payloads(cutter, "").size(), 1);
    EXPECT_EQ(payloads(cutter, std::string(1356, 'x')).size(), 1);
    EXPECT_EQ(payloads(cutter, std::string(1357, 'x')).size(), 2);
}

TEST_F(Pieces, TheLongestDatagramSurvivesTheLeastMtu) {
    Cutter small(Cutter::least_mtu, 1, 0);
    const std::string datagram(udp::max_payload, 'x');
    std::optional<std::string> whole;
    for (const Payload& payload : payloads(small, datagram)) {
        whole = assembler.take(payload);
    }
    EXPECT_EQ(whole, datagram);
}

TEST_F(Pieces, EachWholeDatagramComesOnceWhateverTheOrderAndTheCopies) {
    control::testing::check_property([this] {
        std::mt19937 random(any<std::uint32_t>());
        const auto mtu = any<std::uint16_t>(Cutter::least_mtu, 2000);
        std::array cutters{Cutter(mtu, 1, 0U - any<std::uint32_t>(0, 20)), Cutter(mtu, 2, 0)};
        std::vector<Payload> arriving;
        std::multiset<std::string> expected;
        for (auto left = any<unsigned>(1, 30); left > 0; --left) {
            std::string datagram(any<unsigned>(0, 5000), '\0');
            std::ranges::generate(datagram, std::ref(random));
            bool is_whole = true;
            for (const Payload& payload : payloads(cutters.at(random() % 2), datagram)) {
                RC_ASSERT(payload.size() + 28 <= mtu);
                const std::size_t copies = (random() % 12 + 3) / 4;
                arriving.insert(arriving.end(), copies, payload);
                is_whole = is_whole && copies > 0;
            }
            if (is_whole) {
                expected.insert(datagram);
            }
        }
        std::ranges::shuffle(arriving, random);

        Assembler fresh(scheduler, counters);
        std::multiset<std::string> delivered;
        for (const Payload& payload : arriving) {
            if (const auto datagram = fresh.take(payload)) {
                delivered.insert(*datagram);
            }
        }
        RC_ASSERT(delivered == expected);
        RC_ASSERT(counters[counter::malformed] == 0U);
    });
}

TEST_F(Pieces, APieceThatContradictsTheOthersIsMalformed) {
    const auto good = payloads(cutter, std::string(2000, 'a'));
    Payload overlapping = good[1];
    overlapping[3] = overlapping[11] = 2;  // The third piece, in the second's place.
    Payload longer = payloads(cutter = Cutter(1400, 7, 0), std::string(9000, 'b'))[4];
    EXPECT_FALSE(assembler.take(good[1]));
    EXPECT_FALSE(assembler.take(overlapping));
    EXPECT_FALSE(assembler.take(longer));
    EXPECT_FALSE(assembler.take(Payload(20)));
    EXPECT_EQ(counters[counter::malformed], 3);
    EXPECT_EQ(assembler.take(good[0]), std::string(2000, 'a'));
}

TEST_F(Pieces, PartialDatagramsAreLimitedInNumberAndTime) {
    std::vector<Payload> seconds;
    for (std::size_t i = 0; i <= Assembler::most_partial; ++i) {
        const auto both = payloads(cutter, std::string(2000, 'a'));
        assembler.take(both[0]);
        seconds.push_back(both[1]);
        scheduler.advance_to(scheduler.now() + std::chrono::milliseconds(1));
    }
    EXPECT_EQ(counters[counter::incomplete], 1);
    EXPECT_TRUE(assembler.take(seconds[1]));
    scheduler.advance_to(scheduler.now() + Assembler::patience);
    EXPECT_EQ(counters[counter::incomplete], Assembler::most_partial);
    EXPECT_FALSE(assembler.take(seconds.back()));
}

TEST_F(Pieces, DuplicatesAreKnownAcrossTheWindowAndTheWrap) {
    constexpr std::uint32_t first = 0U - 6400;
    for (std::uint32_t i = 0; i < Window::usual_span; ++i) {
        ASSERT_TRUE(window.admit(1, first + i));
    }
    EXPECT_FALSE(window.admit(1, first));
    EXPECT_FALSE(window.admit(1, 0));
    EXPECT_TRUE(window.admit(1, first + Window::usual_span));
    EXPECT_EQ(counters, (control::Counters{{counter::duplicates, 2}}));
}

TEST_F(Pieces, GapsAreCountedUntilTheyAreFilled) {
    for (const std::uint32_t sequence : {~0U, 3U, 1U, 1U, ~0U - 1}) {
        window.admit(1, sequence);
    }
    EXPECT_EQ(counters[counter::missing], 2);
}

TEST_F(Pieces, ForgedSequenceNumbersAndStreamsSilenceNothing) {
    for (std::uint32_t i = 0; i < 200; ++i) {
        ASSERT_TRUE(window.admit(1, i));
        window.admit(1, 0x7000'4000 + (2 * i));
        window.admit(100 + i, i + 1);
        ASSERT_FALSE(window.admit(1, i));
    }
    EXPECT_EQ(counters[counter::missing], 0);
    EXPECT_EQ(counters[counter::sequence_jumps], 0);
}

TEST_F(Pieces, GapsAreCountedAnewAfterALongOutage) {
    for (const std::uint32_t sequence : {0U, 5'000'000U, 5'000'001U, 5'000'003U}) {
        EXPECT_TRUE(window.admit(1, sequence));
    }
    EXPECT_EQ(counters, (control::Counters{{counter::missing, 1}, {counter::sequence_jumps, 1}}));
}

TEST_F(Pieces, TheRootOptionIsFoundAmongOthers) {
    EXPECT_EQ(find_root_option(Payload{1, 148, 4, 0, 0, 158, 8, 1, 0, 10, 0, 0, 1}),
              Address(0x0a00'0001));
    EXPECT_FALSE(find_root_option(Payload{0, 158, 8, 1, 0, 10, 0, 0, 1}));
    EXPECT_FALSE(find_root_option(Payload{148, 0, 158, 8, 1, 0, 10, 0, 0, 1}));
    EXPECT_FALSE(find_root_option(Payload{158, 8, 1, 0, 10}));
}

}  // namespace
}  // namespace ramify::hosts
