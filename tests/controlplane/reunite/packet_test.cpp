#include "controlplane/reunite/keys.hpp"
#include "tests/controlplane/reunite/rig.hpp"
#include "tests/controlplane/support/property.hpp"

namespace ramify::control::reunite {
namespace {

using testing::any;

Endpoint any_host() {
    return {Address(any<std::uint32_t>(0x0100'0000, 0x7eff'ffff)), any<std::uint16_t>(1)};
}

template <class T>
T any_secret() {
    return static_cast<T>(any<std::uint64_t>(1, 1ULL << 62U));
}

Timers any_timers() {
    const auto refresh = any<std::uint16_t>(5, 15'000);
    return {Timers::Unit(refresh), Timers::Unit(any<std::uint16_t>(refresh + 1, 30'000)),
            Timers::Unit(any<std::uint16_t>(2 * refresh, 30'000))};
}

Packet any_packet() {
    const auto token = any_secret<Token>();
    const Offer offer{any_host(), any<bool>() ? any_host() : Endpoint(), any_timers()};
    Tree tree{any_host(), any<bool>(), any_timers(), any_secret<Stamp>(),
              testing::several(0, 32, any_host)};
    Keys(Lines(any<std::size_t>(0, 1), "key")).sign(the_root, tree);
    const std::vector<Packet::Body> bodies{Join{token, {}, any<bool>()},
                                           Join{token, {{any_secret<Cookie>(), offer}}},
                                           tree,
                                           Branch{token, any_host(), offer},
                                           ForcedJoin{{token, any_host(), offer}},
                                           Challenge{token, any_secret<Cookie>(), offer},
                                           MapRequest{token},
                                           MapReply{token},
                                           MapReply{token, Endpoint{Address(0xef00'0001), 5}}};
    return {any_host(), bodies.at(any<std::size_t>(0, bodies.size() - 1))};
}

TEST(ReunitePacket, WhatIsWrittenIsReadAndNothingLongerOrShorter) {
    testing::check_property([] {
        const Packet packet = any_packet();
        Octets octets = packet.serialise();
        RC_ASSERT(Packet::parse(octets).value() == packet);
        RC_ASSERT(!Packet::parse(Bytes(octets).first(any<std::size_t>(0, octets.size() - 1))));
        octets.push_back(0);
        RC_ASSERT(!Packet::parse(octets));
    });
}

/// These bytes follow docs/reunite-wire.md, and the MAC is that of Python's hmac module.
TEST(ReunitePacket, ASignedTreeHasTheDocumentedBytes) {
    Tree tree{r2, true, {}, Stamp{0x0102'0304'0506'0708}, {r1}};
    Keys({"0123456789abcdef"}).sign(the_root, tree);
    EXPECT_EQ(fmt::format("{:02x}", fmt::join(Packet{the_root, tree}.serialise(), "")),
              "895245554e495445010203000a00090213880000"
              "0a0002020009009601f401f4010203040506070800010a0001020009"
              "453f29854797a9f31479196507a8a0c4");
}

TEST(ReunitePacket, NoAnswerIsLongerThanItsQuestion) {
    const auto size = [](Packet::Body body) {
        return Packet{the_root, std::move(body)}.serialise().size();
    };
    EXPECT_EQ(size(Challenge()), size(Join()));
    EXPECT_LE(size(Branch()), size(Join()));
    EXPECT_EQ(size(MapReply()), size(MapRequest()));
}

TEST(ReunitePacket, ImpossibleValuesAreRefused) {
    const std::vector<Packet::Body> bodies{Join(),
                                           Challenge{a_token},
                                           Tree{{Address(0xe000'0001), 9}},
                                           Tree{{r1.address, 0}},
                                           Tree{.receiver = r1, .timers = {5s, 5s, 10s}},
                                           Tree{.receiver = r1, .timers = {2s, 5s, 3s}},
                                           Tree{.receiver = r1, .timers = {1s, 301s, 3s}},
                                           Tree{.receiver = r1, .lineage = std::vector(33, r2)},
                                           Branch{a_token, r2},
                                           Branch{a_token, r2, {{Address(0x7f00'0001), 6000}}},
                                           MapReply{a_token, r1}};
    for (const Packet::Body& body : bodies) {
        EXPECT_EQ(Packet::parse(Packet{the_root, body}.serialise()), std::unexpected(malformed));
    }
}

TEST(ReuniteDatagram, AChecksumIsCheckedIfThereIsOne) {
    const Octets payload{1, 2, 3};
    Octets packet = Datagram{r1, r2, payload, 7, r3.address}.to_ip_packet();
    EXPECT_EQ(Datagram::parse(packet).value().root, r3.address);
    packet.back() = 4;
    EXPECT_EQ(Datagram::parse(packet).error(), bad_checksum);
    packet.at(34) = packet.at(35) = 0;
    EXPECT_THAT(Datagram::parse(packet).value().payload, ElementsAre(1, 2, 4));
}

}  // namespace
}  // namespace ramify::control::reunite
