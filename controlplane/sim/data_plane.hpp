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

    /// None of them may hand in a frame or an update at once.
    struct Outlets {
        /// In place of a tunnel, it names the interface that carries it.
        std::function<void(const std::string& input, const std::string& output, Octets frame)> send;
        std::function<void(const std::string& input, Octets frame)> punt;
        std::function<void(Flow)> miss;
        std::function<void(Flow)> unwanted;
        std::function<void(Flow)> idle;  ///< The source is 0.0.0.0 for a route that has none.
    };

    DataPlane(control::Scheduler& scheduler, Outlets outlets)
        : scheduler_(scheduler), outlets_(std::move(outlets)) {}

    void set_port(const std::string& name, reference::Port port) {
        forwarder_.set_port(name, port);
    }
    void apply(const Update& update);
    void receive(const std::string& port, const Octets& frame);

    /// The interface that a waiting flow was reported on. `Outlets::miss` may ask.
    const std::string& missed_on(Flow flow) const { return waiting_.at(flow).input; }
    std::vector<Mroute> routes() const;
    const std::map<MftKey, MftEntry>& mft() const { return mft_; }
    /// The longest match, or null.
    const UnicastRoute* route_to(Address destination) const;

private:
    struct Route {
        Route(DataPlane& plane, Flow flow);

        Mroute entry;
        std::map<Flow, control::Time> next_unwanted;
        control::Timer idling;
    };
    struct Waiting {
        Waiting(DataPlane& plane, Flow flow);

        std::string input;
        std::vector<std::pair<std::string, Octets>> frames;
        control::Timer patience;
    };

    void put(const Mroute& entry);
    void release(const MrouteKey& changed);
    std::optional<reference::Outcome> forward(const std::string& port, const Octets& frame);
    void hold(const reference::Outcome& miss, const std::string& port, const Octets& frame);
    void note_use(Route& route, const reference::Outcome& outcome);

    control::Scheduler& scheduler_;
    Outlets outlets_;
    reference::Forwarder forwarder_;
    std::map<MrouteKey, Route> routes_;
    std::map<Flow, Waiting> waiting_;
    std::map<MftKey, MftEntry> mft_;
    control::PrefixMap<UnicastRoute> unicast_routes_;
};

}  // namespace ramify::sim
