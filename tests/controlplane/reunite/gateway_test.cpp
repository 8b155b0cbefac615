// Section 6.6 of the paper.
#include "tests/controlplane/reunite/rig.hpp"

namespace ramify::control::reunite {
namespace {

constexpr Endpoint local_group{Address(0xef01'0101), 6000};
constexpr Endpoint own_on_a = host_on(1, 1, 7386);

struct Gateways : ::testing::Test, Rig {
    Gateways()
        : Rig({.gateways = {{the_root, local_group}},
               .gateway_pool = testing::prefix("239.9.0.0/31")}) {}

    void set_members(const std::string& link, SourceFilter filter,
                     Address group = local_group.address) {
        core().members.set(*core().links.find(link), Group(group), std::move(filter));
        wait(0s);
    }
    std::optional<Endpoint> ask_for(std::uint16_t port) {
        receive("a", r1, own_on_a, MapRequest{a_token}, host_on(9, 2, port));
        EXPECT_EQ(last_datagram().source, own_on_a);
        return std::get<MapReply>(last_packet().body).group;
    }
    Endpoint granted(std::uint16_t port) {
        const std::optional<Endpoint> group = ask_for(port);
        EXPECT_TRUE(group) << port;
        return group.value_or(Endpoint());
    }

    SourceFilter all{.exclude = true};
};

TEST_F(Gateways, ItJoinsForItsMembersAndAnswersTheChallenge) {
    EXPECT_THAT(take(), IsEmpty());
    set_members("a", all);
    set_members("b", {.sources = {the_root.address}});
    set_members("c", {.sources = {r1.address}});
    EXPECT_THAT(mft(), ElementsAre("10.0.1.1:7386 >  + 239.1.1.1:6000 on a,b"));
    EXPECT_EQ(last_datagram().source, own_on_a);

    const Token token = std::get<Join>(last_packet().body).token;
    receive("up", the_root, own_on_a, Challenge{token, Cookie{5}});
    EXPECT_EQ(std::get<Join>(last_packet().body).answer.value_or(Join::Answer()).cookie, Cookie{5});
    EXPECT_THAT(take(), ElementsAre("JOIN S", "JOIN S"));
    EXPECT_FALSE(router().mappings().at(0).joined);
    fresh_tree(own_on_a);
    EXPECT_THAT(take(), IsEmpty());
    EXPECT_TRUE(router().mappings().at(0).joined);
}

TEST_F(Gateways, AfterTheLastMemberItStopsJoiningAndSwallowsWhatStillComes) {
    set_members("a", all);
    set_members("a", {});
    take();
    wait(11s);
    EXPECT_THAT(mft(), ElementsAre("10.0.1.1:7386 > "));
    wait(1s);
    EXPECT_THAT(mft(), IsEmpty());
    EXPECT_THAT(take(), IsEmpty());
}

TEST_F(Gateways, OthersBranchOffItsPackets) {
    set_members("a", all);
    fresh_tree(own_on_a);
    join(r2);
    EXPECT_THAT(mft(), ElementsAre("10.0.1.1:7386 > R2 + 239.1.1.1:6000 on a"));
}

TEST_F(Gateways, ItBranchesOffPacketsThatPassAndSendsNothingUpstream) {
    fresh_tree(r2);
    take();
    set_members("a", all);
    wait(3s);
    EXPECT_THAT(take(), IsEmpty());
    EXPECT_THAT(mft(), ::testing::Contains("R2 >  + 239.1.1.1:6000 on a"));
    EXPECT_TRUE(router().mappings().at(0).joined);

    const Lines before = mft();
    restart();
    keep_up(29s, r2, {});
    EXPECT_EQ(mft(), before);
    keep_up(15s, r2, {});
    EXPECT_THAT(mft(), IsEmpty());
}

TEST_F(Gateways, ARequestGetsTheSameGroupUntilThePoolIsUsedUp) {
    EXPECT_EQ(ask_for(5000), local_group);
    const Endpoint first = granted(1);
    const Endpoint second = granted(2);
    EXPECT_NE(first.address, second.address);
    EXPECT_TRUE(testing::prefix("239.9.0.0/31").contains(first.address));
    EXPECT_EQ(ask_for(1), first);
    EXPECT_EQ(ask_for(3), std::nullopt);
    EXPECT_EQ(count("a", mapping_refused), 1);

    set_members("a", all, second.address);
    wait(120s);
    EXPECT_EQ(granted(3).address, first.address);
    restart();
    EXPECT_EQ(ask_for(2), second);
}

TEST_F(Gateways, AHostGetsFewMappingsAndRootsThatDoNotAnswerFewJoins) {
    config.reunite.gateway_pool = testing::prefix("239.9.0.0/16");
    for (std::uint16_t port = 1; port <= 256; ++port) {
        set_members("a", all, granted(port).address);
    }
    EXPECT_EQ(ask_for(257), std::nullopt);
    wait(2s);
    take();
    wait(10s);
    EXPECT_LE(take().size(), 501);

    receive("b", r2, own_on_a, MapRequest{a_token}, {testing::ip("169.254.0.1"), 5});
    EXPECT_EQ(count("b", malformed), 1);
}

TEST_F(Gateways, ItMovesOffALinkThatIsDown) {
    set_members("a", all);
    set_members("b", all);
    core().links.set(core().links.find("a")->entry, false);
    wait(0s);
    EXPECT_THAT(mft(), ElementsAre("10.0.2.1:7386 >  + 239.1.1.1:6000 on b"));
}

TEST_F(Gateways, OnlyHostsOnTheLinkAreAnswered) {
    receive("a", r2, own_on_a, MapRequest{a_token});
    EXPECT_THAT(take(), IsEmpty());
    EXPECT_EQ(count("a", mapping_refused), 1);
}

TEST_F(Gateways, ItJoinsAfreshWhenItsAddressGoes) {
    set_members("a", all);
    set_members("b", all);
    core().links.set(testing::ethernet("a", "10.0.1.7/24"), true);
    wait(0s);
    EXPECT_THAT(mft(), ElementsAre("10.0.2.1:7386 >  + 239.1.1.1:6000 on b"));
    EXPECT_EQ(last_datagram().source, host_on(2, 1, 7386));
}

}  // namespace
}  // namespace ramify::control::reunite
