#pragma once

#include <vector>

#include "dataplane/pipeline/emitter.hpp"
#include "dataplane/pipeline/verdict.hpp"

namespace ramify {

/// Makes the copies of accepted packets, a run and an output at a time.
///
/// An output that takes a whole run unchanged gets it in one of three ways: as copies, as headers
/// chained to a shared payload, or as the original buffers. Any other judges packet by packet.
class Replicator {
public:
    Replicator(const WorkerContext& context, Reporter& reporter, Transmitter& transmitter,
               Emitter& emitter);

    /// Sends the packets, whose TTL has been lowered, and disposes of their buffers.
    void replicate(const Run& run);

private:
    void send_copies(const Run& run, const InterfaceState& output);
    void send_shared(const Run& run);
    void send_originals(const Run& run, const InterfaceState& output);
    void discard(const Run& run, bool has_outputs);
    void send_singly(const Packet& packet, const Egress& egress);
    std::span<rte_mbuf*> take_buffers(const Run& run, const InterfaceState& output);

    const WorkerContext& context_;
    Reporter& reporter_;
    Transmitter& transmitter_;
    Emitter& emitter_;
    std::vector<const InterfaceState*> sharers_;  ///< Of the run in hand.
};

}  // namespace ramify
