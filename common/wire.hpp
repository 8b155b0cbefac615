#pragma once

#include <cstdint>
#include <expected>

#include "common/address.hpp"
#include "common/bytes.hpp"
#include "common/checksum.hpp"
#include "common/drop_reason.hpp"

/// The layouts of Ethernet, IPv4, IGMP and UDP.
namespace ramify {

namespace ethernet {
inline constexpr std::size_t addresses_size = 12;
inline constexpr std::size_t header_size = 14;
inline constexpr std::size_t tag_size = 4;
inline constexpr std::uint16_t default_mtu = 1500;

inline constexpr std::uint16_t type_ipv4 = 0x0800;
inline constexpr std::uint16_t type_arp = 0x0806;
inline constexpr std::uint16_t type_vlan = 0x8100;
}  // namespace ethernet

namespace ipv4 {
inline constexpr std::size_t min_header_size = 20;
inline constexpr std::size_t max_header_size = 60;

inline constexpr std::size_t service_offset = 1;
inline constexpr std::size_t length_offset = 2;
inline constexpr std::size_t identification_offset = 4;
inline constexpr std::size_t fragment_offset = 6;
inline constexpr std::size_t ttl_offset = 8;
inline constexpr std::size_t protocol_offset = 9;
inline constexpr std::size_t checksum_offset = 10;
inline constexpr std::size_t source_offset = 12;
inline constexpr std::size_t destination_offset = 16;

inline constexpr std::uint16_t dont_fragment = 0x4000;
inline constexpr std::uint16_t more_fragments = 0x2000;
inline constexpr std::uint16_t offset_mask = 0x1fff;

inline constexpr std::uint8_t protocol_igmp = 2;
inline constexpr std::uint8_t protocol_ipip = 4;
inline constexpr std::uint8_t protocol_udp = 17;
inline constexpr std::uint8_t protocol_gre = 47;
inline constexpr std::uint8_t protocol_ospf = 89;
inline constexpr std::uint8_t protocol_pim = 103;

/// Writes the checksum of a finished header.
inline void seal(MutableBytes header) {
    ByteWriter(header.subspan(checksum_offset)).u16(0);
    ByteWriter(header.subspan(checksum_offset)).u16(internet_checksum(header));
}
}  // namespace ipv4

/// The first byte of a message of IP protocol 2.
namespace igmp_type {
inline constexpr std::uint8_t query = 0x11;
inline constexpr std::uint8_t v1_report = 0x12;
inline constexpr std::uint8_t dvmrp = 0x13;
inline constexpr std::uint8_t pim_v1 = 0x14;
inline constexpr std::uint8_t v2_report = 0x16;
inline constexpr std::uint8_t leave = 0x17;
inline constexpr std::uint8_t v3_report = 0x22;
inline constexpr std::uint8_t router_advertisement = 0x30;  ///< RFC 4286, like the next.
inline constexpr std::uint8_t router_termination = 0x32;

/// Whether its sender is a multicast router. That of a query may be a bridge.
constexpr bool marks_router(std::uint8_t type) {
    return type == dvmrp || type == pim_v1 || type == router_advertisement;
}
}  // namespace igmp_type

namespace udp {
inline constexpr std::size_t header_size = 8;
inline constexpr std::size_t length_offset = 4;
inline constexpr std::size_t checksum_offset = 6;
inline constexpr std::size_t max_payload = 65'507;
}  // namespace udp

/// An IPv4 packet whose lengths have been checked.
struct Ipv4Packet {
    Bytes header;   ///< With options.
    Bytes payload;  ///< Without the link layer's padding.
    std::uint16_t fragment = 0;
    std::uint8_t ttl = 0;
    std::uint8_t protocol = 0;
    Address source;
    Address destination;

    /// Applies the checks of RFC 1812 section 5.2.2, all but the checksum.
    static std::expected<Ipv4Packet, DropReason> parse(Bytes bytes) {
        ByteReader reader(bytes);
        Ipv4Packet packet;
        const std::uint8_t version_and_size = reader.u8();
        reader.u8();  // Type of service.
        const std::size_t length = reader.u16();
        reader.u16();  // Identification.
        packet.fragment = reader.u16();
        packet.ttl = reader.u8();
        packet.protocol = reader.u8();
        reader.u16();  // Checksum.
        packet.source = Address(reader.u32());
        packet.destination = Address(reader.u32());
        if (!reader.ok()) {
            return std::unexpected(DropReason::truncated);
        }
        const std::size_t size = std::size_t{4} * (version_and_size & 0xfU);
        if (version_and_size >> 4U != 4 || size < ipv4::min_header_size || length < size) {
            return std::unexpected(DropReason::bad_header);
        }
        if (length > bytes.size()) {
            return std::unexpected(DropReason::truncated);
        }
        packet.header = bytes.first(size);
        packet.payload = bytes.subspan(size, length - size);
        return packet;
    }

    std::size_t length() const { return header.size() + payload.size(); }
    Bytes options() const { return header.subspan(ipv4::min_header_size); }
    bool is_fragment() const {
        return (fragment & (ipv4::more_fragments | ipv4::offset_mask)) != 0;
    }
};

}  // namespace ramify
