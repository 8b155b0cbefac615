#include "tests/controlplane/igmp/lan.hpp"

namespace ramify::control::igmp {
namespace {

using AfterARestart = LanTest;

Mroute route_onto_lan() {
    return {.key = {source(1), Prefix(tv.address(), 32)}, .input = "up", .outputs = {{"lan"}}};
}

TEST_F(AfterARestart, ALinkThatItMayNotAskKeepsItsFlowsUntilAnotherHasAsked) {
    settings.querier = false;
    start();
    router.presume_members(route_onto_lan());
    wait(settings.query_interval + settings.query_response_interval);
    EXPECT_EQ(members(), "include 1");
    wait(settings.query_interval + 1s);
    EXPECT_EQ(members(), "none");
}

TEST_F(AfterARestart, AnOlderVersionKeepsTheWholeGroup) {
    settings.querier = false;
    settings.version = 2;
    start();
    router.presume_members(route_onto_lan());
    EXPECT_EQ(members(), "exclude");
}

TEST_F(AfterARestart, ALinkThatItAsksNeedsNoGuess) {
    start();
    router.presume_members(route_onto_lan());
    EXPECT_EQ(members(), "none");
}

TEST_F(AfterARestart, TheQuerierOfAPassiveMospfLinkAnswersARivalOnce) {
    config.defaults.protocol = ProtocolKind::mospf;
    config.defaults.ospf.passive = true;
    start();
    wait(60s);
    general_queries();
    for (int copy = 0; copy < 3; ++copy) {
        hear(Query{.max_response = 10s}, station(20));
        wait(10ms);
    }
    EXPECT_EQ(general_queries().size(), 1);
}

}  // namespace
}  // namespace ramify::control::igmp
