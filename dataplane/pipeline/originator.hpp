#pragma once

#include "dataplane/pipeline/emitter.hpp"

namespace ramify {

/// Sends what subscribers and Linux have queued. Only the first worker's has anything to do.
class Originator {
public:
    Originator(const WorkerContext& context, Transmitter& transmitter, Emitter& emitter)
        : context_(context), transmitter_(transmitter), emitter_(emitter) {}

    /// Takes a burst from the ring.
    void send_from(RecordRing<Errand>& ring);

private:
    void send(const Errand& errand, Bytes bytes);
    void send_routed(Bytes bytes);
    void send_frame(const InterfaceState& output, Bytes frame);
    void send_packet(const Step& step, Bytes bytes);

    const WorkerContext& context_;
    Transmitter& transmitter_;
    Emitter& emitter_;
};

}  // namespace ramify
