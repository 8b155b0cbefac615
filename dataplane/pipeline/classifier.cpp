#include "dataplane/pipeline/classifier.hpp"

#include "dataplane/pipeline/verdict.hpp"

namespace ramify {
namespace {

bool device_checked_header(const rte_mbuf* buffer) {
    return (buffer->ol_flags & RTE_MBUF_F_RX_IP_CKSUM_MASK) == RTE_MBUF_F_RX_IP_CKSUM_GOOD;
}

/// For a header without options. The sum is the same in any byte order and word size (RFC 1071).
bool has_right_checksum(const std::uint8_t* ip) {
    std::uint64_t sum = 0;
    for (std::size_t at = 0; at < ipv4::min_header_size; at += 4) {
        sum += load<std::uint32_t>(ip + at);
    }
    return sum % 0xffff == 0;
}

/// Whether the buffer is a Packet as it stands, with no options and a TTL above 1. This reads
/// little-endian words, and before it knows the length: every buffer has room for the headers.
[[gnu::always_inline]] inline bool is_plain(const rte_mbuf* buffer, const std::uint8_t* frame) {
    const std::uint8_t* ip = frame + ethernet::header_size;
    const std::uint64_t group = load<std::uint32_t>(ip + ipv4::destination_offset);
    const std::uint64_t group_mac = 0x5e'0001 | (group & 0xffff'7f00) << 16U;
    const std::uint32_t length = std::byteswap(load<std::uint16_t>(ip + ipv4::length_offset));
    const std::uint64_t differences =
        (load<std::uint64_t>(frame) ^ group_mac) << 16U |
        (load<std::uint32_t>(frame + ethernet::addresses_size) ^ 0x45'0008U) << 8U |
        ((group & 0xf0U) ^ 0xe0U) | ((length + ethernet::header_size) ^ buffer->data_len) |
        (buffer->pkt_len ^ buffer->data_len);
    return differences == 0 && length >= ipv4::min_header_size && (group & 0xff'ffffU) != 0xe0 &&
           ip[ipv4::ttl_offset] > 1 && ip[ipv4::protocol_offset] != ipv4::protocol_igmp &&
           (device_checked_header(buffer) || has_right_checksum(ip));
}

std::uint16_t ip_length(const rte_mbuf* buffer) {
    return buffer->data_len - ethernet::header_size;
}

PuntClass class_of(const Ipv4Packet& ip, PuntClass otherwise) {
    switch (ip.protocol) {
        case ipv4::protocol_igmp:
            return PuntClass::igmp;
        case ipv4::protocol_ospf:
            return PuntClass::ospf;
        case ipv4::protocol_pim:
            return PuntClass::pim;
        default:
            return otherwise;
    }
}

}  // namespace

std::span<Packet> Classifier::classify(PortId port, std::span<rte_mbuf* const> buffers,
                                       std::span<Packet> packets) {
    // A NIC leaves frames outside this core's cache.
    for (const rte_mbuf* buffer : buffers) {
        rte_prefetch0(rte_pktmbuf_mtod(buffer, const void*));
    }
    const FlowTable::Locator locate = context_.tables.mroutes.flows().locator();
    const InterfaceState* const untagged = context_.tables.interfaces.by_vlan(port, 0);
    const bool takes_all = untagged != nullptr && untagged->rules.empty();
    const InterfaceId untagged_id = takes_all ? untagged->id : InterfaceId{};
    Traffic plain;
    Packet* next = packets.data();
    for (rte_mbuf* buffer : buffers) {
        std::uint8_t* frame = bytes_of(buffer).data();
        InterfaceId input = untagged_id;
        if (takes_all && is_plain(buffer, frame)) [[likely]] {
            ++plain.packets;
            plain.bytes += ip_length(buffer);
        } else if (const InterfaceState* interface = examine(port, buffer)) {
            frame = bytes_of(buffer).data();
            input = interface->id;
        } else {
            continue;
        }
        const Packet packet{
            .buffer = buffer, .frame = frame, .length = ip_length(buffer), .input = input};
        rte_prefetch0(locate(packet.key()));
        *next++ = packet;
    }
    if (takes_all) {
        context_.counters.received(untagged_id).add(plain);
    }
    return {packets.data(), next};
}

const InterfaceState* Classifier::examine(PortId port, rte_mbuf* buffer) {
    const InterfaceState* input = find_interface(port, buffer);
    if (input == nullptr) {
        return nullptr;
    }
    if (input->rules.empty() && is_plain(buffer, bytes_of(buffer).data())) {
        context_.counters.received(input->id).add({1, ip_length(buffer)});
        return input;
    }
    return examine_frame(buffer, *input) ? input : nullptr;
}

/// Also takes the VLAN tag off. A tag with id 0 carries a priority only.
const InterfaceState* Classifier::find_interface(PortId port, rte_mbuf* buffer) const {
    const InterfaceTable& interfaces = context_.tables.interfaces;
    const auto refuse = [&](DropReason reason) {
        if (const InterfaceState* untagged = interfaces.by_vlan(port, 0)) {
            context_.counters.received(untagged->id).add({1, 0});
            context_.drop(buffer, untagged->id, reason);
        } else {
            context_.drop(buffer, reason);
        }
        return nullptr;
    };
    if (buffer->nb_segs != 1) {
        return refuse(DropReason::frame_too_long);
    }
    const MutableBytes frame = bytes_of(buffer);
    ByteReader reader(frame);
    reader.take(ethernet::addresses_size);
    const bool tagged = reader.u16() == ethernet::type_vlan;
    const std::uint16_t vlan = tagged ? reader.u32() >> 16U & 0xfffU : 0;
    if (!reader.ok()) {
        return refuse(DropReason::truncated);
    }
    const InterfaceState* input = interfaces.by_vlan(port, vlan);
    if (input == nullptr) {
        return refuse(vlan != 0 ? DropReason::unknown_vlan : DropReason::no_interface);
    }
    if (tagged) {
        std::memmove(&frame[ethernet::tag_size], frame.data(), ethernet::addresses_size);
        rte_pktmbuf_adj(buffer, ethernet::tag_size);
    }
    return input;
}

bool Classifier::examine_frame(rte_mbuf* buffer, const InterfaceState& input) {
    ByteReader reader(bytes_of(buffer));
    const auto destination = load<MacAddress>(reader.take(ethernet::addresses_size).data());
    const std::uint16_t type = reader.u16();
    const auto ip = type == ethernet::type_ipv4 ? Ipv4Packet::parse(reader.rest())
                                                : std::unexpected(DropReason::not_ipv4);
    context_.counters.received(input.id).add({1, ip ? ip->length() : reader.rest().size()});

    if (!destination.is_multicast() && destination != input.port->info().mac) {
        context_.drop(buffer, input.id, DropReason::other_host);
    } else if (type != ethernet::type_ipv4) {
        reporter_.punt(buffer, input,
                       type == ethernet::type_arp ? PuntClass::arp : PuntClass::other_protocol,
                       DropReason::not_ipv4);
    } else if (!ip) {
        context_.drop(buffer, input.id, ip.error());
    } else if (internet_checksum(ip->header) != 0) {
        context_.drop(buffer, input.id, DropReason::bad_checksum);
    } else {
        rte_pktmbuf_trim(buffer, reader.rest().size() - ip->length());
        return examine_ip(buffer, *ip, input, destination == MacAddress::broadcast());
    }
    return false;
}

bool Classifier::examine_ip(rte_mbuf* buffer, const Ipv4Packet& ip, const InterfaceState& input,
                            bool link_broadcast) {
    if (!ip.destination.is_multicast()) {
        if (link_broadcast || ip.destination.is_broadcast() ||
            context_.tables.interfaces.is_own_address(ip.destination)) {
            reporter_.punt(buffer, input, class_of(ip, PuntClass::local),
                           DropReason::no_subscriber);
        } else {
            context_.drop(buffer, input.id, DropReason::no_unicast_route);
        }
        return false;
    }
    const Group group(ip.destination);
    if (group.is_link_local() || ip.protocol == ipv4::protocol_igmp) {
        const PuntClass punt = class_of(ip, PuntClass::link_local);
        reporter_.punt(buffer, input, punt,
                       punt == PuntClass::link_local ? DropReason::link_local_group
                                                     : DropReason::no_subscriber);
        return false;
    }
    Verdict verdict = check_options(ip.options());
    if (!verdict) {
        verdict = check_arrival(input, group, ip.ttl);
    }
    if (verdict) {
        context_.drop(buffer, input.id, *verdict);
        return false;
    }
    store(bytes_of(buffer).data(), group.mac());
    return true;
}

}  // namespace ramify
