#include "dataplane/pipeline/gateway.hpp"

#include <rte_ip.h>

#include "common/reunite_wire.hpp"
#include "dataplane/pipeline/readdress.hpp"

namespace ramify {
namespace {

using reunite_wire::DataHeader;

/// RFC 768, in memory's byte order: 0xffff if the checksum is right.
std::uint16_t udp_sum(const Ipv4Packet& ip) {
    std::uint32_t sum = rte_raw_cksum(ip.payload.data(), ip.payload.size());
    sum += rte_raw_cksum(&ip.header[ipv4::source_offset], 2 * sizeof(Address));
    sum += std::byteswap(std::uint16_t{ipv4::protocol_udp});
    return ones_fold(sum + std::byteswap(static_cast<std::uint16_t>(ip.payload.size())));
}

bool has_udp_checksum(const Ipv4Packet& ip) {
    return load<std::uint16_t>(&ip.payload[udp::checksum_offset]) != 0;
}

/// The datagram ends here, and pieces leave with no checksum, so members could not tell.
bool is_intact(const Ipv4Packet& ip) {
    return ByteReader(ip.payload.subspan(udp::length_offset)).u16() == ip.payload.size() &&
           (!has_udp_checksum(ip) || udp_sum(ip) == 0xffff);
}

/// Writes the datagram, or the IP fragment of it that this piece is.
Ipv4Packet write_multicast(MutableBytes room, const Ipv4Packet& ip, const DataHeader& header,
                           Endpoint root, Endpoint group) {
    const Bytes piece = ip.payload.subspan(udp::header_size + DataHeader::size);
    const bool is_first = header.offset == 0;
    const bool is_last = header.offset + piece.size() == header.length;
    const std::size_t offset = is_first ? 0 : udp::header_size + header.offset;
    ByteWriter writer(room);
    writer.u8(0x45).u8(ip.header[ipv4::service_offset]);
    writer.u16(ipv4::min_header_size + (is_first ? udp::header_size : 0) + piece.size());
    writer.u16(header.first_sequence()).u16((is_last ? 0 : ipv4::more_fragments) | (offset / 8));
    writer.u8(1).u8(ipv4::protocol_udp).u16(0).u32(root.address.bits()).u32(group.address.bits());
    ipv4::seal(writer.written());
    if (is_first) {
        writer.u16(root.port).u16(group.port).u16(udp::header_size + header.length).u16(0);
    }
    const Ipv4Packet local = *Ipv4Packet::parse(writer.bytes(piece).written());
    if (is_first && is_last && has_udp_checksum(ip)) {
        const std::uint16_t checksum = udp_sum(local) ^ 0xffffU;
        store<std::uint16_t>(&room[ipv4::min_header_size + udp::checksum_offset],
                             checksum != 0 ? checksum : 0xffff);
    }
    return local;
}

}  // namespace

Verdict Gateway::deliver(const Ipv4Packet& ip, Endpoint root, const MftExtras::Gateway& gateway) {
    if (!is_intact(ip)) {
        return DropReason::bad_udp_packet;
    }
    const auto header = DataHeader::parse(ip.payload.subspan(udp::header_size));
    if (!header) {
        return DropReason::no_data_header;
    }
    if (!gateway.delivered->is_new(header->stream, header->sequence)) {
        return DropReason::duplicate;
    }
    const Ipv4Packet local = write_multicast(room_, ip, *header, root, gateway.group);
    for (const InterfaceId output : gateway.outputs) {
        send(local, *context_.tables.interfaces.by_id(output));
    }
    return std::nullopt;
}

void Gateway::send(const Ipv4Packet& local, const InterfaceState& output) {
    const Verdict barred = output.bars(Group(local.destination));
    const MaybeExit exit =
        barred ? std::unexpected(*barred) : exit_for(context_.tables, {output, local.destination});
    if (!exit) {
        context_.count_drop(local, output.id, exit.error());
    } else if (!output.admit(context_.now, local.length())) {
        context_.count_drop(local, output.id, DropReason::rate_limit);
    } else {
        emitter_.send(local, *exit);
    }
}

}  // namespace ramify
