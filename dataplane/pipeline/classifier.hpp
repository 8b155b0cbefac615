#pragma once

#include "dataplane/pipeline/context.hpp"
#include "dataplane/pipeline/packet.hpp"
#include "dataplane/pipeline/reporter.hpp"

namespace ramify {

/// The first stage: finds each frame's interface, checks its headers, and keeps the multicast
/// that may be routed. The rest is punted or dropped.
class Classifier {
public:
    Classifier(const WorkerContext& context, Reporter& reporter)
        : context_(context), reporter_(reporter) {}

    /// The burst is at the start of `packets`. Their buckets are on the way into the cache.
    Burst classify(PortId port, std::span<rte_mbuf* const> buffers, std::span<Packet> packets);

private:
    /// The general case. These give null or false once they have disposed of the buffer.
    const InterfaceState* examine(PortId port, rte_mbuf* buffer);
    const InterfaceState* find_interface(PortId port, rte_mbuf* buffer) const;
    bool examine_frame(rte_mbuf* buffer, const InterfaceState& input);
    bool examine_ip(rte_mbuf* buffer, const Ipv4Packet& ip, const InterfaceState& input,
                    bool link_broadcast);

    const WorkerContext& context_;
    Reporter& reporter_;
};

}  // namespace ramify
