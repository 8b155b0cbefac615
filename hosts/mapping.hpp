#pragma once

#include "controlplane/core/scheduler.hpp"
#include "controlplane/reunite/packet.hpp"

namespace ramify::hosts {

/// Keeps asking a gateway which local group stands for a root (section 6.6), with no I/O.
class Mapping {
public:
    using Packet = control::reunite::Packet;

    static constexpr Duration first_retry = std::chrono::milliseconds(250);
    static constexpr Duration longest_retry = std::chrono::seconds(4);
    static constexpr Duration refresh = std::chrono::seconds(30);

    Mapping(Endpoint root, control::reunite::Token token, control::Scheduler& scheduler,
            std::function<void(const Packet&)> send);

    /// Returns whether it answers the request. A refusal ends the asking.
    bool receive(const Packet& packet);

    std::optional<Endpoint> group() const { return group_; }
    bool is_refused() const { return !asking_.running(); }

private:
    void ask();

    Endpoint root_;
    control::reunite::Token token_;
    std::function<void(const Packet&)> send_;
    std::optional<Endpoint> group_;
    Duration retry_ = first_retry;
    control::Timer asking_;
};

}  // namespace ramify::hosts
