#include "dataplane/pipeline/bridger.hpp"

namespace ramify {
namespace {

void remove_tag(rte_mbuf* buffer) {
    std::uint8_t* frame = bytes_of(buffer).data();
    std::memmove(frame + ethernet::tag_size, frame, ethernet::addresses_size);
    rte_pktmbuf_adj(buffer, ethernet::tag_size);
}

PortNumber number_in(PortSet one) {
    return static_cast<PortNumber>(std::countr_zero(one));
}

/// The group of an untagged frame that is IP multicast with a sound header and no options, and is
/// neither IGMP nor link-local.
std::optional<Group> plain_group_in(Bytes frame) {
    if (frame.size() < ethernet::header_size + ipv4::min_header_size) {
        return std::nullopt;
    }
    const std::uint8_t* ip = &frame[ethernet::header_size];
    const std::size_t length = std::byteswap(load<std::uint16_t>(ip + ipv4::length_offset));
    const Address to(std::byteswap(load<std::uint32_t>(ip + ipv4::destination_offset)));
    const bool is_plain =
        load<std::uint32_t>(&frame[ethernet::addresses_size]) << 8U == 0x4500'0800 &&
        length >= ipv4::min_header_size && length + ethernet::header_size <= frame.size() &&
        ip[ipv4::protocol_offset] != ipv4::protocol_igmp && to.is_multicast() &&
        !link_local_groups.contains(to) && has_right_checksum(ip);
    return is_plain ? std::optional(Group(to)) : std::nullopt;
}

std::expected<Ipv4Packet, DropReason> sound_packet_in(Bytes frame, Tag tag) {
    ByteReader reader(frame);
    reader.take(ethernet::addresses_size + (tag == Tag::priority ? ethernet::tag_size : 0));
    if (reader.u16() != ethernet::type_ipv4) {
        return std::unexpected(DropReason::other_protocol);
    }
    const auto ip = Ipv4Packet::parse(reader.rest());
    return !ip || internet_checksum(ip->header) == 0 ? ip
                                                     : std::unexpected(DropReason::bad_checksum);
}

}  // namespace

std::span<rte_mbuf*> Bridger::receive(PortId device, std::span<rte_mbuf*> buffers, Raised& raised) {
    const BridgeTable& bridges = context_.tables.bridges;
    const InterfaceState* untagged = context_.tables.interfaces.by_vlan(device, 0);
    std::array<Arrival, burst_size> arrivals;
    std::size_t count = 0;
    std::size_t others = 0;
    bool is_mixed = false;

    const InterfaceState* port = nullptr;
    const BridgeState* state = nullptr;
    PortSet from = 0;
    for (rte_mbuf* buffer : buffers) {
        if (const InterfaceState* next = find_port(device, buffer, untagged); next != port) {
            port = next;
            state = port != nullptr ? bridges.of(port->id) : nullptr;
            from = state != nullptr ? only(bridges.number_of(port->id)) : 0;
            is_mixed |= count != 0;
        }
        if (state == nullptr) {
            buffers[others++] = buffer;
            continue;
        }
        if (port->vlan != 0) {
            remove_tag(buffer);
        }
        context_.counters.received(port->id).add({1, buffer->data_len - ethernet::header_size});
        arrivals[count++] = arrival_of(buffer, *state, port->id, from);
    }

    // A trunk can serve several bridges. Each takes its frames together, in their order.
    std::span<Arrival> rest = std::span(arrivals).first(count);
    while (is_mixed && !rest.empty()) {
        boost::container::static_vector<Arrival, burst_size> alike;
        std::size_t left = 0;
        const BridgeState* first = rest.front().bridge;
        for (const Arrival& arrival : rest) {
            if (arrival.bridge == first) {
                alike.push_back(arrival);
            } else {
                rest[left++] = arrival;
            }
        }
        rest = rest.first(left);
        bridge({alike.data(), alike.size()}, &raised);
    }
    if (!rest.empty()) {
        bridge(rest, &raised);
    }
    return buffers.first(others);
}

void Bridger::send_on(InterfaceId bridge_id, std::span<rte_mbuf* const> frames) {
    const BridgeState* state = context_.tables.bridges.of(bridge_id);
    boost::container::static_vector<Arrival, burst_size> arrivals;
    for (std::size_t i = 0; i < frames.size(); ++i) {
        if (state == nullptr) {  // The writer is in the middle of adding it.
            context_.drop(frames[i], bridge_id, DropReason::no_ports);
            continue;
        }
        arrivals.push_back(arrival_of(frames[i], *state, bridge_id, 0));
        if (arrivals.size() == burst_size || i + 1 == frames.size()) {
            bridge({arrivals.data(), arrivals.size()}, nullptr);
            arrivals.clear();
        }
    }
}

/// The stations' buckets are then on the way into the cache.
inline Bridger::Arrival Bridger::arrival_of(rte_mbuf* buffer, const BridgeState& bridge,
                                            InterfaceId input, PortSet from) {
    const StationTable& stations = *bridge.stations;
    const WireMac destination = wire_mac_at(bytes_of(buffer).data());
    const WireMac source = wire_mac_at(bytes_of(buffer).data() + sizeof(MacAddress));
    const StationTable::Home destination_home = stations.home_of(destination);
    const StationTable::Home source_home = stations.home_of(source);
    stations.prefetch(destination_home);
    stations.prefetch(source_home);
    return {buffer, &bridge, destination, source, destination_home, source_home, input, from};
}

/// The interface that has the frame's VLAN, or else the untagged one. Null for a broken frame,
/// which the classifier counts.
inline const InterfaceState* Bridger::find_port(PortId device, rte_mbuf* buffer,
                                                const InterfaceState* untagged) const {
    ByteReader reader(bytes_of(buffer));
    reader.take(ethernet::addresses_size);
    const bool tagged = reader.u16() == ethernet::type_vlan;
    const std::uint16_t vlan = tagged ? reader.u32() >> 16U & 0xfffU : 0;
    if (!reader.ok() || buffer->nb_segs != 1) [[unlikely]] {
        return nullptr;
    }
    const InterfaceState* own =
        vlan != 0 ? context_.tables.interfaces.by_vlan(device, vlan) : nullptr;
    return own != nullptr ? own : untagged;
}

/// They are all of one bridge. The router's own frames never go up, and need no `raised`.
void Bridger::bridge(std::span<const Arrival> arrivals, Raised* raised) {
    const BridgeState& state = *arrivals.front().bridge;
    const std::size_t raised_before = raised != nullptr ? raised->buffers.size() : 0;
    now_ = StationTable::tenths_of(context_.now);
    recent_ = {};
    spreader_.begin(state);
    for (const Arrival& frame : arrivals) {
        if (raised != nullptr && !admit(frame)) {
            continue;
        }
        const Fate fate = is_group(frame.destination) ? to_group(frame) : to_station(frame);
        if (fate.ports != 0) {
            spreader_.add(frame.buffer, fate.ports, fate.raised);
        }
        if (fate.raised && raised != nullptr) {
            raised->buffers.push_back(frame.buffer);
            raised->bridges.push_back(state.id);
        }
    }
    spreader_.finish();
    for (std::size_t i = raised_before; raised != nullptr && i < raised->buffers.size(); ++i) {
        if (tag_of(bytes_of(raised->buffers[i])) == Tag::priority) {
            remove_tag(raised->buffers[i]);
        }
    }
}

/// Learns from a port's frame. False once it has disposed of one that is not to be forwarded.
inline bool Bridger::admit(const Arrival& frame) {
    if ((frame.bridge->forwarding & frame.from) == 0 || is_reserved(frame.destination) ||
        is_group(frame.source) || frame.source == WireMac{}) [[unlikely]] {
        return admit_unusual(frame);
    }
    learn(frame);
    return true;
}

bool Bridger::admit_unusual(const Arrival& frame) {
    const BridgeState& state = *frame.bridge;
    const bool is_bpdu = frame.destination == wire_bridge_group;
    const bool forwards = (state.forwarding & frame.from) != 0;
    if (is_bpdu && state.link.stp && punt_bpdu(frame)) {
        return false;
    }
    Verdict verdict;
    if (is_reserved(frame.destination) && !is_bpdu) {
        verdict = DropReason::reserved_address;
    } else if ((state.learning & frame.from) == 0) {
        verdict = DropReason::port_blocked;
    } else if (is_group(frame.source) && forwards && state.control.group_reports) {
        verdict = offer(frame, PuntClass::group_report);
    } else if (is_group(frame.source) || frame.source == WireMac{}) {
        verdict = DropReason::bad_source_mac;
    } else {
        learn(frame);
        if (forwards) {
            return true;
        }
        verdict = DropReason::port_blocked;
    }
    if (verdict) {
        context_.count_drop(frame.buffer, frame.input, *verdict);
    }
    rte_pktmbuf_free(frame.buffer);
    return false;
}

/// False if the control plane has been silent for so long that the frame is to be bridged too.
bool Bridger::punt_bpdu(const Arrival& frame) {
    const Verdict refusal = offer(frame, PuntClass::bpdu);
    const std::chrono::milliseconds patience = frame.bridge->control.bpdu_patience;
    if (patience.count() != 0 && context_.now - frame.bridge->renewed >= patience) {
        return false;
    }
    if (refusal) {
        context_.count_drop(frame.buffer, frame.input, *refusal);
    }
    rte_pktmbuf_free(frame.buffer);
    return true;
}

inline void Bridger::learn(const Arrival& frame) {
    const BridgeState& state = *frame.bridge;
    const PortNumber port = number_in(frame.from);
    if (state.stations->refresh(frame.source, frame.source_home, port, now_)) [[likely]] {
        return;
    }
    if (frame.source != state.mac && !context_.tables.bridges.static_port(state, frame.source) &&
        !state.stations->add(frame.source, frame.source_home, port, now_)) {
        context_.counters.unlearned(state.id).add(1);
    }
}

inline Bridger::Fate Bridger::to_station(const Arrival& frame) {
    const BridgeState& state = *frame.bridge;
    if (frame.destination == state.mac) {
        if (frame.from == 0) {
            return drop(frame, DropReason::same_segment);
        }
        return tag_of(bytes_of(frame.buffer)) == Tag::other_vlan
                   ? drop(frame, DropReason::unknown_vlan)
                   : Fate{.raised = true};
    }
    auto port = context_.tables.bridges.static_port(state, frame.destination);
    if (!port && frame.destination != WireMac{}) {
        port = state.stations->find(frame.destination, frame.destination_home, now_, state.ageing);
    }
    if (!port) {
        return toward(frame, every_port, false);
    }
    const PortSet behind = only(*port);
    if ((behind & spreader_.open() & ~frame.from) != 0) [[likely]] {
        return {behind};
    }
    if (behind == frame.from) {
        return drop(frame, DropReason::same_segment);
    }
    // The port may be newer than this state of the bridge.
    context_.drop(
        frame.buffer, (state.present & behind) != 0 ? state.ports[index_of(*port)] : state.id,
        (state.forwarding & behind) != 0 ? DropReason::link_down : DropReason::port_blocked);
    return {};
}

/// RFC 4541 section 2.1.2.
Bridger::Fate Bridger::to_group(const Arrival& frame) {
    const BridgeState& state = *frame.bridge;
    // A port's BPDU that has come this far is to be flooded.
    const bool is_bpdu = frame.destination == wire_bridge_group;
    if (const Verdict verdict = is_bpdu && frame.from != 0 && state.link.stp
                                    ? Verdict()
                                    : check_bridged_group(state, frame.destination)) {
        return drop(frame, *verdict);
    }
    if (frame.destination == wire_broadcast || is_bpdu) {
        return toward(frame, every_port, is_heard(frame));
    }
    const Bytes bytes = bytes_of(frame.buffer);
    std::optional<Group> group = plain_group_in(bytes);
    if (!group) [[unlikely]] {
        const auto ip = sound_packet_in(bytes, tag_of(bytes));
        if (!ip && ip.error() != DropReason::other_protocol && state.control.snooping) {
            return drop(frame, ip.error());
        }
        if (!ip || !ip->destination.is_multicast()) {
            return toward(frame, ports_for(frame, std::nullopt), is_heard(frame));
        }
        group = Group(ip->destination);
        if (ip->protocol == ipv4::protocol_igmp || group->is_link_local()) {
            return to_link_group(frame, *ip);
        }
    }
    return toward(frame, ports_for(frame, group), state.routed && frame.from != 0);
}

/// For IGMP and link-local groups, which no member steers.
Bridger::Fate Bridger::to_link_group(const Arrival& frame, const Ipv4Packet& ip) {
    const BridgeState& state = *frame.bridge;
    const auto punt = state.control.snooping ? snooped_class_of(ip) : std::nullopt;
    PortSet ports = punt == PuntClass::snooped_report ? state.routers : every_port;
    if (!punt || frame.from == 0) {
        return toward(frame, ports, is_heard(frame));
    }
    if (const Verdict refusal = offer(frame, *punt)) {
        context_.count_drop(frame.buffer, frame.input, *refusal);
    } else if (punt == PuntClass::snooped_report) {
        ports = 0;
    }
    const Fate fate{ports & spreader_.open() & ~frame.from, is_heard(frame)};
    if (fate.ports == 0 && !fate.raised) {
        rte_pktmbuf_free(frame.buffer);
    }
    return fate;
}

inline PortSet Bridger::ports_for(const Arrival& frame, std::optional<Group> group) {
    if (frame.destination != recent_.mac || group != recent_.group) {
        recent_ = {frame.destination, group,
                   context_.tables.bridges.ports_for(*frame.bridge, frame.destination, group)};
    }
    return recent_.ports;
}

inline Bridger::Fate Bridger::toward(const Arrival& frame, PortSet ports, bool raised) {
    ports &= spreader_.open() & ~frame.from;
    return ports != 0 || raised ? Fate{ports, raised} : drop(frame, DropReason::no_ports);
}

/// Whether the router or its twin hears a frame to a group that is not to be routed.
bool Bridger::is_heard(const Arrival& frame) const {
    const BridgeState& state = *frame.bridge;
    return frame.from != 0 && tag_of(bytes_of(frame.buffer)) != Tag::other_vlan &&
           (state.routed || context_.tables.interfaces.by_id(state.id)->has_twin);
}

/// Punts a copy, and tells why not if it cannot.
Verdict Bridger::offer(const Arrival& frame, PuntClass punt) {
    const InterfaceState& port = *context_.tables.interfaces.by_id(frame.input);
    const Bytes bytes = bytes_of(frame.buffer);
    if (tag_of(bytes) != Tag::priority) {
        return reporter_.offer(bytes, port, punt);
    }
    std::array<std::uint8_t, RecordRing<Notice>::longest_frame> room;
    return reporter_.offer(ByteWriter(room)
                               .bytes(bytes.first(ethernet::addresses_size))
                               .bytes(bytes.subspan(ethernet::addresses_size + ethernet::tag_size))
                               .written(),
                           port, punt);
}

Bridger::Fate Bridger::drop(const Arrival& frame, DropReason reason) const {
    context_.drop(frame.buffer, frame.input, reason);
    return {};
}

}  // namespace ramify
