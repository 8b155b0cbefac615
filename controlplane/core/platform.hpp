#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "common/entries.hpp"
#include "common/log.hpp"
#include "controlplane/core/octets.hpp"

namespace ramify::control {

/// Packet counts along one flow's way through the router. One that is unknown is absent.
struct TrafficCounts {
    std::optional<std::uint64_t> input;   ///< All that its input received.
    std::optional<std::uint64_t> output;  ///< All that the output sent.
    std::optional<std::uint64_t> flow;
};

/// All that leaves the protocol machines. `ramify-control` puts a data plane behind it, and the
/// simulator a model of one. No call blocks, fails, or calls back into the machines at once.
class Platform {
public:
    Platform() = default;
    Platform(const Platform&) = delete;
    Platform& operator=(const Platform&) = delete;
    virtual ~Platform() = default;

    /// Sends a whole IP packet out of `interface`, to a group or to a neighbour. With no
    /// interface, the unicast table routes it.
    virtual void send(const std::string& interface, Octets packet) = 0;

    /// Sends a whole Ethernet frame out of one port of a bridge, whatever the port's state.
    virtual void send_frame(const std::string& /*port*/, const Octets& /*frame*/) {}

    /// Changes the data plane's tables. Updates take effect in order.
    virtual void write(Update update) = 0;

    /// Puts or erases a route that a protocol has computed, in the host's table. From there it
    /// reaches the data plane, unless the host has a better one.
    virtual void install(Operation /*operation*/, const UnicastRoute& /*route*/) {}

    /// Runs `work` on another thread, and then `done` on this one. `work` must own all that it
    /// uses. A platform with no threads calls both at once.
    virtual void offload(std::function<void()> work, std::function<void()> done) {
        std::exchange(work, nullptr)();
        std::exchange(done, nullptr)();
    }

    /// The unicast route that packets to `destination` take, or null. It holds until the present
    /// event is over.
    virtual const UnicastRoute* route_to(Address /*destination*/) const { return nullptr; }

    /// Calls `done` once, later, even if the data plane is away. Either name may be empty.
    virtual void read_counts(Flow flow, const std::string& input, const std::string& output,
                             std::function<void(TrafficCounts)> done) = 0;

    virtual std::chrono::system_clock::time_point wall_time() const = 0;
    virtual void log(log::Level level, std::string_view message) = 0;
};

}  // namespace ramify::control
