#pragma once

#include <algorithm>
#include <array>
#include <optional>

#include "common/wire.hpp"

/// The parts of REUNITE's wire format that workers and hosts both know; see docs/reunite-wire.md.
namespace ramify::reunite_wire {

inline constexpr std::uint8_t version = 1;

/// Where a router takes what is addressed to itself.
inline constexpr std::uint16_t router_port = 7386;

/// The first bytes of each message, in any version.
inline constexpr std::array<std::uint8_t, 8> signature{0x89, 'R', 'E', 'U', 'N', 'I', 'T', 'E'};

inline bool is_message(Bytes udp_payload) {
    return udp_payload.size() >= signature.size() &&
           std::ranges::equal(udp_payload.first(signature.size()), signature);
}

/// The IP option that names the root of a packet whose source is a router. Its type is one of
/// RFC 4727's for experiments, and is copied into fragments.
inline constexpr std::uint8_t root_option_type = 158;
inline constexpr std::size_t root_option_size = 8;

inline void write_root_option(ByteWriter& writer, Address root) {
    writer.u8(root_option_type).u8(root_option_size).u8(version).u8(0).u32(root.bits());
}

/// For one option, from its type on.
inline std::optional<Address> read_root_option(Bytes option) {
    if (option.size() != root_option_size || option[0] != root_option_type ||
        option[2] != version) {
        return std::nullopt;
    }
    return Address(ByteReader(option.last(4)).u32());
}

/// What a root puts before each piece of a datagram. Only a gateway among routers reads it.
struct DataHeader {
    static constexpr std::size_t size = 16;
    static constexpr std::uint16_t marker = 0x8a52;

    std::uint8_t piece = 0;      ///< Counts a datagram's pieces from 0.
    std::uint32_t stream = 0;    ///< Random, and new each time that a root starts.
    std::uint32_t sequence = 0;  ///< Counts the stream's pieces, and wraps.
    std::uint16_t offset = 0;    ///< Of the piece in its datagram; a multiple of 8.
    std::uint16_t length = 0;    ///< Of the whole datagram.

    /// None unless the rest of `udp_payload` is a piece that fits its datagram.
    static std::optional<DataHeader> parse(Bytes udp_payload) {
        ByteReader reader(udp_payload);
        const bool is_ours = reader.u16() == marker && reader.u8() == version;
        const DataHeader header{reader.u8(), reader.u32(), reader.u32(), reader.u16(),
                                reader.u16()};
        const std::size_t bytes = reader.rest().size();
        const std::size_t end = header.offset + bytes;
        const bool fits = end == header.length ? bytes != 0 || end == 0
                                               : end < header.length && bytes != 0 && end % 8 == 0;
        if (!reader.ok() || !is_ours || !fits || header.offset % 8 != 0 ||
            header.length > udp::max_payload || (header.piece == 0) != (header.offset == 0)) {
            return std::nullopt;
        }
        return header;
    }

    void write(ByteWriter& writer) const {
        writer.u16(marker).u8(version).u8(piece).u32(stream).u32(sequence).u16(offset).u16(length);
    }

    /// The same for all pieces of a datagram.
    std::uint32_t first_sequence() const { return sequence - piece; }
    bool operator==(const DataHeader&) const = default;
};

}  // namespace ramify::reunite_wire
