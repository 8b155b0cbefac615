#pragma once

#include "controlplane/central/context.hpp"
#include "controlplane/central/ports.hpp"

namespace ramify::control::central {

/// Ports that should hear each other, since they share a subnet or a tunnel.
using Segment = std::vector<PortId>;

/// Finds links that fail with no loss of carrier. The routers run no hello protocol, so the gateway
/// has their data planes send probes, and report those that arrive.
class Prober {
public:
    static constexpr std::size_t largest_segment = 32;  ///< A larger one is taken on trust.
    static constexpr std::uint64_t most_misses = 3;

    Prober(Context& context, const Ports& ports, std::function<void()> changed);

    /// Replaces the segments to test. A port that is new in one is taken to hear the others.
    void watch(const std::vector<Segment>& segments);
    void receive(PortId port, Bytes ip_packet);

    /// Equal for the ports of a segment between which anything passes.
    PortId island(PortId port) const;
    /// Whether it is on the same wire as others, and yet does not work both ways. It must then be
    /// neither used nor taken for a network of its own, which would close a loop.
    bool is_lame(PortId port) const;
    /// Whether it has come up since the gateway started, and nobody has heard it yet.
    bool is_unproven(PortId port) const;

private:
    struct Watch {
        std::size_t segment = 0;
        std::uint64_t since = 0;                ///< A round.
        std::map<PortId, std::uint64_t> heard;  ///< The last round in which it heard each.
        PortId island = none;
        bool is_unproven = false;
        bool is_lame = false;
    };

    void run_round();
    void probe(PortId port);
    bool hears(PortId listener, PortId speaker) const;
    /// True if an island has changed.
    bool judge(const Segment& segment);

    Context& context_;
    const Ports& ports_;
    std::function<void()> changed_;
    std::uint64_t instance_;
    std::vector<Segment> segments_;
    std::map<PortId, Watch> watches_;
    bool is_first_ = true;
    std::uint64_t round_ = 0;
    std::uint64_t last_round_at_ = 0;
    Timer probing_;
};

}  // namespace ramify::control::central
