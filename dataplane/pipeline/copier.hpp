#pragma once

#include "dataplane/pipeline/adjacencies.hpp"
#include "dataplane/pipeline/unicast.hpp"

namespace ramify {

/// The MFT's fast path: copies plain packets into buffers that it takes in bulk, with next hops
/// that are resolved already. A copy that needs more goes the general way, and the others do not.
class Copier {
public:
    Copier(const WorkerContext& context, Resolver& resolver, Transmitter& transmitter,
           UnicastForwarder& unicast);

    /// Copies, forwards and counts packets for as long as they are plain and accepted by a row with
    /// no extras. Returns how many.
    std::size_t copy(std::span<const Transit> packets);

private:
    /// Packets whose copies get their buffers together, and are sent together.
    struct Round {
        std::span<const Transit> packets;
        std::size_t copies = 0;
    };

    /// How far a round has come.
    struct Progress {
        const Transit* packet;
        std::size_t legs_done;
    };

    /// How far ahead of its use a buffer is fetched into the cache.
    static constexpr std::size_t lookahead = 8;

    Round plan(std::span<const Transit> packets);
    void carry_out(std::span<const Transit> packets);
    Progress copy_small(const Transit* packet, const Transit* end);
    void copy_any(const Transit& packet, std::size_t legs_done);
    bool share(const Transit& packet);
    [[gnu::cold]] void send_singly(const Transit& packet, const Leg& leg);

    const WorkerContext& context_;
    UnicastForwarder& unicast_;
    Adjacencies adjacencies_;
    rte_mbuf** next_ = nullptr;  ///< The first of the round's buffers that is still fresh.
    /// A prefetch may read past the round's buffers, so none is ever null.
    std::array<rte_mbuf*, Adjacencies::most_frames + lookahead> stock_{};
};

}  // namespace ramify
