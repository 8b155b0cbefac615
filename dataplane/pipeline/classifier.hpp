#pragma once

#include "dataplane/pipeline/context.hpp"
#include "dataplane/pipeline/decapsulator.hpp"
#include "dataplane/pipeline/reporter.hpp"
#include "dataplane/pipeline/transit.hpp"

namespace ramify {

/// The first stage: finds each frame's interface, checks its headers, and keeps the multicast
/// that may be routed. Unicast is put aside for its own stage, and a tunnel's packet is opened
/// and examined again. The rest is punted or dropped.
class Classifier {
public:
    Classifier(const WorkerContext& context, Reporter& reporter, Reassembler& reassembler,
               Transits& transits)
        : context_(context),
          reporter_(reporter),
          decapsulator_(context, reassembler),
          transits_(transits) {}

    /// The burst is at the start of `packets`. Their buckets are on the way into the cache.
    Burst classify(PortId port, std::span<rte_mbuf* const> buffers, std::span<Packet> packets);
    /// The same for the untagged frames that a bridge has raised.
    Burst classify(const InterfaceState& bridge, std::span<rte_mbuf* const> buffers,
                   std::span<Packet> packets);

private:
    Burst sort(const InterfaceState* untagged, std::span<rte_mbuf* const> buffers,
               std::span<Packet> packets, auto examine_other);
    std::size_t take_unicast(std::span<rte_mbuf* const> buffers, const InterfaceState& input);

    /// The general case. These give the input of a multicast packet that may be routed, or null
    /// once they have disposed of the buffer.
    const InterfaceState* examine(PortId port, rte_mbuf* buffer);
    const InterfaceState* find_interface(PortId port, rte_mbuf* buffer) const;
    const InterfaceState* examine_frame(rte_mbuf* buffer, const InterfaceState& input);
    const InterfaceState* examine_unicast(rte_mbuf* buffer, const Ipv4Packet& ip,
                                          const InterfaceState& input);
    const InterfaceState* examine_multicast(rte_mbuf* buffer, const Ipv4Packet& ip,
                                            const InterfaceState& input);
    void examine_udp(rte_mbuf* buffer, const Ipv4Packet& ip, const InterfaceState& input,
                     bool is_own);
    void put_aside(rte_mbuf* buffer, const Ipv4Packet& ip, InterfaceId input,
                   std::uint32_t ports = 0);

    const WorkerContext& context_;
    Reporter& reporter_;
    Decapsulator decapsulator_;
    Transits& transits_;
};

}  // namespace ramify
