#pragma once

#include "dataplane/pipeline/packet.hpp"
#include "dataplane/tables/mft_index.hpp"
#include "dataplane/tables/unicast_table.hpp"

namespace ramify {

/// A unicast packet that has passed the classifier. Its buffer holds an untagged frame for this
/// station, in one piece, with a sound IP header and no padding.
struct Transit {
    /// Where the fields of a plain packet are in its frame.
    static constexpr std::size_t udp_at = ethernet::header_size + ipv4::min_header_size;
    static constexpr std::size_t payload_at = udp_at + udp::header_size;

    rte_mbuf* buffer;
    std::uint8_t* frame;
    std::uint64_t addresses;
    std::uint32_t ports;   ///< 0 for a packet that no MFT entry may match.
    std::uint16_t length;  ///< From the IP header on.
    InterfaceId input;
    union {
        const MftIndex::Bucket* bucket;  ///< Before the MFT lookup.
        const MftRow* row;               ///< After it. It may still have another key.
    };
    const Treatment* route;  ///< If it has no row.
    std::uint16_t tag;
    bool is_plain;  ///< It is whole, and has no options and a TTL above 1.

    WireKey key() const { return {addresses, ports}; }
    std::uint8_t* ip() const { return frame + ethernet::header_size; }

    Address destination() const {
        return Address(std::byteswap(static_cast<std::uint32_t>(addresses >> 32U)));
    }

    /// Ipv4Packet::parse without the checks.
    Ipv4Packet parsed() const {
        const Bytes all(ip(), length);
        const std::size_t header_size = std::size_t{4} * (all[0] & 0xfU);
        return {
            .header = all.first(header_size),
            .payload = all.subspan(header_size),
            .fragment = std::byteswap(load<std::uint16_t>(&all[ipv4::fragment_offset])),
            .ttl = all[ipv4::ttl_offset],
            .protocol = all[ipv4::protocol_offset],
            .source = Address(std::byteswap(load<std::uint32_t>(&all[ipv4::source_offset]))),
            .destination = destination(),
        };
    }
};

/// The unicast packets of a burst, in order.
class Transits {
public:
    bool empty() const { return size_ == 0; }
    /// The place of the next ones, to be filled and then committed.
    Transit* room() { return packets_.data() + size_; }
    void commit(std::size_t count) { size_ += count; }
    std::span<Transit> take() { return std::span(packets_).first(std::exchange(size_, 0)); }

private:
    std::array<Transit, burst_size> packets_{};
    std::size_t size_ = 0;
};

}  // namespace ramify
