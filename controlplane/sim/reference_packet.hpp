#pragma once

#include <cstdint>
#include <expected>
#include <functional>
#include <vector>

#include "common/drop_reason.hpp"
#include "common/entries.hpp"

namespace ramify::reference {

using Octets = std::vector<std::uint8_t>;

/// An IPv4 packet taken apart, as RFC 791 describes it. It shares no code with the data plane.
struct Datagram {
    std::uint8_t type_of_service = 0;
    std::uint16_t identification = 0;
    std::uint8_t flags = 0;  ///< The three bits.
    std::size_t offset = 0;  ///< In bytes.
    std::uint8_t ttl = 0;
    std::uint8_t protocol = 0;
    Address source;
    Address destination;
    Octets options;
    Octets data;

    static constexpr std::uint8_t dont_fragment = 2;
    static constexpr std::uint8_t more_fragments = 1;

    /// RFC 1812 section 5.2.2.
    static std::expected<Datagram, DropReason> parse(const Octets& octets);
    Octets serialise() const;
    std::size_t length() const { return 20 + options.size() + data.size(); }

    bool has_sound_options() const;
    bool has_strict_source_route() const;
    /// The address in its first sound root option, as docs/reunite-wire.md describes it.
    std::optional<Address> named_root() const;
    /// Fills in Record Route and Timestamp. `own` is 0.0.0.0 on an interface with no address.
    void record_hop(Address own, std::uint32_t time, const std::function<bool(Address)>& is_own);
    std::vector<Datagram> fragments(std::size_t mtu) const;
    bool is_fragment() const { return offset != 0 || (flags & more_fragments) != 0; }

    /// The packet as it travels in `tunnel`. An outer header's identification is 0.
    Datagram wrapped(const TunnelLink& tunnel) const;
    /// The kind of tunnel that it looks to be in.
    std::optional<TunnelKind> tunnel_kind() const;

    struct Unwrapped {
        std::optional<std::uint32_t> key;
        Octets inner;
    };
    /// For a packet with a `tunnel_kind`. None if it is malformed.
    std::optional<Unwrapped> unwrapped() const;
};

}  // namespace ramify::reference
