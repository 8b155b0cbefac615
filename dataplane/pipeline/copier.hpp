#pragma once

#include "dataplane/pipeline/adjacencies.hpp"
#include "dataplane/pipeline/unicast.hpp"

namespace ramify {

/// The MFT's fast path: copies plain packets into buffers that it takes in bulk, with next hops
/// that are resolved already. A copy that needs more goes the general way, and the others do not.
class Copier {
public:
    static constexpr std::size_t most_buffers = limits::mft_receivers + burst_size;

    Copier(const WorkerContext& context, Resolver& resolver, Transmitter& transmitter,
           UnicastForwarder& unicast)
        : context_(context), unicast_(unicast), adjacencies_(context, resolver, transmitter) {}

    /// Copies, forwards and counts packets for as long as they are plain and accepted by a row with
    /// no extras. Returns how many.
    std::size_t copy(std::span<const Transit> packets);

private:
    using Adjacency = Adjacencies::Adjacency;
    enum class Size : bool { small, any };

    /// How far ahead of its use a buffer is fetched into the cache.
    static constexpr std::size_t lookahead = 8;

    [[gnu::always_inline]] inline bool is_ready(const Transit& packet);
    template <Size size>
    [[gnu::always_inline]] inline void copy_each(const Transit& packet);
    bool share(const Transit& packet);
    [[gnu::cold]] void send_singly(const Transit& packet, const Leg& leg);
    [[gnu::cold]] void forward_singly(const Transit& packet);
    bool restock(std::size_t needed);

    const WorkerContext& context_;
    UnicastForwarder& unicast_;
    Adjacencies adjacencies_;
    /// Fresh buffers lie from `next_` to `end_`. None is kept between calls.
    std::array<rte_mbuf*, most_buffers + lookahead> stock_{};
    rte_mbuf** next_ = stock_.data();
    rte_mbuf** end_ = stock_.data();
    std::size_t packets_left_ = 0;
};

}  // namespace ramify
