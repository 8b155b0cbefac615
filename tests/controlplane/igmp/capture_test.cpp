#include "tests/controlplane/support/capture.hpp"

#include "tests/controlplane/igmp/lan.hpp"

namespace ramify::control::igmp {
namespace {

class Capture : public LanTest {
protected:
    void SetUp() override { SKIP_WITHOUT_SHARED_FILES(); }

    void load(const std::string& name, std::string_view own_address) {
        packets = testing::read_capture("captures/" + name);
        entry = ethernet("lan", own_address);
        start();
    }

    /// Plays what the other stations sent, and leaves out DVMRP and mtrace.
    void play_until(Duration end) {
        for (; next_ < packets.size() && packets[next_].time <= end; ++next_) {
            scheduler.advance_to(Time(packets[next_].time));
            const Message message = Message::parse(packets[next_].packet).value();
            if (!core.links.is_own(message.envelope.source) && is_igmp(message)) {
                router.receive(link(), message);
            }
        }
        scheduler.advance_to(Time(end));
    }

    static bool is_igmp(const Message& message) {
        return message.type() != 0x13 && message.type() != 0x1e && message.type() != 0x1f;
    }

    Lines groups() const {
        Lines lines;
        for (const GroupStatus& each : list_groups(router, {}, 99)) {
            lines.push_back(fmt::format("{} v{} {}", each.group, each.version,
                                        each.last_reporter.value_or(Address())));
        }
        return lines;
    }

    std::vector<testing::CapturedPacket> packets;

private:
    std::size_t next_ = 0;
};

TEST_F(Capture, Version1HostsAndTheirQuerier) {
    load("IGMP_V1.pcap", "10.0.200.200/24");
    play_until(260s);
    EXPECT_EQ(groups(),
              (Lines{"224.0.1.24 v1 10.0.200.108", "224.0.1.60 v1 10.0.200.100",
                     "239.255.255.250 v1 10.0.200.163", "239.255.255.254 v1 10.0.200.108"}));
    EXPECT_EQ(status().querier, ip("10.0.200.151"));
    EXPECT_EQ(status().host_version, 1);
    EXPECT_EQ(counted(counters::off_link), 1);  // From 192.168.1.3.
    play_until(520s);
    EXPECT_EQ(groups(), Lines{});
}

TEST_F(Capture, Version2LeavesAsAnotherRouterSeesThem) {
    load("IGMP_V2.pcap", "192.168.1.3/16");
    play_until(21'530ms);
    EXPECT_EQ(members(group("225.1.1.3")), "exclude");
    play_until(21'540ms);  // Two seconds after the querier asked.
    EXPECT_EQ(members(group("225.1.1.3")), "none");
    play_until(134s);
    EXPECT_EQ(groups(), (Lines{"225.1.1.5 v2 192.168.11.201", "225.10.10.10 v2 192.168.11.201",
                               "239.255.255.250 v2 192.168.1.64"}));
    EXPECT_EQ(status().querier, ip("192.168.1.2"));
    EXPECT_EQ(specific_queries(), Lines{});
}

TEST_F(Capture, InTheVersion2QueriersPlaceWeSendTheSameBytes) {
    settings.version = 2;
    load("IGMP_V2.pcap", "192.168.1.2/16");
    play_until(134s);
    unsigned compared = 0;
    for (const auto& captured : packets) {
        const Message theirs = Message::parse(captured.packet).value();
        if (core.links.is_own(theirs.envelope.source)) {
            ++compared;
            EXPECT_TRUE(std::ranges::any_of(platform.sent, [&](const auto& sent) {
                return sent.message().envelope.destination == theirs.envelope.destination &&
                       std::ranges::equal(sent.message().body, theirs.body);
            }));
        }
    }
    EXPECT_EQ(compared, 4);
    EXPECT_EQ(groups().size(), 3);
}

TEST_F(Capture, MroutedWinsTheElectionAndItsOwnGroupsAreNotStored) {
    load("mrouted-4.6-pair.pcap", "192.0.2.2/24");
    play_until(133s);
    EXPECT_EQ(status().querier, ip("192.0.2.1"));
    EXPECT_EQ(counted(counters::queries_received), 4);
    EXPECT_EQ(counted(counters::reports_received), 4);
    EXPECT_EQ(groups(), Lines{});

    const Message theirs = Message::parse(packets.at(0).packet).value();
    EXPECT_EQ(platform.sent.at(0).message().envelope, theirs.envelope);
    EXPECT_TRUE(std::ranges::equal(platform.sent.at(0).message().body, theirs.body));
}

}  // namespace
}  // namespace ramify::control::igmp
