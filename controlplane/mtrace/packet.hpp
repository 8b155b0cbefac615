#pragma once

#include <optional>
#include <vector>

#include "controlplane/core/message.hpp"

/// Multicast traceroute's messages, as mrouted and Cisco routers have them (mtrace version 1).
namespace ramify::control::mtrace {

inline constexpr std::uint8_t type_response = 0x1e;
inline constexpr std::uint8_t type_query = 0x1f;
inline constexpr std::uint32_t id_mask = 0xff'ffff;

inline constexpr std::uint8_t protocol_dvmrp = 1;
inline constexpr std::uint8_t protocol_mospf = 2;
inline constexpr std::uint8_t protocol_static = 7;

/// Why a router would not forward the flow. Other values can arrive.
enum class Status : std::uint8_t {
    ok = 0x00,
    wrong_interface = 0x01,
    prune_sent = 0x02,
    prune_received = 0x03,
    scoped = 0x04,
    no_route = 0x05,
    wrong_last_hop = 0x06,
    not_forwarding = 0x07,
    rpf_interface = 0x09,
    no_space = 0x81,
    old_router = 0x82,
    prohibited = 0x83,
};

/// "prune_sent", or "0x42" for one that is not known. The names are public.
std::string name_of(Status status);
/// "dvmrp", "static", or the number.
std::string protocol_name(std::uint8_t protocol);

/// What one router adds. The addresses are 0.0.0.0 where it has none to give.
struct Hop {
    std::uint32_t arrival = 0;  ///< The middle 32 bits of an NTP time.
    Address input;
    Address output;
    Address previous;
    std::optional<std::uint32_t> input_packets;
    std::optional<std::uint32_t> output_packets;
    std::optional<std::uint32_t> flow_packets;
    std::uint8_t protocol = 0;
    std::uint8_t ttl_threshold = 0;
    std::uint8_t source_length = 0;  ///< Of the route back to the source.
    Status status = Status::ok;

    bool operator==(const Hop&) const = default;
};

struct Packet {
    bool is_response = false;
    std::uint8_t max_hops = 0;
    Address group;  ///< 0.0.0.0 for none in particular.
    Address source;
    Address destination;
    Address reply_to;
    std::uint8_t reply_ttl = 0;
    std::uint32_t id = 0;   ///< 24 bits.
    std::vector<Hop> hops;  ///< From the destination towards the source.

    static Parsed<Packet> parse(Bytes body);
    Octets serialise() const;
    bool operator==(const Packet&) const = default;
};

inline constexpr std::size_t header_size = 24;
inline constexpr std::size_t hop_size = 32;

inline constexpr Counter malformed{"mtrace_malformed",
                                   "An mtrace message has an impossible length or address."};

}  // namespace ramify::control::mtrace
