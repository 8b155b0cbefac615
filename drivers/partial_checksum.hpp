#pragma once

#include <optional>

#include "common/wire.hpp"

namespace ramify {

inline constexpr std::uint8_t protocol_tcp = 6;
inline constexpr std::size_t tcp_checksum_offset = 16;

/// The IPv4 packet in a frame with at most one tag, unless it is a fragment.
std::optional<Ipv4Packet> whole_packet_in(Bytes frame);

/// What an IP header adds to the checksum of a TCP or UDP payload.
std::uint16_t pseudo_header_sum(Bytes ip_header, std::size_t payload_size);

/// Linux leaves a TCP or UDP checksum for the NIC to finish, with only the pseudo-header's sum in
/// the field. A veth has no NIC, so its peer gets the frame like that. This finishes such a
/// checksum and leaves every other frame alone.
void finish_partial_checksum(MutableBytes frame);

}  // namespace ramify
