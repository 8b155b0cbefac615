#pragma once

#include "controlplane/bridge/packet.hpp"
#include "controlplane/sim/agenda.hpp"
#include "controlplane/sim/random.hpp"

namespace ramify::sim::bridge {

using control::Octets;
using control::bridge::Frame;

/// A segment's name.
using Segment = std::string;

/// All that a simulated bridge or host has of the LAN around it.
class Wire {
public:
    explicit Wire(std::uint64_t seed) : random(seed, Purpose::network) {}
    Wire(const Wire&) = delete;
    Wire& operator=(const Wire&) = delete;
    virtual ~Wire() = default;

    /// All on the segment but `sender`, which is a port or a host, get it a moment later.
    virtual void send(const Segment& segment, Octets frame, const void* sender) = 0;
    /// Some port has begun to forward.
    virtual void port_opened() = 0;

    void note(std::string_view who, std::string_view what) const {
        if (trace) {
            const std::chrono::duration<double> time = scheduler.now().time_since_epoch();
            trace(fmt::format("{:9.3f}  {}: {}", time.count(), who, what));
        }
    }

    control::Scheduler scheduler;
    Random random;
    std::function<void(const std::string& line)> trace;
};

}  // namespace ramify::sim::bridge
