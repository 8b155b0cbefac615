#pragma once

#include <optional>

#include "common/wire.hpp"

namespace ramify {

inline constexpr std::uint8_t protocol_tcp = 6;
inline constexpr std::size_t tcp_checksum_offset = 16;

/// An IP packet of either version, since bridges carry both.
struct WholePacket {
    Bytes header;  ///< With options or extension headers.
    Bytes payload;
    std::uint8_t protocol = 0;
};

inline constexpr std::size_t ipv6_header_size = 40;

inline bool is_ipv6(Bytes ip_header) {
    return ip_header.front() >> 4U == 6;
}

/// The packet in a frame, behind any tags, unless it is a fragment.
std::optional<WholePacket> whole_packet_in(Bytes frame);

/// What an IP header adds to the checksum of a TCP or UDP payload.
std::uint16_t pseudo_header_sum(Bytes ip_header, std::uint8_t protocol, std::size_t payload_size);

/// Linux leaves a TCP or UDP checksum for the NIC to finish, with only the pseudo-header's sum in
/// the field. A veth has no NIC, so its peer gets the frame like that. This finishes such a
/// checksum and leaves every other frame alone.
void finish_partial_checksum(MutableBytes frame);

}  // namespace ramify
