#include "hosts/mapping.hpp"

#include <gmock/gmock.h>

namespace ramify::hosts {
namespace {

using control::reunite::MapReply;
using control::reunite::Token;

struct Gateway : testing::Test {
    void run_until(int millisecond) {
        scheduler.advance_to(control::Time(std::chrono::milliseconds(millisecond)));
    }

    const Endpoint root{Address(0x0a00'0001), 5000};
    const Endpoint group{Address(0xefc0'0001), 5000};
    const Token token{42};
    control::Scheduler scheduler;
    std::vector<std::int64_t> asked_at;
    Mapping mapping{root, token, scheduler, [this](const Mapping::Packet&) {
                        asked_at.push_back(scheduler.now().time_since_epoch().count() / 1000);
                    }};
};

TEST_F(Gateway, IsAskedUntilItAnswersAndThenEveryHalfMinute) {
    run_until(12'000);
    EXPECT_TRUE(mapping.receive({root, MapReply{token, group}}));
    run_until(42'500);
    EXPECT_THAT(asked_at,
                testing::ElementsAre(0, 250, 750, 1750, 3750, 7750, 11'750, 42'000, 42'250));
    EXPECT_EQ(mapping.group(), group);
}

TEST_F(Gateway, MustNameTheTokenTheRootAndAMulticastGroup) {
    EXPECT_FALSE(mapping.receive({root, MapReply{Token{43}, std::nullopt}}));
    EXPECT_FALSE(mapping.receive({{root.address, 1}, MapReply{token, group}}));
    EXPECT_FALSE(mapping.receive({root, MapReply{token, root}}));
    EXPECT_FALSE(mapping.group() || mapping.is_refused());
}

TEST_F(Gateway, IsNotAskedAgainOnceItRefuses) {
    run_until(0);
    mapping.receive({root, MapReply{token, std::nullopt}});
    run_until(100'000);
    EXPECT_TRUE(mapping.is_refused());
    EXPECT_EQ(asked_at.size(), 1);
}

}  // namespace
}  // namespace ramify::hosts
