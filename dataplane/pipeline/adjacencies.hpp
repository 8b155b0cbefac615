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
    struct Outlet {
        std::uint32_t size;
        std::uint32_t bytes;
        std::array<rte_mbuf*, burst_size> frames;
    };

    struct alignas(32) Adjacency {
        /// Both Ethernet addresses, and the VLAN tag if there is one.
        std::array<std::uint8_t, 16> link_header;
        Outlet* outlet;
        std::uint32_t epoch;
        std::uint16_t mtu;  ///< 0 if it is of no use now.
        std::uint8_t tag_size;
        bool shares_payload;
    };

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
        if (adjacency.epoch != epoch_) [[unlikely]] {
            refresh(id);
        }
        return adjacency;
    }

    /// Takes over a finished frame that holds an IP packet of `length` bytes.
    void send(Outlet& outlet, rte_mbuf* buffer, std::uint32_t length) {
        if (outlet.size % burst_size == 0) [[unlikely]] {
            make_room(outlet);
        }
        outlet.frames[outlet.size++] = buffer;
        outlet.bytes += length;
    }

    /// Call it before anything is sent another way, which would overtake these frames.
    void flush();

private:
    [[gnu::cold]] void refresh(NeighborId id);
    [[gnu::cold]] void make_room(Outlet& outlet);
    bool resolve(const MftRow& row) const;
    NeighborId find_next_hop(Address source, Address destination) const;
    void drain(Outlet& outlet);

    PageArray<Adjacency> adjacencies_;
    std::uint32_t epoch_ = 0;    ///< Of the adjacencies that are up to date.
    std::uint64_t version_ = 0;  ///< Of the rows that are. It means the same to every worker.
    std::uint64_t neighbors_version_ = 0;
    Instant next_refresh_;
    PageArray<Outlet> outlets_;  ///< By interface.
    std::vector<Outlet*> busy_;
    const WorkerContext& context_;
    Resolver& resolver_;
    Transmitter& transmitter_;
};

}  // namespace ramify
