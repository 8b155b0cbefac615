#pragma once

#include "dataplane/pipeline/copier.hpp"
#include "dataplane/pipeline/gateway.hpp"

namespace ramify {

/// The stage for unicast: looks each packet up in REUNITE's MFT, has those that match copied, and
/// passes the rest to the unicast forwarder. Each flow keeps its order.
class Brancher {
public:
    Brancher(const WorkerContext& context, Reporter& reporter, Resolver& resolver,
             Transmitter& transmitter, Emitter& emitter)
        : context_(context),
          unicast_(context, reporter, resolver, emitter),
          copier_(context, resolver, transmitter, unicast_),
          gateway_(context, emitter) {}

    /// Disposes of the packets' buffers.
    void forward(std::span<Transit> packets);

private:
    std::size_t look_up(std::span<Transit> packets) const;
    void put_rows_first(std::span<Transit> packets);
    void examine(Transit& packet);
    void branch(const Transit& packet, const MftRow& row);

    const WorkerContext& context_;
    UnicastForwarder unicast_;
    Copier copier_;
    Gateway gateway_;
    std::array<Transit, burst_size> others_{};
};

}  // namespace ramify
