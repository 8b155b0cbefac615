#include "controlplane/core/message.hpp"

#include "common/wire.hpp"

namespace ramify::control {
namespace {

constexpr std::uint8_t option_end = 0;
constexpr std::uint8_t option_none = 1;
constexpr std::uint8_t option_router_alert = 0x94;  ///< RFC 2113.
constexpr std::uint8_t internetwork_control = 0xc0;
constexpr std::size_t checksum_offset = 2;
constexpr std::size_t shortest_body = 4;

Parsed<bool> has_router_alert(Bytes options) {
    bool found = false;
    for (ByteReader reader(options); !reader.rest().empty();) {
        const std::uint8_t type = reader.u8();
        if (type == option_end) {
            break;
        }
        if (type != option_none) {
            const std::size_t length = reader.u8();
            reader.take(length - 2);
            if (length < 2 || !reader.ok()) {
                return std::unexpected(message_malformed);
            }
            found = found || type == option_router_alert;
        }
    }
    return found;
}

}  // namespace

Parsed<Message> Message::parse(Bytes ip_packet, MacAddress station) {
    const auto packet = Ipv4Packet::parse(ip_packet);
    if (!packet || packet->protocol != ipv4::protocol_igmp || packet->is_fragment() ||
        packet->payload.size() < shortest_body) {
        return std::unexpected(message_malformed);
    }
    const bool router_alert = TRY(has_router_alert(packet->options()));
    if (internet_checksum(packet->payload) != 0) {
        return std::unexpected(message_bad_checksum);
    }
    return Message{
        {packet->source, packet->destination, packet->ttl, router_alert}, packet->payload, station};
}

Octets wrap(const Envelope& envelope, Bytes body) {
    const std::size_t header_size = envelope.router_alert ? envelope_size : ipv4::min_header_size;
    Octets packet(header_size + body.size());
    ByteWriter writer(packet);
    writer.u8(0x40 | (header_size / 4)).u8(internetwork_control).u16(packet.size());
    // With no identification it must not be fragmented (RFC 6864 section 4.1).
    writer.u16(0).u16(ipv4::dont_fragment).u8(envelope.ttl).u8(ipv4::protocol_igmp).u16(0);
    writer.u32(envelope.source.bits()).u32(envelope.destination.bits());
    if (envelope.router_alert) {
        writer.u8(option_router_alert).u8(4).u16(0);
    }
    ipv4::seal(writer.written());
    writer.bytes(body);

    const MutableBytes written = MutableBytes(packet).subspan(header_size);
    ByteWriter(written.subspan(checksum_offset)).u16(0);
    ByteWriter(written.subspan(checksum_offset)).u16(internet_checksum(written));
    return packet;
}

}  // namespace ramify::control
