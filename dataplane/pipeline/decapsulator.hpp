#pragma once

#include "dataplane/pipeline/reassembler.hpp"

namespace ramify {

/// Takes packets out of their tunnels.
class Decapsulator {
public:
    Decapsulator(const WorkerContext& context, Reassembler& reassembler)
        : context_(context), reassembler_(reassembler) {}

    /// The kind of tunnel that a packet for the router claims to belong to. None if it is for an
    /// address where no tunnel ends, which leaves that address to Linux's own tunnels.
    std::optional<TunnelKind> claimed_kind(const Ipv4Packet& ip) const;

    /// Leaves the inner packet in `buffer`, as a frame from the tunnel that it returns. Null once
    /// it has disposed of the buffer.
    const InterfaceState* open(rte_mbuf* buffer, const Ipv4Packet& outer, TunnelKind kind,
                               const InterfaceState& input);

private:
    const WorkerContext& context_;
    Reassembler& reassembler_;
};

}  // namespace ramify
