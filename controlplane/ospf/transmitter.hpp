#pragma once

#include "controlplane/ospf/context.hpp"
#include "controlplane/ospf/lsa_list.hpp"
#include "controlplane/ospf/packet.hpp"

namespace ramify::control::ospf {

/// LSAs that wait to be sent. Those of groups get packets of their own, so that a router that does
/// not know them, and overhears one, loses nothing by dropping it whole.
class UpdateQueue {
public:
    void put(const AgedLsa& lsa) { lanes_.at(lane_of(lsa.key())).put(lsa.key(), lsa); }
    void erase(const LsaKey& key) { lanes_.at(lane_of(key)).erase(key); }
    bool contains(const LsaKey& key) const { return lanes_.at(lane_of(key)).contains(key); }
    bool empty() const { return lanes_[0].empty() && lanes_[1].empty(); }

    /// As many as fit into `room` octets, and at least one. The topology goes before groups.
    std::vector<AgedLsa> take(std::size_t room);

private:
    static std::size_t lane_of(const LsaKey& key) { return key.type == LsaType::group ? 1 : 0; }

    std::array<LsaList<AgedLsa>, 2> lanes_;
};

/// Signs, fragments and paces what one interface sends.
class Transmitter {
public:
    /// A tenth of what a neighbour's data plane punts by default.
    static constexpr Duration packet_time = std::chrono::milliseconds(1);
    static constexpr Duration burst_time = 16 * packet_time;

    /// `send_round` sends a packet for each who has one waiting, and says whether anybody had.
    Transmitter(Context& context, const Link& link, std::function<bool()> send_round);

    std::uint16_t mtu() const;
    /// For the body of a packet.
    std::size_t room() const;

    /// Sends at once. What `send_round` would send next is put off to make up for it.
    void send(Packet::Body body, Address destination);
    /// Sends one packet from a queue, unless that is empty.
    bool send(UpdateQueue& queue, Address destination);
    void acknowledge(std::vector<LsaHeader> headers, Address destination);
    /// Has `send_round` called, after the present event and as soon as the pace allows.
    void wake();

private:
    std::uint32_t next_cryptographic_sequence();
    void run();

    Context& context_;
    const Link& link_;
    std::function<bool()> send_round_;
    Timer timer_;
    Time busy_until_ = Time::min();
};

}  // namespace ramify::control::ospf
