#pragma once

#include <span>

#include "controlplane/ospf/packet.hpp"

/// Null and cryptographic authentication: RFC 2328 appendix D, and RFC 5709.
namespace ramify::control::ospf {

/// What `seal` adds.
std::size_t digest_size(std::span<const OspfKey> keys);

/// Signs a serialised packet with the first key, or with none writes its checksum.
Octets seal(Octets packet, std::span<const OspfKey> keys, std::uint32_t sequence);

/// Checks an IP payload's digest, or with no keys its checksum. Returns its cryptographic sequence
/// number, which is 0 with no keys.
Parsed<std::uint32_t> verify(Bytes payload, std::span<const OspfKey> keys);

}  // namespace ramify::control::ospf
