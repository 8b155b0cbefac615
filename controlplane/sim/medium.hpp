#pragma once

#include "controlplane/core/scheduler.hpp"
#include "controlplane/sim/frame.hpp"
#include "controlplane/sim/paths.hpp"
#include "controlplane/sim/random.hpp"
#include "controlplane/sim/world.hpp"

namespace ramify::sim {

/// All that a simulated router or host has of the network around it.
class Medium {
public:
    Medium(Topology topology, std::uint64_t seed)
        : random(seed, Purpose::network), world_{std::move(topology)} {}
    Medium(const Medium&) = delete;
    Medium& operator=(const Medium&) = delete;
    virtual ~Medium() = default;

    /// Puts a frame of the station's own on the link.
    virtual void send(LinkIndex link, Octets frame) = 0;
    virtual void forward(RouterIndex router, LinkIndex input, LinkIndex output, Octets frame) = 0;

    const World& world() const { return world_; }
    /// Null if there is no unicast routing.
    const ShortestPaths* paths() const { return paths_ ? &*paths_ : nullptr; }

    /// Adds a line to the trace. `words` is called only if there is one.
    void note(auto&& words) const {
        if (trace) {
            const std::chrono::duration<double> time = scheduler.now().time_since_epoch();
            trace(fmt::format("{:9.3f}  {}", time.count(), words()));
        }
    }

    control::Scheduler scheduler;
    Random random;
    std::function<void(const std::string& line)> trace;

protected:
    World world_;
    std::optional<ShortestPaths> paths_;
};

}  // namespace ramify::sim
