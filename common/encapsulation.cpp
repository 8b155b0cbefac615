#include "common/encapsulation.hpp"

#include "common/option_list.hpp"

namespace ramify {
namespace {

// RFC 2784 section 2, and RFC 2890 section 2 for the key and the sequence number.
namespace gre {
constexpr std::uint16_t has_checksum = 0x8000;
constexpr std::uint16_t has_key = 0x2000;
constexpr std::uint16_t has_sequence = 0x1000;
constexpr std::uint16_t must_be_zero = 0x4c07;  ///< The routing bits of RFC 1701, and the version.
constexpr std::uint16_t field_size = 4;
}  // namespace gre

/// A null option, and a loose source route whose pointer is at the second of two addresses.
constexpr std::array<std::uint8_t, 4> route_start{ipv4::no_operation, 131, 11, 8};
constexpr std::uint16_t route_size = route_start.size() + 8;

constexpr std::uint8_t ecn_bits = 0x03;
constexpr auto malformed = std::unexpected(DropReason::bad_tunnel_packet);

std::uint16_t word_at(Bytes header, std::size_t offset) {
    return ByteReader(header.subspan(offset)).u16();
}

/// Writes `header`'s fixed part with other addresses, and with lengths for `options` of options.
void copy_fixed_part(ByteWriter& writer, Bytes header, std::size_t options, Address source,
                     Address destination) {
    const std::size_t size = ipv4::min_header_size + options;
    writer.u8(0x40U | (size / 4)).u8(header[ipv4::service_offset]);
    writer.u16(word_at(header, ipv4::length_offset) - header.size() + size);
    writer.bytes(header.first(ipv4::source_offset).subspan(ipv4::identification_offset));
    writer.u32(source.bits()).u32(destination.bits());
}

std::expected<Bytes, DropReason> add_source_route(const TunnelLink& tunnel, Bytes header,
                                                  HeaderRoom& room) {
    if (!Address(ByteReader(header.subspan(ipv4::destination_offset)).u32()).is_multicast()) {
        return malformed;
    }
    if (header.size() + route_size > ipv4::max_header_size) {
        return std::unexpected(DropReason::options_too_long);
    }
    const Bytes options = header.subspan(ipv4::min_header_size);
    ByteWriter writer(room);
    copy_fixed_part(writer, header, route_size + options.size(), tunnel.local, tunnel.remote);
    writer.bytes(route_start).bytes(header.subspan(ipv4::source_offset, 8)).bytes(options);
    ipv4::seal(writer.written());
    return writer.written();
}

/// RFC 2003 section 3.1. The ECN bits stay inside, since the far end might not copy a mark back
/// (RFC 6040 section 4.1).
Bytes add_outer_header(const TunnelLink& tunnel, Bytes header, std::uint16_t identification,
                       HeaderRoom& room) {
    const bool is_gre = tunnel.kind == TunnelKind::gre;
    ByteWriter writer(room);
    writer.u8(0x45).u8(header[ipv4::service_offset] & ~ecn_bits);
    writer.u16(word_at(header, ipv4::length_offset) + overhead_of(tunnel));
    writer.u16(identification).u16(word_at(header, ipv4::fragment_offset) & ipv4::dont_fragment);
    writer.u8(tunnel.ttl).u8(is_gre ? ipv4::protocol_gre : ipv4::protocol_ipip).u16(0);
    writer.u32(tunnel.local.bits()).u32(tunnel.remote.bits());
    ipv4::seal(writer.written());
    if (is_gre) {
        writer.u16(tunnel.key ? gre::has_key : 0).u16(ethernet::type_ipv4);
    }
    if (tunnel.key) {
        writer.u32(*tunnel.key);
    }
    return writer.bytes(header).written();
}

/// The first source route that leads on to a group, which no host may send; or nothing.
Bytes find_source_route(Bytes options) {
    const Bytes start = Bytes(route_start).subspan(1);
    Bytes found;
    const bool whole = ipv4::for_each_option(options, [&](Bytes option) {
        if (found.empty() && option.size() == route_size - 1 &&
            std::ranges::equal(option.first(start.size()), start) &&
            Address(ByteReader(option.last(4)).u32()).is_multicast()) {
            found = option;
        }
    });
    return whole ? found : Bytes();
}

/// Writes the options that the packet had before it entered the tunnel.
/// Not inlined, since g++ 12 then warns of an overflow that the writer rules out.
[[gnu::noinline]] void copy_other_options(ByteWriter& writer, Bytes options, Bytes route) {
    if (route.data() == &options[1]) {
        writer.bytes(options.subspan(route_size));
        return;
    }
    // A router on the way has rebuilt the list, as it may for fragments.
    ipv4::for_each_option(options, [&](Bytes option) {
        if (option.data() != route.data()) {
            writer.bytes(option);
        }
    });
    while (writer.written().size() % 4 != 0) {
        writer.u8(ipv4::end_of_list);
    }
}

Decapsulated remove_source_route(MutableBytes packet, const Ipv4Packet& outer) {
    const Bytes route = find_source_route(outer.options());
    std::array<std::uint8_t, ipv4::max_header_size> option_room{};
    ByteWriter options(option_room);
    copy_other_options(options, outer.options(), route);

    ByteReader addresses(route.last(8));
    const Address source(addresses.u32());
    const Address group(addresses.u32());
    HeaderRoom room{};
    ByteWriter writer(room);
    copy_fixed_part(writer, outer.header, options.written().size(), source, group);
    const MutableBytes header = writer.bytes(options.written()).written();
    ipv4::seal(header);

    const MutableBytes inner = packet.last(header.size() + outer.payload.size());
    std::ranges::copy(header, inner.begin());
    return {.inner = inner};
}

std::expected<Decapsulated, DropReason> remove_gre_header(MutableBytes payload) {
    ByteReader reader(payload);
    const std::uint16_t flags = reader.u16();
    const std::uint16_t type = reader.u16();
    Decapsulated result;
    if ((flags & gre::has_checksum) != 0) {
        reader.take(gre::field_size);
        if (internet_checksum(payload) != 0) {
            return malformed;
        }
    }
    if ((flags & gre::has_key) != 0) {
        result.key = reader.u32();
    }
    if ((flags & gre::has_sequence) != 0) {
        reader.take(gre::field_size);
    }
    if (!reader.ok() || (flags & gre::must_be_zero) != 0 || type != ethernet::type_ipv4) {
        return malformed;
    }
    result.inner = payload.last(reader.rest().size());
    return result;
}

}  // namespace

std::uint16_t overhead_of(const TunnelLink& tunnel) {
    switch (tunnel.kind) {
        case TunnelKind::ipip:
            return ipv4::min_header_size;
        case TunnelKind::gre:
            return ipv4::min_header_size + gre::field_size + (tunnel.key ? gre::field_size : 0);
        case TunnelKind::source_route:
            return route_size;
    }
    std::unreachable();
}

std::expected<Bytes, DropReason> encapsulate(const TunnelLink& tunnel, Bytes header,
                                             std::uint16_t identification, HeaderRoom& room) {
    if (tunnel.kind == TunnelKind::source_route) {
        return add_source_route(tunnel, header, room);
    }
    return add_outer_header(tunnel, header, identification, room);
}

std::optional<TunnelKind> encapsulation_of(const Ipv4Packet& packet) {
    if (!find_source_route(packet.options()).empty()) {
        return TunnelKind::source_route;
    }
    if (packet.protocol == ipv4::protocol_ipip) {
        return TunnelKind::ipip;
    }
    return packet.protocol == ipv4::protocol_gre ? std::optional(TunnelKind::gre) : std::nullopt;
}

std::expected<Decapsulated, DropReason> decapsulate(MutableBytes packet) {
    const Ipv4Packet outer = TRY(Ipv4Packet::parse(packet));
    packet = packet.first(outer.length());
    const auto kind = encapsulation_of(outer);
    if (kind == TunnelKind::source_route) {
        return remove_source_route(packet, outer);
    }
    if (!kind || outer.is_fragment()) {
        return malformed;
    }
    const MutableBytes payload = packet.subspan(outer.header.size());
    return kind == TunnelKind::gre ? remove_gre_header(payload) : Decapsulated{.inner = payload};
}

}  // namespace ramify
