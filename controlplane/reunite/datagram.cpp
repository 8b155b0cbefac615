#include "controlplane/reunite/datagram.hpp"

#include "common/option_list.hpp"
#include "common/reunite_wire.hpp"
#include "controlplane/reunite/counters.hpp"

namespace ramify::control::reunite {
namespace {

/// Over RFC 768's pseudo header and `segment`, which starts with the UDP header.
std::uint16_t udp_checksum(Address source, Address destination, Bytes segment) {
    const auto halves = [](Address address) {
        return (address.bits() >> 16U) + (address.bits() & 0xffffU);
    };
    return internet_checksum(
        segment, halves(source) + halves(destination) + ipv4::protocol_udp + segment.size());
}

}  // namespace

Parsed<Datagram> Datagram::parse(Bytes ip_packet) {
    const auto ip = Ipv4Packet::parse(ip_packet);
    if (!ip || ip->protocol != ipv4::protocol_udp || ip->is_fragment()) {
        return std::unexpected(malformed);
    }
    ByteReader reader(ip->payload);
    Datagram datagram{.source = {ip->source, reader.u16()},
                      .destination = {ip->destination, reader.u16()},
                      .ttl = ip->ttl};
    const std::size_t length = reader.u16();
    const bool has_checksum = reader.u16() != 0;
    datagram.payload = reader.rest();
    const bool has_sound_options = ipv4::for_each_option(ip->options(), [&](Bytes option) {
        datagram.root = datagram.root ? datagram.root : reunite_wire::read_root_option(option);
    });
    if (!reader.ok() || length != ip->payload.size() || !has_sound_options) {
        return std::unexpected(malformed);
    }
    if (has_checksum && udp_checksum(ip->source, ip->destination, ip->payload) != 0) {
        return std::unexpected(bad_checksum);
    }
    return datagram;
}

Octets Datagram::to_ip_packet() const {
    const std::size_t header_size =
        ipv4::min_header_size + (root ? reunite_wire::root_option_size : 0);
    Octets packet(header_size + udp::header_size + payload.size());
    ByteWriter writer(packet);
    writer.u8(0x40 | (header_size / 4)).u8(0).u16(packet.size());
    // With no identification it must not be fragmented (RFC 6864 section 4.1).
    writer.u16(0).u16(ipv4::dont_fragment).u8(ttl).u8(ipv4::protocol_udp).u16(0);
    writer.u32(source.address.bits()).u32(destination.address.bits());
    if (root) {
        reunite_wire::write_root_option(writer, *root);
    }
    ipv4::seal(writer.written());

    const MutableBytes segment = MutableBytes(packet).subspan(header_size);
    writer.u16(source.port).u16(destination.port).u16(segment.size()).u16(0).bytes(payload);
    const std::uint16_t checksum = udp_checksum(source.address, destination.address, segment);
    ByteWriter(segment.subspan(udp::checksum_offset)).u16(checksum != 0 ? checksum : 0xffff);
    return packet;
}

}  // namespace ramify::control::reunite
