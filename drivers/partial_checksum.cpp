#include "drivers/partial_checksum.hpp"

#include "common/wire.hpp"

namespace ramify {

void finish_partial_checksum(MutableBytes frame) {
    constexpr std::size_t udp_checksum_offset = 6;

    ByteReader link(frame);
    link.take(ethernet::addresses_size);
    std::uint16_t type = link.u16();
    if (type == ethernet::type_vlan) {
        link.u16();
        type = link.u16();
    }
    const auto packet = Ipv4Packet::parse(link.rest());
    if (type != ethernet::type_ipv4 || !packet || packet->protocol != ipv4::protocol_udp ||
        packet->is_fragment()) {
        return;
    }
    ByteReader udp(packet->payload);
    udp.take(udp_checksum_offset);
    const std::uint16_t pseudo_header = ones_complement_sum(
        packet->header.subspan(ipv4::source_offset, 8),
        static_cast<std::uint32_t>(ipv4::protocol_udp + packet->payload.size()));
    if (udp.u16() != pseudo_header || !udp.ok()) {
        return;
    }
    const std::uint16_t checksum = internet_checksum(packet->payload);
    const auto udp_start = static_cast<std::size_t>(packet->payload.data() - frame.data());
    // RFC 768: zero means "no checksum", and is sent as all ones.
    ByteWriter(frame.subspan(udp_start + udp_checksum_offset))
        .u16(checksum == 0 ? 0xffff : checksum);
}

}  // namespace ramify
