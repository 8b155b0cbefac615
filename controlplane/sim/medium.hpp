#pragma once

#include "controlplane/core/scheduler.hpp"
#include "controlplane/sim/frame.hpp"
#include "controlplane/sim/overseer.hpp"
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

    /// Generation ids come from this clock, so it is the same in every run.
    std::chrono::system_clock::time_point wall_time() const {
        constexpr std::chrono::sys_days first_day{std::chrono::year(2030) / 1 / 1};
        return first_day + scheduler.now().time_since_epoch();
    }

    /// Null for a router that has none.
    Overseer* overseer_of(RouterIndex router) const {
        const auto found = overseers.find(router);
        return found != overseers.end() ? found->second : nullptr;
    }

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
    std::map<RouterIndex, Overseer*> overseers;
    /// Sees each frame that a router's control plane is given.
    std::function<void(RouterIndex router, const FrameView& frame)> punted;
    std::uint64_t misses = 0;  ///< That routers' control planes were given.

protected:
    World world_;
    std::optional<ShortestPaths> paths_;
};

}  // namespace ramify::sim
