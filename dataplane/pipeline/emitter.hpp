#pragma once

#include "dataplane/pipeline/resolver.hpp"

namespace ramify {

/// The general way out for an IP packet: it is copied, fragmented and encapsulated as its exit
/// needs. Fragmenting comes first, so the far end of a tunnel has nothing to reassemble.
class Emitter {
public:
    Emitter(const WorkerContext& context, Resolver& resolver)
        : context_(context), resolver_(resolver), identification_(context.index) {}

    /// For a packet that has passed `check_size`, and whose TTL has been lowered. It enters this
    /// hop in the packet's options.
    void forward(const Ipv4Packet& packet, const Exit& exit);
    /// The same for a packet of the router's own, whose options stay as they are.
    void send(const Ipv4Packet& packet, const Exit& exit);

private:
    void send_pieces(MutableBytes header, Bytes payload, const Exit& exit);
    void send_piece(Bytes header, Bytes payload, const Exit& exit);

    const WorkerContext& context_;
    Resolver& resolver_;
    std::size_t identification_;  ///< Of the next outer header. Workers take turns at the values.
};

}  // namespace ramify
