#pragma once

#include "common/bytes.hpp"
#include "controlplane/sim/reference_packet.hpp"
#include "controlplane/sim/topology.hpp"

/// The Ethernet frames that simulated links carry.
namespace ramify::sim {

using reference::Octets;

Address destination_of(Bytes ip_packet);

/// From the station with the address `sender`, to a group or to the station `next_hop`.
Octets frame_of(Address sender, Address next_hop, Bytes ip_packet);
/// To the packet's destination.
Octets frame_of(Address sender, Bytes ip_packet);
/// A UDP datagram whose payload is `serial`.
Octets data_frame(Flow flow, std::uint8_t ttl, std::uint32_t serial);

enum class Content : std::uint8_t {
    data,
    igmp,
    reunite,
    central_probe,
    ospf_hello,
    ospf_description,
    ospf_request,
    ospf_update,
    ospf_ack,
    probe,
    report,
    prune,
    graft,
    graft_ack,
    other
};
inline constexpr std::array<std::string_view, 15> content_names{
    "data",         "igmp",        "reunite",  "central_probe", "ospf_hello", "ospf_description",
    "ospf_request", "ospf_update", "ospf_ack", "probe",         "report",     "prune",
    "graft",        "graft_ack",   "other"};

/// Reads a frame that the simulator made, and so trusts its lengths.
class FrameView {
public:
    explicit FrameView(Bytes frame) : frame_(frame) {}

    MacAddress station() const;
    /// The addresses that its two Ethernet addresses hold, if it is unicast.
    Address sender() const { return Address(ByteReader(frame_.subspan(8)).u32()); }
    Address next_hop() const { return Address(ByteReader(frame_.subspan(2)).u32()); }
    Bytes packet() const { return frame_.subspan(14); }
    std::uint8_t ttl() const { return packet()[8]; }
    Address source() const { return Address(ByteReader(packet().subspan(12)).u32()); }
    Address destination() const { return destination_of(packet()); }

    /// RFC 1075's request counts as a probe, its response as a report, its non-membership report as
    /// a prune, and the cancellation of one as a graft. All that is in a tunnel counts as data.
    Content content(DvmrpVersion version) const;
    /// Of data.
    Flow flow() const { return {source(), Group(destination())}; }
    std::uint32_t serial() const { return ByteReader(frame_.last(4)).u32(); }

private:
    Bytes frame_;
};

}  // namespace ramify::sim
