#pragma once

#include <memory>

#include "controlplane/core/scheduler.hpp"
#include "controlplane/reunite/packet.hpp"

namespace ramify::control::reunite {

struct RootSettings {
    ReuniteVariant variant = ReuniteVariant::one;
    Timers timers;                  ///< Must be valid.
    std::vector<std::string> keys;  ///< The first signs.
    std::vector<RouteRule> receivers;
    std::uint32_t max_receivers = 1024;
    std::uint32_t max_receivers_per_host = 16;
    std::uint32_t join_rate = 1000;  ///< Challenges a second.
    /// The wall clock when the scheduler's time is zero, from which stamps count.
    std::chrono::system_clock::time_point epoch;
};

/// The root's side of the protocol on one UDP port, with no I/O. Each address of the host that a
/// JOIN comes to is a group of its own. The driver sends the data.
class Root {
public:
    /// One who gets packets from the root itself.
    struct Target {
        Endpoint root;  ///< The source that its packets need.
        Endpoint receiver;
        bool alive = true;
    };

    struct Driver {
        Send send;
        /// For REUNITE II: any address that is the same for two receivers if their packets leave
        /// the host the same way, such as the next hop.
        std::function<Address(Address receiver)> way_to;
    };

    Root(RootSettings settings, Scheduler& scheduler, Driver driver);
    Root(const Root&) = delete;
    Root& operator=(const Root&) = delete;
    ~Root();

    /// Takes a datagram that starts with the signature.
    void receive(Endpoint source, Endpoint destination, Bytes payload);
    /// Tells the tree that its packets are about to end.
    void shut_down();

    /// Each needs a copy of the data, alive or not. Valid until the next event or timer.
    const std::vector<Target>& targets() const;
    const Counters& counters() const;

private:
    class Parts;
    std::unique_ptr<Parts> parts_;
};

}  // namespace ramify::control::reunite
