#pragma once

#include "dataplane/pipeline/emitter.hpp"

namespace ramify {

/// Forwards the unicast packets of a burst that are not for the router (RFC 1812 section 5.2).
class UnicastForwarder {
public:
    UnicastForwarder(const WorkerContext& context, Reporter& reporter, Resolver& resolver,
                     Emitter& emitter)
        : context_(context), reporter_(reporter), resolver_(resolver), emitter_(emitter) {}

    /// Takes over an untagged frame with a sound IP header and no padding, until `flush`.
    void add(rte_mbuf* buffer, const Ipv4Packet& ip, const InterfaceState& input) {
        waiting_.push_back({buffer, &input, ip, nullptr});
    }

    bool empty() const { return waiting_.empty(); }
    void flush();

private:
    struct Transit {
        rte_mbuf* buffer;
        const InterfaceState* input;
        Ipv4Packet ip;
        const Treatment* route;
    };

    void dispatch(const Transit& packet);
    void forward(const Transit& packet, const Step& step);
    void refuse(const Transit& packet, const InterfaceState& where, DropReason reason);

    const WorkerContext& context_;
    Reporter& reporter_;
    Resolver& resolver_;
    Emitter& emitter_;
    boost::container::static_vector<Transit, burst_size> waiting_;
};

}  // namespace ramify
