#pragma once

#include <array>

#include "common/entries.hpp"
#include "common/wire.hpp"

/// The three forms of a tunnel's packets: RFC 2003, RFC 2784 and RFC 1075 section 4.
namespace ramify {

/// How much longer a packet gets in `tunnel`.
std::uint16_t overhead_of(const TunnelLink& tunnel);

/// Room for an outer header, a GRE header with a key, and an inner header.
using HeaderRoom = std::array<std::uint8_t, ipv4::min_header_size + 8 + ipv4::max_header_size>;

/// Writes what takes the place of a packet's `header` in the tunnel. Its payload stays as it is.
std::expected<Bytes, DropReason> encapsulate(const TunnelLink& tunnel, Bytes header,
                                             std::uint16_t identification, HeaderRoom& room);

/// The kind of tunnel that a packet would belong to, if its destination is a tunnel's end.
std::optional<TunnelKind> encapsulation_of(const Ipv4Packet& packet);

struct Decapsulated {
    std::optional<std::uint32_t> key;
    MutableBytes inner;  ///< The end of the packet. It has not been checked.
};

/// Undoes the encapsulation in place. IP-in-IP and GRE packets must have been reassembled; each
/// fragment of a source-routed packet stands alone.
std::expected<Decapsulated, DropReason> decapsulate(MutableBytes packet);

}  // namespace ramify
