#pragma once

#include <optional>

#include "common/address.hpp"
#include "controlplane/core/counter.hpp"
#include "controlplane/core/octets.hpp"

namespace ramify::control::reunite {

/// A whole UDP datagram in one IP packet, for those who have no sockets.
struct Datagram {
    static constexpr std::uint8_t default_ttl = 64;

    Endpoint source;
    Endpoint destination;
    Bytes payload;
    std::uint8_t ttl = default_ttl;
    std::optional<Address> root;  ///< From the root option.

    /// Checks the lengths and the UDP checksum. `payload` points into `ip_packet`.
    static Parsed<Datagram> parse(Bytes ip_packet);
    /// With both checksums.
    Octets to_ip_packet() const;
};

}  // namespace ramify::control::reunite
