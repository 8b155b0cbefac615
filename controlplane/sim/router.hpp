#pragma once

#include <memory>

#include "controlplane/node.hpp"
#include "controlplane/sim/agenda.hpp"
#include "controlplane/sim/data_plane.hpp"
#include "controlplane/sim/medium.hpp"

namespace ramify::sim {

/// What routers have to remember.
struct State {
    std::size_t routes = 0;       ///< DVMRP's or OSPF's, to source networks.
    std::size_t flows = 0;        ///< (S,G) entries, and a gateway's (*,G).
    std::size_t prunes = 0;       ///< Sent and received.
    std::size_t memberships = 0;  ///< Groups on links.
    std::size_t lsas = 0;
    std::size_t trees = 0;  ///< In MOSPF's cache.

    State& operator+=(const State& other);
};

/// What a router's configuration file would say.
struct RouterSetup {
    /// An interface that it does not name takes its `defaults`. Each takes what the topology says
    /// of its link.
    ControlConfig config;
    bool reunite = false;  ///< On every interface.
};

std::string interface_name(LinkIndex link);

/// A router that is switched on: the daemon's own machines, above a model of the data plane.
class Router final : private control::Platform {
public:
    /// For a message between the two planes, either way.
    static constexpr Duration api_delay = std::chrono::microseconds(200);
    /// Work on other threads takes up to this long, while the router goes on with what it has.
    static constexpr Duration longest_offload = std::chrono::milliseconds(100);

    Router(Medium& medium, RouterIndex index, RouterSetup setup);
    ~Router() override;

    void receive(LinkIndex link, const Octets& frame);
    /// Looks at the carrier of each interface again.
    void sense_links();
    /// Replaces the control plane with a new one, which takes over the data plane's entries.
    void restart();

    /// These two stand for Linux, whose routes and neighbours the daemon mirrors.
    void set_routes(Routes routes);
    void add_neighbor(Address address);

    /// These two are an overseer's calls to the data plane. A packet for a tunnel is lost.
    void obey(const Update& update);
    void inject(const std::string& interface, Bytes ip_packet);

    std::vector<Mroute> gateway_routes() const { return routes(true); }

    State state();
    control::Node& node() { return *node_; }
    const DataPlane& data_plane() const { return data_plane_; }

private:
    void send(const std::string& interface, Octets packet) override;
    void write(Update update) override;
    void offload(std::function<void()> work, std::function<void()> done) override;
    const UnicastRoute* route_to(Address destination) const override;
    void read_counts(Flow flow, const std::string& input, const std::string& output,
                     std::function<void(control::TrafficCounts)> done) override;
    std::chrono::system_clock::time_point wall_time() const override;
    void log(log::Level level, std::string_view message) override;

    DataPlane::Outlets outlets();
    void punt(const std::string& input, Octets frame);
    void miss(Flow flow);
    void idle(Flow flow);
    std::vector<Mroute> routes(bool of_gateway) const;

    struct Port {
        LinkIndex link = 0;
        Interface entry;

        Address address() const { return entry.addresses.front().address; }
    };

    Medium& medium_;
    RouterIndex index_;
    ControlConfig config_;
    std::map<std::string, Port> ports_;
    Routes routes_;
    std::set<MftKey> unclaimed_;  ///< What a restart sweeps, unless it is written again.
    std::set<MrouteKey> obeyed_;  ///< The routes that a gateway owns.
    DataPlane data_plane_;
    std::unique_ptr<Agenda> api_;
    std::unique_ptr<control::Node> node_;
};

}  // namespace ramify::sim
