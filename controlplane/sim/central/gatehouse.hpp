#pragma once

#include "controlplane/central/gateway.hpp"
#include "controlplane/sim/central/roots.hpp"
#include "controlplane/sim/network.hpp"

/// Centralized multicast's experiments (Keshav and Paul).
namespace ramify::sim::central {

/// The messages between a gateway and its routers.
struct Traffic {
    std::uint64_t reports = 0;  ///< Of members, links and idle flows.
    std::uint64_t misses = 0;
    std::uint64_t writes = 0;
    std::uint64_t replies = 0;  ///< To writes.
    std::uint64_t probes = 0;   ///< Orders to send one, and reports of one.

    std::uint64_t without_probes() const { return reports + misses + writes + replies; }
};

/// Runs the controller's own Gateway for some of a network's routers. Its connections to them are
/// apart from the links, and lose nothing.
class Gatehouse final : private Overseer, private machines::GatewayPlatform {
public:
    /// One way. Each router has its own, between these.
    static constexpr Duration least_delay = std::chrono::microseconds(200);
    static constexpr Duration most_delay = std::chrono::milliseconds(3);
    /// It takes up to this long to miss a router, or to connect to it again.
    static constexpr Duration longest_notice = std::chrono::seconds(1);
    /// How often the restart of a router's control plane comes with one of the gateway.
    static constexpr double restart_chance = 1.0 / 3;
    static constexpr Duration longest_absence = std::chrono::seconds(5);

    /// For all of the network's routers, with one kind of tree for all groups.
    Gatehouse(Network& network, Algorithm algorithm);
    /// `settings.routers` has an item for each of `routers`. `roots` must outlive it, and may be
    /// null if the settings name none.
    Gatehouse(Network& network, const std::vector<RouterIndex>& routers, GatewaySettings settings,
              Roots* roots);
    ~Gatehouse() override;

    const GatewaySettings& settings() const { return settings_; }
    const Traffic& traffic() const { return traffic_; }
    /// Those that its routers' data planes hold.
    std::vector<TunnelLink> tunnels() const;

private:
    using Place = machines::RouterIndex;

    /// The connections to one router.
    struct Line {
        RouterIndex router = 0;
        Duration delay{};
        std::unique_ptr<Agenda> in_flight;
        bool has_dataplane = false;
        bool has_control = false;
        /// The part of the data plane that only a gateway uses.
        std::map<std::string, Interface> tunnels;
        std::set<EntryKey> marked;
    };

    void notice(const SetRouter& change) override;
    void links_changed(RouterIndex router) override;
    void member_changed(RouterIndex router, const control::Link& link, Group group,
                        const SourceFilter& filter) override;
    void border_changed(RouterIndex router, const control::border::FactChange& change) override;
    void miss(RouterIndex router, const std::string& interface, Flow flow) override;
    void idle(RouterIndex router, Flow flow) override;
    void probed(RouterIndex router, const std::string& interface, Bytes ip_packet) override;

    void write(Place place, machines::Batch batch) override;
    void write_border(Place place, const control::border::FactBatch& batch) override;
    void send(Place place, const std::string& interface, Octets packet) override;
    /// Asked only of routers that run OSPF, as none does here.
    void read_ospf(Place /*place*/) override {}
    void store(machines::RecordChanges changes, std::function<void(Result<>)> done) override;
    void attach(std::size_t root) override;
    void tell_root(machines::ToRoot message) override;
    std::chrono::system_clock::time_point wall_time() const override;
    void log(log::Level level, std::string_view message) override;

    void start();
    void stop();
    void hang_up(Line& line);
    void lose(Place place, Duration after);
    void lose_control(Place place, const std::string& why);
    void connect(Place place);
    void watch(Place place);
    void apply(Line& line, const machines::Batch& batch);
    void apply(Line& line, const Update& update);
    /// Counts a message, and has it arrive.
    void carry(Place place, std::uint64_t& count, std::function<void()> arrive);

    Network& network_;
    GatewaySettings settings_;
    Roots* roots_;
    std::optional<machines::SessionId> session_;
    std::vector<Line> lines_;
    std::map<RouterIndex, Place> places_;
    machines::Records records_;
    Traffic traffic_;
    std::uint64_t term_ = 0;
    std::unique_ptr<Agenda> agenda_;  ///< Of this term.
    std::unique_ptr<machines::Gateway> gateway_;
};

}  // namespace ramify::sim::central
