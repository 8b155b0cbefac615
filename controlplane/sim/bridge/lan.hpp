#pragma once

#include <deque>
#include <set>

#include "controlplane/sim/bridge/device.hpp"
#include "controlplane/sim/bridge/host.hpp"

namespace ramify::sim::bridge {

/// An extended LAN: shared segments, and the bridges and hosts on them.
class Lan final : public Wire {
public:
    static constexpr std::chrono::microseconds latency{100};
    /// Past this a storm is cut short, and the frames are lost.
    static constexpr std::size_t most_in_flight = 100'000;

    explicit Lan(std::uint64_t seed) : Wire(seed) {}

    /// A segment exists once something is on it.
    Device& add_bridge(DevicePlan plan);
    Host& add_host(const Segment& segment, HostPlan plan = {});

    void run(Duration time) { scheduler.advance_to(scheduler.now() + time); }
    /// Sends a data frame, and tells how many copies each segment has carried.
    std::map<Segment, std::size_t> probe(Host& sender, const BridgeGroup& group);

    void send(const Segment& segment, Octets frame, const void* sender) override;
    void port_opened() override;

    const std::deque<Device>& bridges() const { return bridges_; }
    Device& bridge(std::size_t index) { return bridges_.at(index); }
    std::deque<Host>& hosts() { return hosts_; }
    /// How often a port that began to forward has closed a loop.
    std::size_t loops() const { return loops_; }

    /// Sees each frame that is put on a segment.
    std::function<void(const Segment&, const Frame&)> tap;

private:
    struct Attached {
        const void* identity;
        std::function<void(const Octets&)> receive;
    };

    std::deque<Device> bridges_;
    std::deque<Host> hosts_;
    std::map<Segment, std::vector<Attached>> segments_;
    std::map<Segment, std::size_t> copies_;
    std::size_t loops_ = 0;
    Agenda in_flight_{scheduler};
};

}  // namespace ramify::sim::bridge
