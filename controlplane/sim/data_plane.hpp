#pragma once

#include "controlplane/core/prefix_map.hpp"
#include "controlplane/core/scheduler.hpp"
#include "controlplane/sim/frame.hpp"
#include "controlplane/sim/reference_forwarder.hpp"

namespace ramify::sim {

/// A model of `ramify-dataplane`: the reference forwarder, and what time adds to it.
class DataPlane {
public:
    /// The real one's `miss_hold_ms`, and the most that it holds of one flow.
    static constexpr std::chrono::seconds hold_time{2};
    static constexpr std::size_t most_held = 256;
    static constexpr std::chrono::seconds unwanted_interval{1};

    /// None of them may call back at once.
    struct Outlets {
        std::function<void(const std::string& input, const std::string& output, Octets frame)> send;
        std::function<void(const std::string& input, Octets frame)> punt;
        std::function<void(Flow)> miss;
        std::function<void(Flow)> unwanted;
        std::function<void(Flow)> idle;
    };

    DataPlane(control::Scheduler& scheduler, Outlets outlets)
        : scheduler_(scheduler), outlets_(std::move(outlets)) {}

    void set_port(const std::string& name, reference::Port port) {
        forwarder_.set_port(name, port);
    }
    void apply(const Update& update);
    void receive(const std::string& port, const Octets& frame);

    std::vector<Mroute> routes() const;
    const std::map<MftKey, MftEntry>& mft() const { return mft_; }
    /// The longest match, or null.
    const UnicastRoute* route_to(Address destination) const;

private:
    struct Route {
        Route(DataPlane& plane, Flow flow);

        Mroute entry;
        control::Time next_unwanted;
        control::Timer idling;
    };
    struct Waiting {
        Waiting(DataPlane& plane, Flow flow);

        std::vector<std::pair<std::string, Octets>> frames;
        control::Timer patience;
    };

    void put(const Mroute& entry);
    void hold(const std::string& port, const Octets& frame);
    void note_use(const reference::Outcome& outcome, Flow flow);

    control::Scheduler& scheduler_;
    Outlets outlets_;
    reference::Forwarder forwarder_;
    std::map<Flow, Route> routes_;  ///< The control plane writes (S,G) routes only.
    std::map<Flow, Waiting> waiting_;
    std::map<MftKey, MftEntry> mft_;
    control::PrefixMap<UnicastRoute> unicast_routes_;
};

}  // namespace ramify::sim
