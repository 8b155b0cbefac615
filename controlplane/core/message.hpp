#pragma once

#include "common/bytes.hpp"
#include "controlplane/core/counter.hpp"
#include "controlplane/core/platform.hpp"

/// IP protocol 2, which carries IGMP, DVMRP and mtrace alike: a type, a code, a checksum, and more.
namespace ramify::control {

inline constexpr Address all_systems{0xe000'0001};
inline constexpr Address all_routers{0xe000'0002};

/// What the IP header of a message says.
struct Envelope {
    Address source;
    Address destination;
    std::uint8_t ttl = 1;
    bool router_alert = true;

    bool operator==(const Envelope&) const = default;
};

/// A message whose lengths and checksum are right.
struct Message {
    Envelope envelope;
    Bytes body;          ///< From the type on; 4 bytes at least.
    MacAddress station;  ///< The source of its frame.

    static Parsed<Message> parse(Bytes ip_packet, MacAddress station = {});
    std::uint8_t type() const { return body[0]; }
};

/// The IP packet for `body`, with both checksums written and the precedence of network control.
Octets wrap(const Envelope& envelope, Bytes body);

/// The most that `wrap` adds.
inline constexpr std::size_t envelope_size = 24;

inline constexpr Counter message_malformed{
    "message_malformed", "A packet of IP protocol 2 is cut short, a fragment, or has bad options."};
inline constexpr Counter message_bad_checksum{
    "message_bad_checksum", "The checksum of an IGMP, DVMRP or mtrace message is wrong."};

}  // namespace ramify::control
