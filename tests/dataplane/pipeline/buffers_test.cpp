// The rig checks at the end of each test that its pool is full again.
#include "tests/support/rig.hpp"

namespace ramify::test {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using testing::SizeIs;

/// By packet length: small ones are copied, large ones shared, and the largest fragmented on p1.
class Buffers : public testing::TestWithParam<std::size_t>, public Rig {
protected:
    Buffers() {
        write({"interface add p1 --port p1 --mtu 1500", "interface add v --parent p2 --vlan 5",
               "mroute add 10.0.0.2 232.1.1.1 --in p0 --out p1,p2,p3,v"});
    }

    void receive(std::uint16_t count) {
        for (std::uint16_t i = 0; i < count; ++i) {
            ports[0].push(frame_of(datagram("10.0.0.2", "232.1.1.1", i, GetParam())));
        }
        run();
    }

    static std::size_t pieces_on_p1() { return GetParam() > 1500 ? 2 : 1; }
};

INSTANTIATE_TEST_SUITE_P(Lengths, Buffers, testing::Values(46, 200, 1400, 2000));

TEST_P(Buffers, OnlyLargePayloadsAreSharedAndOnlyWherePortsCan) {
    receive(10);
    EXPECT_THAT(sent(2), SizeIs(20));
    EXPECT_THAT(sent(3), SizeIs(10));
    EXPECT_EQ(ports[2].chains_sent, GetParam() > config.copy_limit ? 20 : 0);
    EXPECT_EQ(ports[3].chains_sent, 0);
}

TEST_P(Buffers, AFullPortLosesItsOwnCopiesAndCountsThem) {
    ports[2].ring_size = 13;
    receive(10);
    EXPECT_THAT(sent(1), SizeIs(10 * pieces_on_p1()));
    EXPECT_THAT(sent(2), SizeIs(13));
    EXPECT_THAT(sent(3), SizeIs(10));
    EXPECT_EQ(drops(), (Counts{{"v tx_full", 7}}));
    const Traffic on_vlan = tables.counters.sent(id_of("v"));
    EXPECT_EQ(std::pair(on_vlan.packets, on_vlan.bytes), std::pair(3UL, 3 * GetParam()));
}

TEST_P(Buffers, FramesThatAPortRefusesDoNotCostThoseBehindThem) {
    ports[3].longest_frame = 2100;
    for (const std::uint16_t number : {7, 8}) {
        ports[0].push(frame_of(datagram("10.0.0.2", "232.1.1.1", number, 3000)));
    }
    receive(2);
    EXPECT_THAT(numbers_in(sent(3)), ElementsAre(0, 1));
    EXPECT_EQ(drops(), (Counts{{"p3 tx_full", 2}}));
    EXPECT_EQ(tables.counters.sent(id_of("p3")).bytes, 2 * GetParam());
}

TEST_P(Buffers, APortThatTakesAFewAtATimeGetsThemAll) {
    ports[3].burst = 3;
    receive(300);
    EXPECT_THAT(sent(3), SizeIs(300));
    EXPECT_THAT(drops(), IsEmpty());
}

TEST_P(Buffers, EveryCopyIsSentOrCountedWhereverThePoolRunsOut) {
    constexpr std::size_t packets = 5;
    std::size_t delivered = 0;
    std::size_t made = 0;
    for (std::size_t spare = packets; spare < 8 * packets; ++spare) {
        std::vector<rte_mbuf*> hoard(pool.capacity() - spare);
        for (rte_mbuf*& buffer : hoard) {
            buffer = pool.allocate(0);
        }
        receive(packets);
        made += packets * (3 + pieces_on_p1());
        delivered += sent(1).size() + sent(2).size() + sent(3).size();
        rte_pktmbuf_free_bulk(hoard.data(), hoard.size());
        ASSERT_EQ(pool.in_use(), 0);
    }
    std::size_t counted = 0;
    for (const auto& [name, count] : drops()) {
        EXPECT_THAT(name, testing::EndsWith(" no_buffer"));
        counted += count;
    }
    EXPECT_GT(counted, 0);
    EXPECT_EQ(delivered + counted, made);
    receive(2);
    EXPECT_THAT(numbers_in(sent(3)), ElementsAre(0, 1));
}

}  // namespace
}  // namespace ramify::test
