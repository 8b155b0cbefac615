// What the differential test cannot see: reassembly, and forms of GRE that Ramify does not send.
#include "dataplane/pipeline/explain.hpp"
#include "tests/support/rig.hpp"

namespace ramify::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

class Tunnels : public testing::Test, public Rig {
protected:
    Tunnels() {
        write({"interface add ipip --tunnel ipip --local 10.0.0.1 --remote 192.0.2.9",
               "interface add gre --tunnel gre --local 10.0.0.1 --remote 192.0.2.9 --key 7",
               "mroute add * 232.1.1.1 --in ipip --out p1",
               "mroute add * 232.1.1.2 --in gre --out p1"});
    }

    static TunnelLink far_end(TunnelKind kind = TunnelKind::ipip,
                              std::optional<std::uint32_t> key = {}) {
        return {kind, address("192.0.2.9"), address("10.0.0.1"), key};
    }

    /// Three fragments.
    static std::vector<Datagram> pieces(std::uint16_t number, std::size_t length = 1500) {
        Datagram outer = datagram("198.51.100.7", "232.1.1.1", number, length).wrapped(far_end());
        outer.identification = number;
        return outer.fragments(600);
    }

    std::string refusal(std::string_view command) {
        return writer.write({.changes = {change(command)}}, now)->failures.at(0).error.message;
    }
};

TEST_F(Tunnels, OuterFragmentsAreReassembledInAnyOrderAndBetweenOthers) {
    std::array order{0, 1, 2};
    do {
        for (const int index : order) {
            inject(0, pieces(1)[index]);
            inject(0, pieces(2)[2 - index]);
        }
        const std::vector<Octets> frames = sent(1);
        ASSERT_THAT(numbers_in(frames), ElementsAre(1, 2));
        EXPECT_EQ(datagram_in(frames[1]).data, datagram("198.51.100.7", "232.1.1.1", 2, 1500).data);
    } while (std::ranges::next_permutation(order).found);
    EXPECT_THAT(drops(), IsEmpty());
}

TEST_F(Tunnels, FragmentsThatOverlapOrReachPastTheEndSpoilTheirPacket) {
    Datagram overlapping = pieces(1)[1];
    overlapping.offset -= 8;
    Datagram beyond = pieces(2)[1];
    beyond.offset = 2000;
    for (const Datagram& piece : {pieces(1)[0], overlapping, pieces(2)[2], beyond}) {
        inject(0, piece);
    }
    EXPECT_THAT(sent(1), IsEmpty());
    EXPECT_EQ(drops(), (Counts{{"p0 reassembly_failed", 4}}));
}

TEST_F(Tunnels, APacketTooLongForABufferIsCountedWithAllItsFragments) {
    const std::vector<Datagram> all = pieces(1, 9250);
    for (const Datagram& piece : all) {
        inject(0, piece);
    }
    EXPECT_EQ(drops(), (Counts{{"p0 reassembly_failed", all.size()}}));
}

TEST_F(Tunnels, IncompletePacketsMakeWayForNewOnesAndTimeOut) {
    for (int number = 1; number <= 100; ++number) {
        inject(0, pieces(number)[0]);
    }
    for (const Datagram& piece : pieces(500)) {
        inject(0, piece);
    }
    EXPECT_THAT(numbers_in(sent(1)), ElementsAre(500));
    advance(Reassembler::patience);
    EXPECT_EQ(drops(), (Counts{{"p0 reassembly_failed", 100}}));
}

TEST_F(Tunnels, GreIsAcceptedWithASequenceNumberAndARightChecksumOnly) {
    const Octets inner = datagram("198.51.100.7", "232.1.1.2", 3).serialise();
    Datagram outer = Datagram().wrapped(far_end(TunnelKind::gre));
    outer.data.resize(16 + inner.size());
    ByteWriter(outer.data).u16(0xb000).u16(0x0800).u32(0).u32(7).u32(99).bytes(inner);
    inject(0, outer);
    ByteWriter(MutableBytes(outer.data).subspan(4)).u16(internet_checksum(outer.data));
    inject(0, outer);
    EXPECT_THAT(numbers_in(sent(1)), ElementsAre(3));
    EXPECT_EQ(drops(), (Counts{{"p0 bad_tunnel_packet", 1}}));
}

TEST_F(Tunnels, OuterPacketsFollowTheRouteToTheFarEndAndExplainSaysSo) {
    const Datagram packet = datagram("10.0.3.2", "232.1.1.3");
    const auto explained = [&] {
        return explain(tables, {{packet.source, Group(packet.destination)}})->copies.at(0).detail;
    };
    write({"mroute add * 232.1.1.3 --in p3 --out ipip",
           "neighbor add p1 10.0.1.2 02:00:00:00:00:01"});
    EXPECT_THAT(explained(), HasSubstr("192.0.2.9, is not in the unicast table"));
    write({"route add 0.0.0.0/0 --via p1:10.0.1.2"});
    EXPECT_EQ(explained(), "with a TTL of 63, to 192.0.2.9 over p1");
    inject(3, packet);
    inject(3, packet);
    const std::vector<int> numbers = numbers_in(sent(1));
    EXPECT_NE(numbers.at(0), numbers.at(1)) << "a router on the way may have to fragment them";

    write({"route add 192.0.2.0/24 --via p2:10.0.2.2"});
    EXPECT_THAT(explained(), HasSubstr("10.0.2.2 on p2, is not resolved"));
    inject(3, packet);
    write({"neighbor add p2 10.0.2.2 02:00:00:00:00:02"});
    run();
    EXPECT_EQ(sent(2).size(), 1);

    write({"route add 192.0.2.9 --via gre"});
    inject(3, packet);
    EXPECT_EQ(drops(), (Counts{{"ipip tunnel_loop", 1}}));
}

TEST_F(Tunnels, WhatATunnelCannotDoIsRefused) {
    write({"interface add ipip --tunnel ipip --local 10.0.0.1 --remote 192.0.2.9 --tunnel-ttl 9",
           "interface add old --tunnel source-route --local 10.0.0.1 --remote 192.0.2.9"});
    for (const auto& [command, message] :
         std::initializer_list<std::pair<const char*, const char*>>{
             {"interface add x --tunnel ipip --local 10.0.0.1 --remote 192.0.2.9",
              R"("ipip" has that)"},
             {"interface add ipip --tunnel ipip --local 10.0.0.1 --remote 192.0.2.8",
              "cannot move"},
             {"interface add x --tunnel ipip --local 10.0.0.1 --remote 192.0.2.8 --key 1",
              "only a GRE"},
             {"interface add x --tunnel gre --local 10.0.0.1 --remote 232.1.1.1", "use a unicast"},
             {"interface add x --parent ipip --vlan 2", "give a port's interface"},
             {"neighbor add ipip 10.0.0.9 02:00:00:00:00:01", "no Ethernet addresses"},
             {"route add 10.0.0.0/8 --via old", "carries multicast only"},
         }) {
        EXPECT_THAT(refusal(command), HasSubstr(message));
    }
}

}  // namespace
}  // namespace ramify::test
