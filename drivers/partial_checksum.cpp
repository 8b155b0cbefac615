#include "drivers/partial_checksum.hpp"

namespace ramify {

std::optional<Ipv4Packet> whole_packet_in(Bytes frame) {
    ByteReader link(frame);
    link.take(ethernet::addresses_size);
    std::uint16_t type = link.u16();
    if (type == ethernet::type_vlan) {
        link.u16();
        type = link.u16();
    }
    const auto packet = Ipv4Packet::parse(link.rest());
    if (type != ethernet::type_ipv4 || !packet || packet->is_fragment()) {
        return std::nullopt;
    }
    return *packet;
}

std::uint16_t pseudo_header_sum(Bytes ip_header, std::size_t payload_size) {
    return ones_complement_sum(
        ip_header.subspan(ipv4::source_offset, 8),
        static_cast<std::uint32_t>(ip_header[ipv4::protocol_offset] + payload_size));
}

void finish_partial_checksum(MutableBytes frame) {
    constexpr std::size_t udp_checksum_offset = 6;

    const std::optional<Ipv4Packet> packet = whole_packet_in(frame);
    if (!packet || (packet->protocol != ipv4::protocol_udp && packet->protocol != protocol_tcp)) {
        return;
    }
    const bool is_udp = packet->protocol == ipv4::protocol_udp;
    const std::size_t offset = is_udp ? udp_checksum_offset : tcp_checksum_offset;
    ByteReader transport(packet->payload);
    transport.take(offset);
    if (transport.u16() != pseudo_header_sum(packet->header, packet->payload.size()) ||
        !transport.ok()) {
        return;
    }
    const std::uint16_t checksum = internet_checksum(packet->payload);
    const auto start = static_cast<std::size_t>(packet->payload.data() - frame.data());
    // RFC 768: zero means "no checksum", and is sent as all ones.
    ByteWriter(frame.subspan(start + offset)).u16(is_udp && checksum == 0 ? 0xffff : checksum);
}

}  // namespace ramify
