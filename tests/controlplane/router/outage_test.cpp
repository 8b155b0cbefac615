#include "controlplane/router/outage.hpp"

#include <gmock/gmock.h>

namespace ramify::control {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;

class Outages : public testing::Test {
public:
    const std::vector<std::string>& given_up_after(Duration time) {
        scheduler.advance_to(scheduler.now() + time);
        return given_up;
    }

    Scheduler scheduler;
    std::vector<std::string> given_up;
    Outage outage{scheduler, [this](const std::string& link) { given_up.push_back(link); }};
};

TEST_F(Outages, ALinkIsHeldForTheLeastPatience) {
    outage.hold("a", 10s);
    outage.hold("b", 30s);
    EXPECT_THAT(given_up_after(9s), ElementsAre());
    EXPECT_TRUE(outage.is_held("b"));
    EXPECT_THAT(given_up_after(1s), ElementsAre("a", "b"));
    EXPECT_FALSE(outage.release("b"));
}

TEST_F(Outages, ANewDataPlaneHasFiveSecondsToBringItUp) {
    outage.hold("a", 30s);
    outage.hold("b", 30s);
    outage.end();
    EXPECT_TRUE(outage.release("a"));
    EXPECT_THAT(given_up_after(4s), ElementsAre());
    EXPECT_THAT(given_up_after(1s), ElementsAre("b"));
}

TEST_F(Outages, OneThatIsOverDoesNotShortenTheNext) {
    outage.hold("a", 30s);
    outage.end();
    outage.release("a");
    outage.hold("a", 30s);
    EXPECT_THAT(given_up_after(29s), ElementsAre());
}

}  // namespace
}  // namespace ramify::control
