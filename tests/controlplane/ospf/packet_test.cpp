#include "common/wire.hpp"
#include "controlplane/ospf/authentication.hpp"
#include "tests/controlplane/ospf/rig.hpp"
#include "tests/controlplane/support/capture.hpp"
#include "tests/controlplane/support/property.hpp"

namespace ramify::control::ospf {
namespace {

using testing::any;
using testing::check_property;
using testing::several;

Address any_address() {
    return Address(any<std::uint32_t>());
}

RouterId any_router() {
    return {any<std::uint32_t>(1)};
}

bool any_bit() {
    return any<unsigned>(0, 1) != 0;
}

Lsa::Body any_body(LsaKey& key) {
    const Prefix network(key.id, any<unsigned>(0, 32));
    const auto metric = any<std::uint32_t>(0, ls_infinity);
    switch (key.type) {
        case LsaType::router:
            key.id = Address(key.advertiser.bits);
            return RouterLsa{any_bit(), any_bit(), any_bit(), any_bit(), several(0, 40, [] {
                                 return RouterLink{RouterLink::Type{any<std::uint8_t>(1, 4)},
                                                   any_address(), any_address(),
                                                   any<std::uint16_t>()};
                             })};
        case LsaType::network:
            return NetworkLsa{network, several(0, 9, any_router)};
        case LsaType::summary:
            return SummaryLsa{network, metric};
        case LsaType::asbr_summary:
            return SummaryLsa{Prefix(key.id, 32), metric};
        case LsaType::external:
            return ExternalLsa{network, any_bit(), metric, any_address(), any<std::uint32_t>()};
        default:
            key.id = nth_group(any<std::uint16_t>()).address();
            return GroupLsa{several(
                0, 9, [] { return Vertex{Vertex::Type{any<std::uint8_t>(1, 2)}, any_address()}; })};
    }
}

Lsa any_lsa() {
    LsaKey key{LsaType{any<std::uint8_t>(1, 6)}, any_address(), any_router()};
    Lsa::Body body = any_body(key);
    return Lsa::make({key, any<std::uint16_t>(0, 3600), any<std::uint8_t>(),
                      static_cast<std::int32_t>(any<std::uint32_t>(1) ^ 0x8000'0000)},
                     std::move(body));
}

template <class T>
std::string_view fault_of(const Parsed<T>& parsed) {
    return parsed ? "none" : parsed.error().name;
}

/// An LSA of router 1's with any body, and a checksum that is found by trying.
Octets raw_lsa(LsaType type, Address id, const std::vector<std::uint32_t>& words,
               std::int32_t sequence = 1) {
    OctetWriter writer;
    write_lsa_header(writer, {.key = {type, id, id_of(1)},
                              .sequence = sequence,
                              .length = static_cast<std::uint16_t>(20 + (4 * words.size()))});
    for (const std::uint32_t word : words) {
        writer.u32(word);
    }
    Octets octets = std::move(writer).take();
    for (unsigned checksum = 1; fault_of(Lsa::parse(octets)) == counters::lsa_bad_checksum.name;
         ++checksum) {
        ByteWriter(MutableBytes(octets).subspan(16)).u16(checksum);
    }
    return octets;
}

TEST(Lsas, ComeBackAsTheyWereMadeAndNotWithABitChanged) {
    check_property([] {
        const Lsa lsa = any_lsa();
        const Lsa back = Lsa::parse(lsa.octets).value();
        RC_ASSERT(back.header == lsa.header && back.body == lsa.body);

        Octets damaged = lsa.octets;
        damaged[any<std::size_t>(2, damaged.size() - 1)] ^= 1U << any<unsigned>(0, 7);
        RC_ASSERT(!Lsa::parse(damaged) && !parse_shared(damaged));
    });
}

TEST(Lsas, ImpossibleOnesAreRefused) {
    const Address self(id_of(1).bits);
    const Address group = nth_group(1).address();
    for (const Octets& octets : {
             raw_lsa(LsaType::router, self, {}),
             raw_lsa(LsaType::router, self, {2, 0, 0, 0x0300'0001}),
             raw_lsa(LsaType::router, self, {1, 0, 0, 0x0301'0001}),
             raw_lsa(LsaType::router, ip("1.0.0.2"), {0}),
             raw_lsa(LsaType::router, self, {0}, reserved_sequence),
             raw_lsa(LsaType::network, self, {0xff00'ff00, 1}),
             raw_lsa(LsaType::summary, self, {0xffff'ff00}),
             raw_lsa(LsaType::external, self, {0xffff'ff00, 1, 0}),
             raw_lsa(LsaType::group, group, {1}),
             raw_lsa(LsaType::group, group, {3, 1}),
             raw_lsa(LsaType::group, self, {1, 1}),
             Octets(19),
         }) {
        EXPECT_EQ(fault_of(Lsa::parse(octets)), counters::lsa_malformed.name)
            << ::testing::PrintToString(octets);
    }
    EXPECT_EQ(fault_of(Lsa::parse(raw_lsa(LsaType{7}, self, {}))), counters::lsa_unwanted.name);
}

TEST(Lsas, OtherTypesOfServiceAndUnknownLinksAreSkipped) {
    const Lsa lsa = Lsa::parse(raw_lsa(LsaType::router, Address(id_of(1).bits),
                                       {0x0900'0003, 1, 2, 0x0101'0005, 0x0800'0009, 3, 4,
                                        0x0900'0006, 5, 6, 0x0200'0007}))
                        .value();
    const RouterLsa expected{
        .is_area_border = true,
        .is_wildcard = true,
        .links = {{RouterLink::Type::point_to_point, Address(1), Address(2), 5},
                  {RouterLink::Type::transit, Address(5), Address(6), 7}}};
    EXPECT_EQ(std::get<RouterLsa>(lsa.body), expected);
}

TEST(Lsas, RecencyGoesBySequenceThenChecksumThenAge) {
    const std::vector<LsaHeader> rising{
        {.age = 3600, .sequence = first_sequence, .checksum = 9},
        {.age = 0, .sequence = 1, .checksum = 1},
        {.age = 901, .sequence = 1, .checksum = 0x8000},
        {.age = 0, .sequence = 1, .checksum = 0x8000},
        {.age = 3600, .sequence = 1, .checksum = 0x8000},
        {.age = 3000, .sequence = max_sequence, .checksum = 1},
    };
    for (std::size_t one = 0; one < rising.size(); ++one) {
        for (std::size_t other = 0; other < rising.size(); ++other) {
            EXPECT_TRUE(recency(rising[one], rising[other]) == (one <=> other)) << one << other;
        }
    }
    EXPECT_TRUE(std::is_eq(recency({.age = 900}, {.age = 0})));
}

TEST(Packets, ComeBackAsTheyWereWrittenAndNotWhenCutShort) {
    check_property([] {
        const std::vector<Lsa> lsas = several(1, 5, any_lsa);
        const auto headers = several(1, 5, [] { return any_lsa().header; });
        const std::array<Packet::Body, 5> bodies{
            Hello{any_address(), any<std::uint16_t>(), any<std::uint8_t>(), any<std::uint8_t>(),
                  any<std::uint32_t>(), any_address(), any_address(), several(0, 5, any_router)},
            Description{any<std::uint16_t>(), any<std::uint8_t>(), any_bit(), any_bit(), any_bit(),
                        any<std::uint32_t>(), headers},
            LsRequest{several(1, 5, [] { return any_lsa().header.key; })}, update_of(lsas),
            LsAck{headers}};
        for (const Packet::Body& body : bodies) {
            const Packet packet{any_router(), {any<std::uint32_t>()}, body};
            Octets octets = seal(packet.serialise(), {}, 0);
            RC_ASSERT(verify(octets, {}).has_value() && Packet::parse(octets) == packet);

            octets.resize(octets.size() - any<std::size_t>(1, 3));
            RC_ASSERT(fault_of(Packet::parse(octets)) == counters::malformed.name);
            ByteWriter(MutableBytes(octets).subspan(2)).u16(octets.size());
            RC_ASSERT(fault_of(Packet::parse(octets)) == counters::malformed.name);
        }
    });
}

TEST(Packets, ImpossibleFieldsAreRefused) {
    const std::vector<Lsa> lsas{external_lsa(1, 0)};
    const auto with = [&](std::size_t offset, std::uint8_t value) {
        Octets octets = seal(Packet{id_of(1), {}, update_of(lsas)}.serialise(), {}, 0);
        octets.at(offset) = value;
        return octets;
    };
    EXPECT_EQ(fault_of(Packet::parse(with(0, 3))), counters::wrong_version.name);
    EXPECT_EQ(fault_of(Packet::parse(with(1, 6))), counters::malformed.name);     // Type.
    EXPECT_EQ(fault_of(Packet::parse(with(3, 23))), counters::malformed.name);    // Length.
    EXPECT_EQ(fault_of(Packet::parse(with(24, 255))), counters::malformed.name);  // Count.
    EXPECT_EQ(fault_of(Packet::parse(with(47, 19))), counters::malformed.name);   // LSA's length.
    EXPECT_EQ(fault_of(verify(with(30, 1), {})), counters::bad_checksum.name);
    EXPECT_EQ(fault_of(verify(with(15, 1), {})), counters::authentication_mismatch.name);
    EXPECT_EQ(fault_of(verify(with(20, 1), {})), "none");  // RFC 2328 appendix D.4.1.
}

// The digests are from Python's hashlib and hmac. The long secrets are one longer than the digest.
TEST(Digests, AreThoseOfKeyedMd5AndPlainHmac) {
    using enum OspfAlgorithm;
    const std::vector<std::pair<OspfKey, std::uint64_t>> cases{
        {{7, md5, "secret"}, 0xccf8f2e771b46089},
        {{7, hmac_sha1, "secret"}, 0xac8caa12d4108be5},
        {{7, hmac_sha256, "secret"}, 0x831685ee3b65cb4c},
        {{7, hmac_sha384, "secret"}, 0x83106942f8fce995},
        {{7, hmac_sha512, "secret"}, 0xcd6fbb9e90957d52},
        {{7, hmac_sha1, std::string(21, 'k')}, 0x2545cb610d6181f3},
        {{7, hmac_sha256, std::string(33, 'k')}, 0x712dee8a22688183},
        {{7, hmac_sha384, std::string(49, 'k')}, 0x0c15376aebd81e1d},
        {{7, hmac_sha512, std::string(65, 'k')}, 0x294a763bebb286f2},
    };
    for (const auto& [key, start] : cases) {
        const std::span keys(&key, 1);
        const Octets sealed = seal(Packet{id_of(1), {}, LsAck()}.serialise(), keys, 99);
        EXPECT_EQ(sealed.size(), packet_header_size + digest_size(keys));
        EXPECT_EQ(ByteReader(Bytes(sealed).subspan(packet_header_size)).u64(), start) << key.secret;
        EXPECT_EQ(verify(sealed, keys), 99);
        for (std::size_t index = 0; index < sealed.size(); ++index) {
            Octets changed = sealed;
            changed[index] ^= 1U;
            EXPECT_FALSE(verify(changed, keys)) << index;
            EXPECT_FALSE(verify(Bytes(sealed).first(index), keys)) << index;
        }
    }
}

// Three Cisco routers, which put a digest and link-local signalling behind their packets.
TEST(OspfCapture, EveryPacketParsesAndEveryLsaIsMadeAgainAsItWas) {
    SKIP_WITHOUT_SHARED_FILES();
    std::array<unsigned, 5> by_type{};
    std::size_t lsas = 0;
    for (const auto& captured :
         testing::read_capture("captures/OSPFv2_Capture_FINAL.pcapng", ipv4::protocol_ospf)) {
        const Bytes payload = Ipv4Packet::parse(captured.packet).value().payload;
        const Packet packet = Packet::parse(payload).value();
        ++by_type.at(packet.body.index());
        EXPECT_TRUE(std::ranges::equal(Bytes(packet.serialise()).subspan(packet_header_size),
                                       Packet::delimit(payload)->subspan(packet_header_size)));
        if (const auto* update = std::get_if<LsUpdate>(&packet.body)) {
            for (const LsUpdate::Item& item : update->lsas) {
                const Lsa lsa = Lsa::parse(item.octets).value();
                EXPECT_EQ(Lsa::make(lsa.header, lsa.body).octets, lsa.octets);
                ++lsas;
            }
        }
    }
    EXPECT_THAT(by_type, ElementsAre(7, 10, 2, 9, 2));  // As tshark counts them.
    EXPECT_EQ(lsas, 22);
}

}  // namespace
}  // namespace ramify::control::ospf
