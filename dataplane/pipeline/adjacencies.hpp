#pragma once

#include "dataplane/pipeline/resolver.hpp"

namespace ramify {

/// One worker's ready-made ways to the neighbours that MFT rows name. All rows with one next hop
/// share its adjacency, so a change of a neighbour touches no row.
///
/// Copies for different interfaces come interleaved. They gather in an outlet for each, and reach
/// the transmitter in bursts.
class Adjacencies {
public:
    /// Between two calls of `flush`.
    static constexpr std::size_t most_frames = limits::mft_receivers + (4 * burst_size);

    struct Outlet {
        std::uint64_t load;  ///< The sum of its frames' `load_of`.
        std::array<rte_mbuf*, most_frames> frames;
    };

    struct alignas(64) Adjacency {
        /// Both Ethernet addresses, and the VLAN tag if there is one.
        std::array<std::uint8_t, 16> link_header;
        Outlet* outlet;
        std::uint32_t epoch;  ///< When it was made, plus 1 if it is of no use.
        std::uint16_t mtu;    ///< 0 if it is of no use.
        std::uint8_t tag_size;
        bool shares_payload;
        /// What follows from the tag for a fresh buffer: where its frame starts, and the size of
        /// the link header in each half of a number, as `pkt_len` and `data_len` lie.
        std::uint16_t data_offset;
        std::uint64_t link_lengths;
    };

    /// Finds the adjacencies that can be used as they are. It stays in registers.
    struct Ready {
        const Adjacency* all;
        std::uint32_t epoch;

        const Adjacency* find(NeighborId id) const {
            const Adjacency& adjacency = all[index_of(id)];
            return adjacency.epoch == epoch ? &adjacency : nullptr;
        }
    };

    /// One frame and the bytes of its IP packet, in one number.
    static std::uint64_t load_of(std::uint64_t length) { return length << 32U | 1U; }

    Adjacencies(const WorkerContext& context, Resolver& resolver, Transmitter& transmitter);

    /// Takes note of all changes so far. Call it in each poll, before the others.
    void catch_up();

    /// Whether the row's next hops are up to date, as they are unless another worker is at it.
    bool prepare(const MftRow& row) const {
        return row.resolved.load(std::memory_order_acquire) >= version_ || resolve(row);
    }

    /// For a next hop that was of no use: has the row resolved again if a neighbour has come since.
    void reconsider(const MftRow& row, Address destination, NeighborId next_hop) const;

    const Adjacency& operator[](NeighborId id) {
        const Adjacency& adjacency = adjacencies_[index_of(id)];
        if (adjacency.epoch - epoch_ > 1) [[unlikely]] {
            refresh(id);
        }
        return adjacency;
    }

    Ready ready() const { return {&adjacencies_[0], epoch_}; }

    /// Takes over a finished frame.
    void send(const Adjacency& adjacency, rte_mbuf* buffer, std::uint64_t load) {
        Outlet& outlet = *adjacency.outlet;
        const std::uint64_t before = outlet.load;
        if (before == 0) [[unlikely]] {
            busy_[busy_count_++] = &outlet;
        }
        outlet.frames[static_cast<std::uint32_t>(before)] = buffer;
        outlet.load = before + load;
    }

    /// Call it before anything is sent another way, which would overtake these frames.
    void flush();

private:
    [[gnu::cold]] void refresh(NeighborId id);
    bool resolve(const MftRow& row) const;
    NeighborId find_next_hop(Address source, Address destination) const;
    void drain(Outlet& outlet);

    PageArray<Adjacency> adjacencies_;
    std::uint32_t epoch_ = 0;    ///< Of the adjacencies that are up to date. Even.
    std::uint64_t version_ = 0;  ///< Of the rows that are. It means the same to every worker.
    std::uint64_t neighbors_version_ = 0;
    Instant next_refresh_;
    PageArray<Outlet> outlets_;  ///< By interface.
    std::size_t busy_count_ = 0;
    std::array<Outlet*, most_frames> busy_{};
    const WorkerContext& context_;
    Resolver& resolver_;
    Transmitter& transmitter_;
};

}  // namespace ramify
