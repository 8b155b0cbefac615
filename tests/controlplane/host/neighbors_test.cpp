#include <fstream>

#include "tests/controlplane/host/mirror_fixture.hpp"

namespace ramify::control::host {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Pair;

class NeighborMirror : public MirrorTest {
protected:
    void set(std::string_view mac, std::string_view state) {
        ip(fmt::format("neigh replace 10.0.1.2 dev a lladdr {} nud {}", mac, state));
        settle();
    }

    void want() { mirror_->want({"a", *Address::parse("10.0.1.2")}); }

    static void set_arp(const std::string& setting, int value) {
        std::ofstream("/proc/sys/net/ipv4/neigh/a/" + setting) << value;
    }
};

TEST_F(NeighborMirror, HoldsAnEntryForAsLongAsLinuxWouldUseIt) {
    set("02:00:00:00:00:02", "reachable");
    EXPECT_THAT(copy_.neighbors, ElementsAre(Pair("a 10.0.1.2", "02:00:00:00:00:02")));
    copy_.updates = 0;
    for (const char* state : {"stale", "delay", "permanent", "noarp"}) {
        set("02:00:00:00:00:02", state);
    }
    EXPECT_EQ(copy_.updates, 0);

    set("02:00:00:00:00:03", "stale");
    EXPECT_THAT(copy_.neighbors, ElementsAre(Pair("a 10.0.1.2", "02:00:00:00:00:03")));
    set("02:00:00:00:00:03", "failed");
    EXPECT_THAT(copy_.neighbors, IsEmpty());
}

TEST_F(NeighborMirror, LeavesOutOtherDevicesAndForgetsALinkThatGoesDown) {
    ip("neigh add 10.0.3.2 dev other lladdr 02:00:00:00:00:02\n"
       "neigh add 224.0.0.5 dev a lladdr 01:00:5e:00:00:05");
    set("02:00:00:00:00:02", "permanent");
    EXPECT_EQ(copy_.neighbors.size(), 1);
    ip("link set dev a down");
    settle();
    EXPECT_THAT(copy_.neighbors, IsEmpty());
}

TEST_F(NeighborMirror, ResolvesAWantedNeighborAndLaterFindsItGone) {
    // The peer is in this namespace too, and would take the request for a forgery.
    std::ofstream("/proc/sys/net/ipv4/conf/all/accept_local") << 1;
    std::ofstream("/proc/sys/net/ipv4/conf/all/rp_filter") << 0;
    std::ofstream("/proc/sys/net/ipv4/conf/a-peer/rp_filter") << 0;
    ip("link set a-peer address 02:00:00:00:00:02\naddress add 10.0.1.2/32 dev a-peer");
    want();
    ASSERT_TRUE(eventually([&] { return !copy_.neighbors.empty(); }));
    EXPECT_THAT(copy_.neighbors, ElementsAre(Pair("a 10.0.1.2", "02:00:00:00:00:02")));

    set_arp("delay_first_probe_time", 0);
    set_arp("retrans_time_ms", 10);
    ip("address del 10.0.1.2/32 dev a-peer");
    set("02:00:00:00:00:02", "stale");
    EXPECT_TRUE(eventually([&] {
        want();
        return copy_.neighbors.empty();
    }));
}

TEST_F(NeighborMirror, RepeatsAWantedPermanentEntryAndLeavesItPermanent) {
    set("02:00:00:00:00:02", "permanent");
    copy_.neighbors.clear();
    want();
    settle();
    EXPECT_EQ(copy_.neighbors.size(), 1);
    EXPECT_THAT(output_of("ip -4 neigh"), HasSubstr("PERMANENT"));
}

TEST_F(NeighborMirror, RecoversFromAnOverrun) {
    set("02:00:00:00:00:02", "permanent");
    std::string lines;
    for (std::uint32_t i = 0; i < 20'000; ++i) {
        lines +=
            fmt::format("neigh add {} dev b lladdr 02:00:00:00:00:03\n", Address(0x0b00'0000 + i));
    }
    ip(lines + "neigh del 10.0.1.2 dev a");
    settle();
    EXPECT_EQ(copy_.neighbors.size(), 20'000);
    EXPECT_FALSE(copy_.neighbors.contains("a 10.0.1.2"));
}

}  // namespace
}  // namespace ramify::control::host
