#pragma once

#include <random>

#include "controlplane/core/scheduler.hpp"
#include "controlplane/reunite/budget.hpp"
#include "controlplane/reunite/packet.hpp"

namespace ramify::control::reunite {

/// A receiver's side of the protocol, for both variants, with no I/O. It joins from the moment
/// that it is made, and leaves by being destroyed. The driver takes the data.
class Receiver {
public:
    /// `own` is only handed to `send`, as the source. `seed` spreads its JOINs in time.
    Receiver(Endpoint root, Endpoint own, Scheduler& scheduler, std::uint32_t seed, Send send);

    /// Takes a message from any source, since routers speak for the root.
    void receive(const Packet& packet);

    /// Whether a TREE has come within TO1.
    bool is_joined() const { return hearing_.running(); }
    const Timers& timers() const { return timers_; }

private:
    void join();
    bool is_urgent() const;
    void heed(const Tree& tree);
    void answer(const Challenge& challenge);

    Endpoint root_;
    Endpoint own_;
    Scheduler& scheduler_;
    Send send_;
    std::minstd_rand random_;
    Token token_;
    Timers timers_;
    Duration retry_;
    bool is_settled_ = false;  ///< The last TREE was not stale.
    Time last_settled_;
    Duration heard_refresh_ = Timers::longest;
    Budget answers_;
    Timer joining_;
    Timer hearing_;
};

}  // namespace ramify::control::reunite
