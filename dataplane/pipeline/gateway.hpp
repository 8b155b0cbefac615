#pragma once

#include "dataplane/pipeline/emitter.hpp"
#include "dataplane/pipeline/verdict.hpp"

namespace ramify {

/// Turns a REUNITE group's packets into local IP multicast (section 6.6 of the REUNITE paper).
class Gateway {
public:
    Gateway(const WorkerContext& context, Emitter& emitter)
        : context_(context), emitter_(emitter), room_(0xffff) {}

    /// For a whole UDP packet. The verdict is on the packet; each output counts its own drops.
    Verdict deliver(const Ipv4Packet& ip, Endpoint root, const MftExtras::Gateway& gateway);

private:
    void send(const Ipv4Packet& local, const InterfaceState& output);

    const WorkerContext& context_;
    Emitter& emitter_;
    std::vector<std::uint8_t> room_;  ///< For the packet in hand.
};

}  // namespace ramify
