#include <rte_ethdev.h>

#include "drivers/device_profile.hpp"
#include "drivers/partial_checksum.hpp"
#include "drivers/tcp_splitter.hpp"
#include "tests/support/rig.hpp"

namespace ramify::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

TEST(RxWorkers, AreThoseOfTheDevicesNodeAndTakeTurnsAtSmallDevices) {
    const std::array<WorkerPlace, 4> workers{{{0}, {1}, {0}, {1}}};
    EXPECT_THAT(choose_rx_workers(workers, 1, 4, 0), ElementsAre(1, 3));
    EXPECT_THAT(choose_rx_workers(workers, 2, 4, 0), ElementsAre(0, 1, 2, 3));
    EXPECT_THAT(choose_rx_workers(workers, 0, 1, 0), ElementsAre(0));
    EXPECT_THAT(choose_rx_workers(workers, 0, 1, 1), ElementsAre(2));
}

TEST(Rings, OfACardArePowersOfTwoThatThePoolCanFill) {
    EXPECT_EQ(ring_size(1000, true), 1024);
    EXPECT_EQ(ring_size(32'768, true), 32'768);
    EXPECT_EQ(ring_size(1000, false), 1000);
    const PortConfig card{
        .device = {DeviceKind::pci}, .rx_descriptors = 2049, .tx_descriptors = 1000};
    EXPECT_EQ(profile_of(card).buffers_per_worker, 4096U + (2 * 1024));
}

TEST(Rss, HashesPortsOnlyWhereATransportWouldStayOnOneQueue) {
    const std::uint64_t by_port = RTE_ETH_RSS_NONFRAG_IPV4_UDP | RTE_ETH_RSS_NONFRAG_IPV4_TCP;
    EXPECT_EQ(rss_types(RTE_ETH_RSS_IPV4 | by_port), RTE_ETH_RSS_IPV4);
    EXPECT_EQ(rss_types(RTE_ETH_RSS_FRAG_IPV4 | by_port), RTE_ETH_RSS_FRAG_IPV4 | by_port);
}

TEST(ControlCpus, LeaveOutTheWorkersUnlessNoneWouldBeLeft) {
    const std::vector<unsigned> all = *control_cpus({});
    EXPECT_EQ(*control_cpus(all), all);
    EXPECT_THAT(*control_cpus(std::span(all).subspan(1)), ElementsAre(all.front()));
    EXPECT_THAT(error_of(control_cpus(std::array{all.back() + 1})), HasSubstr("CPU"));
}

TEST(PartialChecksum, IsFinishedAndAnyOtherIsLeftAlone) {
    const auto with_checksum = [](std::uint16_t checksum) {
        Datagram packet = datagram("10.0.0.2", "232.1.1.1", 0, 31);
        ByteWriter(packet.data).u16(1).u16(2).u16(11).u16(checksum).u16(0x0102).u8(3);
        return frame_of(packet, 7);
    };
    constexpr std::uint16_t pseudo_header = 0x0a00 + 2 + 0xe801 + 0x0101 + 17 + 11;
    constexpr auto whole = static_cast<std::uint16_t>(~(pseudo_header + 14 + 0x0102 + 0x0300));
    for (const auto& [before, after] : std::initializer_list<std::pair<int, int>>{
             {pseudo_header, whole}, {whole, whole}, {0, 0}, {0x1234, 0x1234}}) {
        Octets frame = with_checksum(before);
        finish_partial_checksum(frame);
        EXPECT_EQ(frame, with_checksum(after));
    }
}

TEST(TcpSplitter, GivesEachSegmentItsOwnNumbersFlagsAndChecksums) {
    const auto segment = [](int id, std::uint32_t sequence, int flags, std::string_view data) {
        std::vector<std::uint8_t> frame(54);
        frame.insert(frame.end(), data.begin(), data.end());
        ByteWriter out(MutableBytes(frame).subspan(ethernet::addresses_size));
        out.u16(ethernet::type_ipv4).u16(0x4500).u16(frame.size() - 14).u16(id).u16(0x4000);
        out.u8(64).u8(protocol_tcp).u16(0).u32(0x0a00'0002).u32(0x0a00'0102);
        out.u16(1).u16(2).u32(sequence).u32(9).u8(0x50).u8(flags).u16(1000);
        out.u16(0x0a00 + 2 + 0x0a00 + 0x0102 + protocol_tcp + 20 + data.size());
        ipv4::seal(MutableBytes(frame).subspan(14, 20));
        finish_partial_checksum(frame);
        return frame;
    };
    TcpSplitter splitter;
    const auto joined = segment(7, 0xffff'fffe, 0x99, "abcdefgh");  // CWR, ACK, PSH and FIN.
    std::ranges::copy(joined, splitter.room().begin());
    EXPECT_FALSE(splitter.start(joined.size(), 0));
    EXPECT_FALSE(splitter.start(joined.size() - 1, 3));
    ASSERT_TRUE(splitter.start(joined.size(), 3));
    for (const auto& expected : {segment(7, 0xffff'fffe, 0x90, "abc"), segment(8, 1, 0x10, "def"),
                                 segment(9, 4, 0x19, "gh")}) {
        std::vector<std::uint8_t> frame(splitter.next_size());
        ASSERT_EQ(frame.size(), expected.size());
        splitter.write_next(frame);
        EXPECT_EQ(frame, expected);
    }
    EXPECT_EQ(splitter.next_size(), 0);
}

TEST(TcpSplitter, TakesIpv6WithOptionsBehindTwoTags) {
    const auto segment = [](std::uint32_t sequence, std::string_view data) {
        std::vector<std::uint8_t> frame(90);
        frame.insert(frame.end(), data.begin(), data.end());
        ByteWriter out(MutableBytes(frame).subspan(ethernet::addresses_size));
        out.u32(0x88a8'0001).u32(0x8100'0002).u16(0x86dd).u32(0x6000'0000).u16(28 + data.size());
        out.u8(60)
            .u8(64)
            .u32(0xfd00'0000)
            .u32(0)
            .u32(0)
            .u32(1)
            .u32(0xfd00'0000)
            .u32(0)
            .u32(0)
            .u32(2);
        out.u8(protocol_tcp).u8(0).u16(0x0104).u32(0);
        out.u16(1).u16(2).u32(sequence).u32(9).u8(0x50).u8(0x10).u16(1000);
        const std::uint16_t pseudo_header = 0xfa01 + 3 + protocol_tcp + 20 + data.size();
        out.u16(pseudo_header);
        finish_partial_checksum(frame);
        EXPECT_EQ(internet_checksum(Bytes(frame).subspan(70), pseudo_header), 0);
        return frame;
    };
    TcpSplitter splitter;
    const auto joined = segment(1, "abcde");
    std::ranges::copy(joined, splitter.room().begin());
    for (std::size_t size = 0; size < joined.size(); ++size) {
        EXPECT_FALSE(splitter.start(size, 3));
    }
    ASSERT_TRUE(splitter.start(joined.size(), 3));
    for (const auto& expected : {segment(1, "abc"), segment(4, "de")}) {
        std::vector<std::uint8_t> frame(splitter.next_size());
        splitter.write_next(frame);
        EXPECT_EQ(frame, expected);
    }
}

TEST(BufferPool, HoldsTheLargestFrameInOnePieceAndRefusesMore) {
    const BufferPool pool({.count = 1023, .mtu = limits::max_mtu});
    rte_mbuf* buffer = pool.allocate(limits::max_mtu + 18);
    ASSERT_NE(buffer, nullptr);
    rte_pktmbuf_free(buffer);
    EXPECT_EQ(pool.allocate(20'000), nullptr);
    EXPECT_EQ(pool.in_use(), 0);
}

}  // namespace
}  // namespace ramify::test
