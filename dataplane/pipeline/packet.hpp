#pragma once

#include <cstring>
#include <span>

#include <boost/container/static_vector.hpp>
#include <rte_mbuf.h>

#include "common/wire.hpp"
#include "dataplane/tables/flow_table.hpp"
#include "drivers/buffer_pool.hpp"

namespace ramify {

inline constexpr std::size_t burst_size = 128;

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

/// For a header without options. The sum is the same in any byte order and word size (RFC 1071).
inline bool has_right_checksum(const std::uint8_t* ip) {
    std::uint64_t sum = 0;
    for (std::size_t at = 0; at < ipv4::min_header_size; at += 4) {
        sum += load<std::uint32_t>(ip + at);
    }
    return sum % 0xffff == 0;
}

/// RFC 1624: the word that holds the TTL falls by 0x0100, so the checksum rises by as much.
/// `word` is the TTL, the protocol and the checksum, little-endian.
inline std::uint32_t with_lower_ttl(std::uint32_t word) {
    return word + (word >= 0xfffe'0000 ? 0x2'0000 : 0x1'0000) - 1;
}

inline void decrement_ttl(std::uint8_t* ip) {
    store(ip + ipv4::ttl_offset, with_lower_ttl(load<std::uint32_t>(ip + ipv4::ttl_offset)));
}

/// Where a frame goes in a buffer from the pool. Not reading `buf_addr` spares a wait for its line.
inline std::uint8_t* place_in(rte_mbuf* buffer) {
    return reinterpret_cast<std::uint8_t*>(buffer + 1) + RTE_PKTMBUF_HEADROOM;
}

/// Sets a buffer from the pool up for an untagged frame of `size` bytes, and returns its place.
inline std::uint8_t* prepare_frame(rte_mbuf* buffer, std::uint32_t size, std::uint16_t tag_size) {
    buffer->data_off = RTE_PKTMBUF_HEADROOM - tag_size;
    buffer->pkt_len = size + tag_size;
    buffer->data_len = size + tag_size;
    return place_in(buffer);
}

/// The IP packet in an untagged frame.
inline MutableBytes ip_bytes_of(rte_mbuf* buffer) {
    return bytes_of(buffer).subspan(ethernet::header_size);
}

/// A multicast packet that has passed the classifier. Its buffer holds an untagged frame to the
/// group's Ethernet address, in one piece, with a sound IP header and no padding.
struct Packet {
    rte_mbuf* buffer;
    std::uint8_t* frame;
    union {
        const FlowTable::Bucket* bucket;  ///< Before the lookup.
        Action action;                    ///< After it.
    };
    std::uint16_t length;  ///< From the IP header on.
    InterfaceId input;

    std::uint8_t* ip() const { return frame + ethernet::header_size; }
    FlowKey key() const { return FlowKey::from_wire(ip() + ipv4::source_offset); }
    std::uint8_t ttl() const { return ip()[ipv4::ttl_offset]; }
    MacAddress station() const { return load<MacAddress>(frame + sizeof(MacAddress)); }
};

/// Bounds on some packets. An output that would take such a packet takes them all, unexamined.
/// The default bounds hold for any packets, and no output takes them.
struct Extremes {
    std::uint16_t longest = 0xffff;
    std::uint8_t lowest_ttl = 0;  ///< On arrival.
    bool has_options = true;
};

/// Packets that are looked up together.
struct Burst {
    std::span<Packet> packets;
    /// Whether they all have one input, and `bytes` and `extremes` are known.
    bool is_uniform = false;
    std::uint32_t bytes = 0;
    Extremes extremes;
};

/// Neighbours in a burst that came in on one interface and go to the same outputs.
struct Run {
    std::span<const Packet> packets;
    std::uint32_t bytes = 0;
    Extremes extremes;
};

using Runs = boost::container::static_vector<Run, burst_size>;

}  // namespace ramify
