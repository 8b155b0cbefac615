#pragma once

#include "dataplane/pipeline/context.hpp"
#include "dataplane/pipeline/decapsulator.hpp"
#include "dataplane/pipeline/unicast.hpp"

namespace ramify {

/// The first stage: finds each frame's interface, checks its headers, and keeps the multicast
/// that may be routed. Unicast in transit goes to its own stage, and a tunnel's packet is opened
/// and examined again. The rest is punted or dropped.
class Classifier {
public:
    Classifier(const WorkerContext& context, Reporter& reporter, Reassembler& reassembler,
               UnicastForwarder& unicast)
        : context_(context),
          reporter_(reporter),
          decapsulator_(context, reassembler),
          unicast_(unicast) {}

    /// The burst is at the start of `packets`. Their buckets are on the way into the cache.
    Burst classify(PortId port, std::span<rte_mbuf* const> buffers, std::span<Packet> packets);

private:
    /// The general case. These give the input of a multicast packet that may be routed, or null
    /// once they have disposed of the buffer.
    const InterfaceState* examine(PortId port, rte_mbuf* buffer);
    const InterfaceState* find_interface(PortId port, rte_mbuf* buffer) const;
    const InterfaceState* examine_frame(rte_mbuf* buffer, const InterfaceState& input);
    const InterfaceState* examine_unicast(rte_mbuf* buffer, const Ipv4Packet& ip,
                                          const InterfaceState& input);
    const InterfaceState* examine_multicast(rte_mbuf* buffer, const Ipv4Packet& ip,
                                            const InterfaceState& input);

    const WorkerContext& context_;
    Reporter& reporter_;
    Decapsulator decapsulator_;
    UnicastForwarder& unicast_;
};

}  // namespace ramify
