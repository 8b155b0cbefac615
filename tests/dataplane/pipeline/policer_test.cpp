#include "tests/support/rig.hpp"

namespace ramify::test {
namespace {

using namespace std::chrono_literals;

class Policing : public testing::Test, public Rig {
protected:
    Policing() : Rig({.max_flows = 2 * limits::policers}) {}

    void set(std::string_view rest) { write({fmt::format("mroute add * 232.1.1.1 {}", rest)}); }

    /// How many of `count` packets that come at once leave on p1.
    std::size_t offer(int count, std::size_t length = 1000) {
        for (int i = 0; i < count; ++i) {
            ports[0].push(frame_of(datagram("10.0.0.2", "232.1.1.1", i, length)));
        }
        run();
        return sent(1).size();
    }
};

TEST_F(Policing, EveryKindOfRouteIsHeldToItsRate) {
    std::uint64_t refused = 0;
    for (const auto* kind : {"--in p0 --out p1", "--rpf --out p1", "--io-set --out p0,p1"}) {
        set(fmt::format("{} --police 8M", kind));
        advance(1s);
        std::size_t passed = 0;
        for (int i = 0; i < 500; ++i) {  // 32 Mbit/s for half a second.
            passed += offer(4);
            advance(1ms);
        }
        EXPECT_NEAR(passed, 500 + 50, 1) << "the rate, and 50 ms of burst: " << kind;
        refused += 2000 - passed;
    }
    EXPECT_EQ(drops(), (Counts{{"p0 policed", refused}}));
    EXPECT_EQ(tables.counters.policed(route("*", "232.1.1.1")), refused);
    EXPECT_EQ(tables.counters.route(route("*", "232.1.1.1")).packets, 6000);
}

TEST_F(Policing, TheBurstIsExactAtAnyRateAndOnePacketAlwaysFits) {
    set("--in p0 --out p1 --police 7M --burst 10000");
    EXPECT_EQ(offer(20), 10);
    set("--in p0 --out p1 --police 1000G --burst 1");
    EXPECT_EQ(offer(20, 9000), 1);
}

TEST_F(Policing, ABucketOutlastsOtherOutputsButNotItsSettingsOrItsRoute) {
    set("--in p0 --out p1 --police 1k --burst 3000");
    EXPECT_EQ(offer(2), 2);
    set("--rpf --out p1,p2 --police 1k --burst 3000");
    EXPECT_EQ(offer(5), 1);
    set("--in p0 --out p1 --police 2k --burst 3000");
    EXPECT_EQ(offer(5), 3);
    set("--in p0 --out p1");
    EXPECT_EQ(offer(5), 5);
    set("--in p0 --out p1 --police 2k --burst 3000");
    EXPECT_EQ(offer(5), 3);
    write({"mroute del * 232.1.1.1"});
    set("--in p0 --out p1 --police 2k --burst 3000");
    EXPECT_EQ(offer(5), 3);
    EXPECT_EQ(tables.counters.policed(route("*", "232.1.1.1")), 2);
}

TEST_F(Policing, RoutesInOneRunHaveTheirOwnBucketsAndStillSharePayloads) {
    write({"mroute add 10.0.0.2 232.0.0.0 --in p0 --out p1,p2 --police 1k --burst 1000",
           "mroute add 10.0.0.2 232.0.0.1 --in p0 --out p1,p2 --police 1k --burst 3000"});
    for (int i = 0; i < 10; ++i) {
        ports[0].push(frame_of(datagram("10.0.0.2", fmt::format("232.0.0.{}", i % 2), i, 1000)));
    }
    run();
    EXPECT_THAT(numbers_in(sent(1)), testing::ElementsAre(0, 1, 3, 5));
    EXPECT_EQ(ports[1].chains_sent, 4);
    EXPECT_EQ(tables.counters.sent(id_of("p1")).bytes, 4000);
}

TEST_F(Policing, OnlyARouteThatNeedsAnotherPolicerFailsAtTheLimit) {
    const auto numbered = [](std::uint32_t number, std::optional<Policer> policer) {
        const Mroute entry{.key = {{}, {Address(0xe800'0000 + number), 32}},
                           .accept = Accept::rpf,
                           .policer = policer};
        return Change{{Operation::put, entry}};
    };
    constexpr std::uint32_t most = limits::policers;
    Batch batch;
    for (std::uint32_t number = 0; number < most; ++number) {
        batch.changes.push_back(numbered(number, Policer{1000}));
    }
    write(batch);
    batch.changes = {numbered(0, Policer{2000}),    numbered(most, {}),
                     numbered(most, Policer{1000}), numbered(1, {}),
                     numbered(most, Policer{1000}), numbered(most, Policer{2000}),
                     numbered(1, Policer{1000})};
    for (const bool atomic : {true, false}) {
        batch.atomic = atomic;
        const auto failures = writer.write(batch, now)->failures;
        ASSERT_EQ(failures.size(), 2);
        EXPECT_EQ(failures[0].index, 2);
        EXPECT_EQ(failures[1].index, 6);
        EXPECT_THAT(failures[0].error.message, testing::HasSubstr("policers is full at 65536"));
    }
}

}  // namespace
}  // namespace ramify::test
