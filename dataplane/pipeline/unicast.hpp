#pragma once

#include "dataplane/pipeline/emitter.hpp"
#include "dataplane/pipeline/transit.hpp"

namespace ramify {

/// Forwards unicast packets (RFC 1812 section 5.2), and punts those that are for the router.
class UnicastForwarder {
public:
    UnicastForwarder(const WorkerContext& context, Reporter& reporter, Resolver& resolver,
                     Emitter& emitter)
        : context_(context),
          reporter_(reporter),
          resolver_(resolver),
          emitter_(emitter),
          room_(0xffff + ipv4::max_header_size) {}

    /// Disposes of the packets' buffers.
    void forward(std::span<Transit> packets);

    /// Sends a copy of a whole UDP packet, whatever it takes. It is routed like any packet with its
    /// addresses, but is never punted and never causes an ICMP error.
    void forward_copy(const Transit& packet, const MftReceiver& receiver);

    /// Disposes of a packet that an MFT entry has taken. One to the router itself ends here, and is
    /// counted as a drop unless it `was_used`.
    void forward_original(Transit packet, bool was_used);

private:
    void dispatch(const Transit& packet);
    void forward(const Transit& packet, const Ipv4Packet& ip, const Step& step);
    void route_copy(const Ipv4Packet& copy, InterfaceId input);
    void punt(const Transit& packet, PuntClass punt, DropReason unheard);
    void refuse(const Transit& packet, DropReason reason, const InterfaceState* output = nullptr);

    const WorkerContext& context_;
    Reporter& reporter_;
    Resolver& resolver_;
    Emitter& emitter_;
    std::vector<std::uint8_t> room_;  ///< For the copy in hand.
};

}  // namespace ramify
