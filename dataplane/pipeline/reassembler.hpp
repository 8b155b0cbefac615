#pragma once

#include <bitset>
#include <vector>

#include "dataplane/pipeline/context.hpp"
#include "dataplane/pipeline/packet.hpp"

namespace ramify {

/// Puts the fragments of tunnel packets together (RFC 791 section 3.2), in memory that is fixed at
/// the start. Fragments that overlap spoil their packet, and the oldest packet makes way for a new
/// one.
class Reassembler {
public:
    static constexpr std::chrono::seconds patience{2};

    explicit Reassembler(const WorkerContext& context);

    /// Takes the fragment `ip`, which lies in `buffer`. True if the buffer now holds the whole
    /// packet, without its options; otherwise it has been freed.
    bool add(rte_mbuf* buffer, const Ipv4Packet& ip, const InterfaceState& input);

    bool empty() const { return by_age_.empty(); }
    /// When the oldest packet is given up. It must not be empty.
    Instant next_deadline() const { return by_age_.front()->deadline; }
    void expire();

private:
    static constexpr std::size_t block_size = 8;
    static constexpr std::size_t longest_payload = limits::max_mtu + 64;

    struct Key {
        Address source;
        Address destination;
        std::uint16_t identification;
        std::uint8_t protocol;

        bool operator==(const Key&) const = default;
    };

    struct Progress {
        Key key;
        Instant deadline;
        InterfaceId input;  ///< Of its first fragment to arrive.
        std::uint32_t input_serial;
        std::size_t fragments;
        std::size_t received;  ///< Bytes of payload.
        std::size_t reach;     ///< The end of the furthest fragment.
        bool has_end;
        std::bitset<longest_payload / block_size> blocks;
    };

    struct Partial : Progress {
        std::array<std::uint8_t, longest_payload> payload;
    };

    Partial& find_or_add(const Ipv4Packet& ip, const InterfaceState& input);
    static bool insert(Partial& partial, const Ipv4Packet& ip);
    static bool write_whole(const Partial& partial, rte_mbuf* buffer);
    void give_up(Partial& partial);
    void remove(Partial& partial);

    const WorkerContext& context_;
    PageArray<Partial> slots_;
    std::vector<Partial*> free_;
    std::vector<Partial*> by_age_;
};

}  // namespace ramify
