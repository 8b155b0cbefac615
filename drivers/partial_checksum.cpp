#include "drivers/partial_checksum.hpp"

namespace ramify {
namespace {

constexpr std::uint16_t type_ipv6 = 0x86dd;
constexpr std::uint16_t type_service_vlan = 0x88a8;

std::optional<WholePacket> whole_ipv6_packet_in(Bytes bytes) {
    constexpr std::uint8_t hop_by_hop_options = 0;
    constexpr std::uint8_t destination_options = 60;
    ByteReader reader(bytes);
    reader.u32();
    const std::size_t length = ipv6_header_size + reader.u16();
    std::uint8_t next = reader.u8();
    if (length > bytes.size() || !is_ipv6(bytes)) {
        return std::nullopt;
    }
    ByteReader rest(bytes.first(length).subspan(ipv6_header_size));
    while (rest.ok() && (next == hop_by_hop_options || next == destination_options)) {
        next = rest.u8();
        rest.take((std::size_t{8} * rest.u8()) + 6);
    }
    if (!rest.ok()) {
        return std::nullopt;
    }
    const Bytes payload = rest.rest();
    return WholePacket{bytes.first(length - payload.size()), payload, next};
}

}  // namespace

std::optional<WholePacket> whole_packet_in(Bytes frame) {
    ByteReader link(frame);
    link.take(ethernet::addresses_size);
    std::uint16_t type = link.u16();
    while (link.ok() && (type == ethernet::type_vlan || type == type_service_vlan)) {
        link.u16();
        type = link.u16();
    }
    if (type == type_ipv6) {
        return whole_ipv6_packet_in(link.rest());
    }
    const auto packet = Ipv4Packet::parse(link.rest());
    if (type != ethernet::type_ipv4 || !packet || packet->is_fragment()) {
        return std::nullopt;
    }
    return WholePacket{packet->header, packet->payload, packet->protocol};
}

std::uint16_t pseudo_header_sum(Bytes ip_header, std::uint8_t protocol, std::size_t payload_size) {
    const Bytes addresses =
        is_ipv6(ip_header) ? ip_header.subspan(8, 32) : ip_header.subspan(ipv4::source_offset, 8);
    return ones_complement_sum(addresses, static_cast<std::uint32_t>(protocol + payload_size));
}

void finish_partial_checksum(MutableBytes frame) {
    constexpr std::size_t udp_checksum_offset = 6;

    const std::optional<WholePacket> packet = whole_packet_in(frame);
    if (!packet || (packet->protocol != ipv4::protocol_udp && packet->protocol != protocol_tcp)) {
        return;
    }
    const bool is_udp = packet->protocol == ipv4::protocol_udp;
    const std::size_t offset = is_udp ? udp_checksum_offset : tcp_checksum_offset;
    ByteReader transport(packet->payload);
    transport.take(offset);
    if (transport.u16() !=
            pseudo_header_sum(packet->header, packet->protocol, packet->payload.size()) ||
        !transport.ok()) {
        return;
    }
    const std::uint16_t checksum = internet_checksum(packet->payload);
    const auto start = static_cast<std::size_t>(packet->payload.data() - frame.data());
    // RFC 768: zero means "no checksum", and is sent as all ones.
    ByteWriter(frame.subspan(start + offset)).u16(is_udp && checksum == 0 ? 0xffff : checksum);
}

}  // namespace ramify
