#pragma once

#include "controlplane/igmp/packet.hpp"
#include "controlplane/sim/bridge/wire.hpp"

namespace ramify::sim::bridge {

struct HostPlan {
    unsigned version = 3;                                  ///< Of IGMP.
    Duration report_interval = std::chrono::seconds(200);  ///< T_report.
};

/// Whether `Host::send_data` has made it.
bool is_data(const Frame& frame);

/// A station that joins IPv4 groups by IGMP, and Ethernet groups by report frames. It keeps quiet
/// when it overhears another member, except under IGMP version 3.
class Host {
public:
    /// `number` makes its addresses.
    Host(Wire& wire, std::size_t number, Segment segment, HostPlan plan);

    void join(const BridgeGroup& group);
    void leave(const BridgeGroup& group);
    void send_data(const BridgeGroup& group);
    /// Sends a message of IP protocol 2, and writes its checksum.
    void send_message(const control::Envelope& envelope, Bytes body);
    void send_packet(Group destination, Bytes ip_packet);
    void send_frame(Octets frame) { wire_.send(segment_, std::move(frame), this); }
    void receive(const Octets& octets);

    const Segment& segment() const { return segment_; }
    Address address() const { return address_; }
    bool is_member(const BridgeGroup& group) const { return groups_.contains(group); }
    /// The report frames of its own groups that it has sent or received.
    std::size_t reports() const { return reports_; }

private:
    void report(const BridgeGroup& group, control::igmp::RecordType type);
    void send(const control::igmp::Record& record);
    void postpone(control::Timer& timer);
    void hear(const control::igmp::Packet& packet);

    Wire& wire_;
    Segment segment_;
    HostPlan plan_;
    MacAddress mac_;
    Address address_;
    std::map<BridgeGroup, control::Timer> groups_;
    std::size_t reports_ = 0;
};

}  // namespace ramify::sim::bridge
