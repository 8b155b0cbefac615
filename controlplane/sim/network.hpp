#pragma once

#include "controlplane/sim/listener.hpp"
#include "controlplane/sim/oracle.hpp"
#include "controlplane/sim/router.hpp"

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

    /// The routers boot within the first second.
    Network(Topology topology, ControlConfig config, std::uint64_t seed);

    void apply(const Change& change);
    void run_for(Duration time) { scheduler.advance_to(scheduler.now() + time); }

    /// Sends one packet, and follows it until `collect` is called with the result.
    std::uint32_t emit(const Stream& stream);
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

private:
    void deliver(LinkIndex link, const Octets& frame, Content content);
    void set_router(const SetRouter& change);
    void sense(LinkIndex link);
    void note_storm(std::string_view what);

    ControlConfig config_;
    Agenda agenda_;
    std::vector<std::unique_ptr<Router>> routers_;     ///< Null for one that is off.
    std::vector<std::map<Host, Listener>> listeners_;  ///< By link.
    std::map<std::uint32_t, Journey> journeys_;
    std::uint32_t last_serial_ = 0;
    FrameCounts carried_{};
    std::optional<std::string> storm_;
};

/// DVMRP on every interface, and the defaults otherwise.
ControlConfig dvmrp_config(Algorithm algorithm);

}  // namespace ramify::sim
