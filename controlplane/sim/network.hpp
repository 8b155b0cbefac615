#pragma once

#include <list>

#include "controlplane/sim/listener.hpp"
#include "controlplane/sim/oracle.hpp"
#include "controlplane/sim/router.hpp"
#include "controlplane/sim/station.hpp"

namespace ramify::sim {

/// How many frames links have carried, by Content.
using FrameCounts = std::array<std::uint64_t, content_names.size()>;

/// Routers, hosts and the links between them, in virtual time.
class Network final : public Medium {
public:
    /// More than this in flight are a storm, after which links carry nothing.
    static constexpr std::size_t most_frames = 1'000'000;
    /// So are more copies of one packet than this for each link. A simple loop makes fewer.
    static constexpr std::size_t most_copies = 256;

    /// The routers are alike, and boot within the first second.
    Network(Topology topology, const ControlConfig& config, std::uint64_t seed);
    /// Each router has a setup of its own, and is running from the start.
    Network(Topology topology, std::vector<RouterSetup> setups, std::uint64_t seed);

    /// Starts unicast routing, or brings it up to date: routes follow no failure or repair until
    /// this is called again. Each router changes over at its own time within `spread`.
    void route(Ties ties, Duration spread = {});
    /// A route by hand, which no shortest path replaces.
    void pin_route(RouterIndex router, Prefix prefix, Way way);
    /// A host on each of `links`, which must have fewer than `most_hosts`.
    Station& add_station(std::string name, const std::vector<LinkIndex>& links);
    /// Of the router or the station that has this address.
    const std::string& name_of(Address address) const;
    /// Null for one that is off.
    Router* router(RouterIndex index) const { return routers_.at(index).get(); }

    void apply(const Change& change);
    void run_for(Duration time) { scheduler.advance_to(scheduler.now() + time); }

    /// Sends one packet, and follows it until `collect` is called with the result.
    std::uint32_t emit(const Stream& stream, std::uint8_t ttl = initial_ttl);
    /// Follows the data packets that end in the result, whoever sends them.
    std::uint32_t follow();
    Journey collect(std::uint32_t serial);

    const FrameCounts& carried() const { return carried_; }
    /// What happened, if there has been one.
    const std::optional<std::string>& storm() const { return storm_; }
    /// Of all running routers together.
    State state() const;

    void send(LinkIndex link, Octets frame) override;
    void forward(RouterIndex router, LinkIndex input, LinkIndex output, Octets frame) override;

    /// Asked for each frame and each station that would receive it.
    std::function<bool(Content)> loses;
    /// Sees each frame that is put on a link.
    std::function<void(const FrameView& frame, Content)> watch;

private:
    void deliver(LinkIndex link, const Octets& frame, Content content);
    void set_router(const SetRouter& change);
    void boot(RouterIndex index);
    void give_routes(RouterIndex index);
    void sense(LinkIndex link);
    void note_storm(std::string_view what);

    std::uint64_t seed_;
    std::vector<RouterSetup> setups_;
    Agenda agenda_;
    std::vector<std::unique_ptr<Router>> routers_;     ///< Null for one that is off.
    std::vector<std::map<Host, Listener>> listeners_;  ///< By link.
    std::list<Station> stations_;
    std::vector<std::vector<Station*>> stations_on_;  ///< By link, in the order of their addresses.
    std::map<RouterIndex, Routes> pinned_;
    std::map<std::uint32_t, Journey> journeys_;
    std::uint32_t last_serial_ = 0;
    FrameCounts carried_{};
    std::optional<std::string> storm_;
};

/// The algorithm's protocol on every interface, and the defaults otherwise.
ControlConfig config_of(Algorithm algorithm);

}  // namespace ramify::sim
