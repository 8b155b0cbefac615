#pragma once

#include <cstring>
#include <span>

#include <boost/container/static_vector.hpp>
#include <rte_mbuf.h>

#include "common/wire.hpp"
#include "dataplane/tables/flow_table.hpp"

namespace ramify {

inline constexpr std::size_t burst_size = 64;

/// Reads a value as it lies in memory, at any alignment.
template <class T>
T load(const std::uint8_t* at) {
    T value;
    std::memcpy(&value, at, sizeof value);
    return value;
}

template <class T>
void store(std::uint8_t* at, T value) {
    std::memcpy(at, &value, sizeof value);
}

/// A multicast packet that has passed the classifier. Its buffer holds an untagged frame to the
/// group's Ethernet address, in one piece, with a sound IP header and no padding.
struct Packet {
    rte_mbuf* buffer;
    std::uint8_t* frame;
    RouteId route;         ///< Once one has accepted it.
    std::uint16_t length;  ///< From the IP header on.
    InterfaceId input;

    std::uint8_t* ip() const { return frame + ethernet::header_size; }
    FlowKey key() const { return FlowKey::from_wire(ip() + ipv4::source_offset); }
    std::uint8_t ttl() const { return ip()[ipv4::ttl_offset]; }

    /// RFC 1624: the word that holds the TTL falls by 0x0100, so the checksum rises by as much.
    void decrement_ttl() const {
        std::uint8_t* const at = ip() + ipv4::ttl_offset;
        const auto word = load<std::uint32_t>(at);  // TTL, protocol, checksum; little-endian.
        store(at, word + (word >= 0xfffe'0000 ? 0x2'0000 : 0x1'0000) - 1);
    }
};

/// Neighbours in a burst that came in on one interface and go to the same outputs. Each output is
/// judged once for a whole run, by the run's extremes.
struct Run {
    std::span<const Packet> packets;
    Action action;
    std::uint32_t bytes;
    std::uint16_t longest;
    std::uint8_t lowest_ttl;  ///< On arrival.
    bool has_options;
};

using Runs = boost::container::static_vector<Run, burst_size>;

}  // namespace ramify
