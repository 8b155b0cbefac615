#include "drivers/device_profile.hpp"
#include "drivers/partial_checksum.hpp"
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
