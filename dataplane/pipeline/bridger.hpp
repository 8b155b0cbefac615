#pragma once

#include "dataplane/pipeline/reporter.hpp"
#include "dataplane/pipeline/spreader.hpp"

namespace ramify {

/// Bridges frames: those of bridges' ports, before the router sees a burst, and those that the
/// router sends on a bridge, in place of a device. The router is one more port to it.
class Bridger final : public BridgeSink {
public:
    /// Frames that go up to the router, without tags.
    struct Raised {
        boost::container::static_vector<rte_mbuf*, burst_size> buffers;
        boost::container::static_vector<InterfaceId, burst_size> bridges;  ///< Of each.
    };

    Bridger(const WorkerContext& context, Reporter& reporter, Transmitter& transmitter)
        : context_(context), reporter_(reporter), spreader_(context, transmitter) {}

    /// Takes the frames of bridges' ports out of a device's burst. Returns the others.
    std::span<rte_mbuf*> receive(PortId device, std::span<rte_mbuf*> buffers, Raised& raised);

    void send_on(InterfaceId bridge, std::span<rte_mbuf* const> frames) override;

private:
    /// A frame without its port's tag.
    struct Arrival {
        rte_mbuf* buffer;
        const BridgeState* bridge;
        WireMac destination;
        WireMac source;
        StationTable::Home destination_home;
        StationTable::Home source_home;
        InterfaceId input;  ///< The bridge itself, for a frame of the router's.
        PortSet from;       ///< Then empty.
    };

    /// Where a frame goes. With nothing set, it has been disposed of.
    struct Fate {
        PortSet ports = 0;
        bool raised = false;
    };

    /// The last group that was looked up in a burst, and the answer.
    struct Recent {
        WireMac mac{};
        std::optional<Group> group;
        PortSet ports = 0;
    };

    static Arrival arrival_of(rte_mbuf* buffer, const BridgeState& bridge, InterfaceId input,
                              PortSet from);
    const InterfaceState* find_port(PortId device, rte_mbuf* buffer,
                                    const InterfaceState* untagged) const;
    void bridge(std::span<const Arrival> arrivals, Raised* raised);
    bool admit(const Arrival& frame);
    bool admit_unusual(const Arrival& frame);
    bool punt_bpdu(const Arrival& frame);
    void learn(const Arrival& frame);
    Fate to_station(const Arrival& frame);
    Fate to_group(const Arrival& frame);
    Fate to_link_group(const Arrival& frame, const Ipv4Packet& ip);
    PortSet ports_for(const Arrival& frame, std::optional<Group> group);
    Fate toward(const Arrival& frame, PortSet ports, bool raised);
    bool is_heard(const Arrival& frame) const;
    Verdict offer(const Arrival& frame, PuntClass punt);
    Fate drop(const Arrival& frame, DropReason reason) const;

    const WorkerContext& context_;
    Reporter& reporter_;
    Spreader spreader_;
    StationTable::Tenths now_{};
    Recent recent_;
};

}  // namespace ramify
