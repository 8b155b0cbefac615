#include "controlplane/sim/bridge/host.hpp"

#include "common/wire.hpp"
#include "controlplane/sim/reference_packet.hpp"

namespace ramify::sim::bridge {
namespace {

namespace igmp = control::igmp;

/// IEEE 802's second local experimental EtherType.
constexpr std::uint16_t type_data = 0x88b6;
/// Between a new member's first two reports, at most.
constexpr std::chrono::seconds repeat_time{1};

}  // namespace

bool is_data(const Frame& frame) {
    const auto packet = Ipv4Packet::parse(frame.payload);
    return frame.type == type_data ||
           (frame.type == ethernet::type_ipv4 && packet && packet->protocol == ipv4::protocol_udp);
}

Host::Host(Wire& wire, std::size_t number, Segment segment, HostPlan plan)
    : wire_(wire),
      segment_(std::move(segment)),
      plan_(plan),
      mac_(MacAddress::from_bits(0x0600'0000'0000U | number)),
      address_(0x0a01'0000 + number) {}

void Host::join(const BridgeGroup& group) {
    const auto again = [this, group] { report(group, igmp::RecordType::is_exclude); };
    control::Timer& timer = groups_.try_emplace(group, wire_.scheduler, again).first->second;
    report(group, igmp::RecordType::to_exclude);
    timer.start(wire_.random.time(repeat_time));
}

void Host::leave(const BridgeGroup& group) {
    groups_.erase(group);
    if (const auto* address = std::get_if<Group>(&group.address)) {
        send({igmp::RecordType::to_include, *address});
    }
}

void Host::send_data(const BridgeGroup& group) {
    if (const auto* mac = std::get_if<MacAddress>(&group.address)) {
        send_frame(Frame{*mac, mac_, type_data}.encode());
        return;
    }
    const Group destination = std::get<Group>(group.address);
    const reference::Datagram packet{.ttl = 1,
                                     .protocol = ipv4::protocol_udp,
                                     .source = address_,
                                     .destination = destination.address(),
                                     .data = {0x13, 0x89, 0x13, 0x89, 0, udp::header_size, 0, 0}};
    send_packet(destination, packet.serialise());
}

void Host::send_message(const control::Envelope& envelope, Bytes body) {
    send_packet(Group(envelope.destination), control::wrap(envelope, body));
}

void Host::send_packet(Group destination, Bytes ip_packet) {
    send_frame(Frame{destination.mac(), mac_, ethernet::type_ipv4, ip_packet}.encode());
}

void Host::receive(const Octets& octets) {
    const auto frame = Frame::parse(octets);
    if (frame && frame->type == control::bridge::report_type &&
        frame->source == frame->destination) {
        if (const auto own = groups_.find({frame->source}); own != groups_.end()) {
            postpone(own->second);
        }
    } else if (frame && frame->type == ethernet::type_ipv4) {
        const auto message = control::Message::parse(frame->payload);
        const auto packet = message ? igmp::parse(message->body) : std::unexpected(message.error());
        if (packet) {
            hear(*packet);
        }
    }
}

void Host::report(const BridgeGroup& group, igmp::RecordType type) {
    if (const auto* mac = std::get_if<MacAddress>(&group.address)) {
        send_frame(control::bridge::encode_report(*mac, *mac));
        postpone(groups_.at(group));
    } else {
        send({type, std::get<Group>(group.address)});
    }
}

void Host::send(const igmp::Record& record) {
    const igmp::Report message{plan_.version, {record}};
    for (const auto& [destination, body] : igmp::encode(message, ethernet::default_mtu)) {
        send_message({address_, destination}, body);
    }
}

/// After a report on the segment, each member waits for T_report, give or take a twentieth.
void Host::postpone(control::Timer& timer) {
    ++reports_;
    timer.start((plan_.report_interval * 19 / 20) + wire_.random.time(plan_.report_interval / 10));
}

void Host::hear(const igmp::Packet& packet) {
    const auto* query = std::get_if<igmp::Query>(&packet);
    const auto* other = std::get_if<igmp::Report>(&packet);
    for (auto& [group, timer] : groups_) {
        const auto* address = std::get_if<Group>(&group.address);
        if (address == nullptr) {
            continue;
        }
        if (query != nullptr && query->group.value_or(*address) == *address) {
            timer.start_within(wire_.random.time(plan_.version == 1 ? igmp::v1_response_time
                                                                    : query->max_response));
        } else if (other != nullptr && plan_.version < 3 && other->version < 3 &&
                   other->records.front().is_join() && other->records.front().group == *address) {
            timer.stop();
        }
    }
}

}  // namespace ramify::sim::bridge
