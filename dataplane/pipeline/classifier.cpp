#include "dataplane/pipeline/classifier.hpp"

#include "common/reunite_wire.hpp"
#include "dataplane/pipeline/verdict.hpp"

namespace ramify {
namespace {

constexpr std::uint8_t protocol_tcp = 6;

bool is_to_group(rte_mbuf* buffer) {
    return (*bytes_of(buffer).data() & 1U) != 0;
}

bool device_checked_header(const rte_mbuf* buffer) {
    return (buffer->ol_flags & RTE_MBUF_F_RX_IP_CKSUM_MASK) == RTE_MBUF_F_RX_IP_CKSUM_GOOD;
}

bool is_sealed(const Ipv4Packet& ip) {
    return ip.options().empty() ? has_right_checksum(ip.header.data())
                                : internet_checksum(ip.header) == 0;
}

/// The 16 bytes of an IP header that end with its addresses.
__m128i header_tail(const std::uint8_t* frame) {
    return load<__m128i>(frame + ethernet::header_size + 4);
}
constexpr int ttl_in_tail = ipv4::ttl_offset - 4;

/// Checks all that has a fixed place in one comparison. Its lanes are the frame's first 16 bytes,
/// but those of the source address hold the TTL, the protocol and the group's first byte instead.
bool has_plain_headers(const std::uint8_t* frame) {
    constexpr char none = -1;
    // clang-format off
    const __m128i own =      _mm_setr_epi8(-1, -1, -1,   -1,   -1, -1, 0,  0,  0,     0, 0, 0, -1, -1, -1,   0);
    const __m128i borrowed = _mm_setr_epi8(0,  0,  0,    0x7f, -1, -1, -2, -1, -0x10, 0, 0, 0, 0,  0,  0,    0);
    const __m128i expected = _mm_setr_epi8(1,  0,  0x5e, 0,    0,  0,  0,  2,  -0x20, 0, 0, 0, 8,  0,  0x45, 0);
    // clang-format on
    const __m128i places = _mm_setr_epi8(none, none, none, 13, 14, 15, ttl_in_tail, ttl_in_tail + 1,
                                         12, none, none, none, none, none, none, none);
    const __m128i lanes =
        _mm_xor_si128(_mm_and_si128(load<__m128i>(frame), own),
                      _mm_and_si128(_mm_shuffle_epi8(header_tail(frame), places), borrowed));
    // All are as expected but two: the TTL is not 0 or 1, and the protocol is not IGMP.
    return _mm_movemask_epi8(_mm_cmpeq_epi8(lanes, expected)) == 0xff3f;
}

std::size_t claimed_length(const std::uint8_t* frame) {
    return std::byteswap(load<std::uint16_t>(frame + ethernet::header_size + ipv4::length_offset));
}

/// Who checks header checksums. Each has its own loop, as one loop for both runs out of registers.
enum class Checker : bool { device, worker };

/// Whether the buffer is a Packet as it stands, with no options and a TTL above 1. This reads
/// before it knows the length: every buffer has room for the headers.
template <Checker checker>
[[gnu::always_inline]] inline bool is_plain(const rte_mbuf* buffer, const std::uint8_t* frame) {
    const std::uint8_t* ip = frame + ethernet::header_size;
    const std::size_t length = claimed_length(frame);
    const bool link_local = load<std::uint32_t>(ip + ipv4::destination_offset) << 8U == 0xe000;
    return has_plain_headers(frame) && !link_local && length >= ipv4::min_header_size &&
           length + ethernet::header_size == buffer->pkt_len && buffer->nb_segs == 1 &&
           (checker == Checker::device ? device_checked_header(buffer) : has_right_checksum(ip));
}

/// Takes buffers for as long as they are plain. With no call in it, its state stays in registers.
template <Checker checker>
[[gnu::noinline]] Burst take_plain(std::span<rte_mbuf* const> buffers, InterfaceId input,
                                   FlowTable::Locator locate, Packet* packets) {
    Packet* next = packets;
    std::size_t bytes = 0;
    std::size_t longest = 0;
    __m128i lowest = _mm_set1_epi8(-1);
    for (rte_mbuf* buffer : buffers) {
        std::uint8_t* frame = bytes_of(buffer).data();
        if (!is_plain<checker>(buffer, frame)) [[unlikely]] {
            break;
        }
        const std::size_t length = claimed_length(frame);
        const FlowKey key = FlowKey::from_wire(frame + ethernet::header_size + ipv4::source_offset);
        bytes += length;
        longest = std::max(longest, length);
        lowest = _mm_min_epu8(lowest, header_tail(frame));
        *next++ = {
            buffer, frame, {locate.prefetch(key)}, static_cast<std::uint16_t>(length), input};
    }
    const auto lowest_ttl = static_cast<std::uint8_t>(_mm_extract_epi8(lowest, ttl_in_tail));
    return {{packets, next},
            true,
            static_cast<std::uint32_t>(bytes),
            {static_cast<std::uint16_t>(longest), lowest_ttl, false}};
}

/// The first 16 bytes of a plain unicast frame for `mac`, in the lanes of `has_unicast_headers`.
__m128i unicast_lanes(MacAddress mac) {
    std::array<std::uint8_t, 16> lanes{
        0, 0, 0, 0, 0, 0, 0, 0, 0, ipv4::protocol_udp, protocol_tcp, 0xe0, 8, 0, 0x45, 0};
    store(lanes.data(), mac);
    return load<__m128i>(lanes.data());
}

/// As `has_plain_headers`. The lanes of the source address hold the fragment field, the TTL, the
/// protocol twice, and the destination's first byte.
bool has_unicast_headers(const std::uint8_t* frame, __m128i expected) {
    constexpr char none = -1;
    // clang-format off
    const __m128i own =      _mm_setr_epi8(-1, -1, -1, -1, -1, -1, 0,    0,  0,  0,  0,  0,     -1, -1, -1, 0);
    const __m128i borrowed = _mm_setr_epi8(0,  0,  0,  0,  0,  0,  0x3f, -1, -2, -1, -1, -0x20, 0,  0,  0,  0);
    // clang-format on
    const __m128i places =
        _mm_setr_epi8(none, none, none, none, none, none, 2, 3, ttl_in_tail, ttl_in_tail + 1,
                      ttl_in_tail + 1, 12, none, none, none, none);
    const __m128i lanes =
        _mm_or_si128(_mm_and_si128(load<__m128i>(frame), own),
                     _mm_and_si128(_mm_shuffle_epi8(header_tail(frame), places), borrowed));
    // The TTL is not 0 or 1, the protocol is one of the two, and the destination is below 224.
    const int equal = _mm_movemask_epi8(_mm_cmpeq_epi8(lanes, expected));
    return equal == 0xf2ff || equal == 0xf4ff;
}

/// As `take_plain`, for whole UDP and TCP packets to this station, REUNITE's messages aside.
template <Checker checker>
[[gnu::noinline]] Traffic take_plain_unicast(std::span<rte_mbuf* const> buffers,
                                             const InterfaceState& input, Transit* packets) {
    const __m128i expected = unicast_lanes(input.port->info().mac);
    const InterfaceId id = input.id;
    Transit* next = packets;
    std::size_t bytes = 0;
    for (rte_mbuf* buffer : buffers) {
        std::uint8_t* frame = bytes_of(buffer).data();
        const std::uint8_t* ip = frame + ethernet::header_size;
        const std::size_t length = claimed_length(frame);
        if (!has_unicast_headers(frame, expected) ||
            length < ipv4::min_header_size + udp::header_size ||
            length + ethernet::header_size != buffer->pkt_len || buffer->nb_segs != 1 ||
            !(checker == Checker::device ? device_checked_header(buffer)
                                         : has_right_checksum(ip)) ||
            load<std::uint64_t>(frame + Transit::payload_at) ==
                std::bit_cast<std::uint64_t>(reunite_wire::signature)) [[unlikely]] {
            break;
        }
        const auto ports = load<std::uint32_t>(frame + Transit::udp_at);
        next->buffer = buffer;
        next->frame = frame;
        next->addresses = load<std::uint64_t>(ip + ipv4::source_offset);
        next->ports = ip[ipv4::protocol_offset] == ipv4::protocol_udp ? ports : 0;
        next->length = length;
        next->input = id;
        next->is_plain = true;
        ++next;
        bytes += length;
    }
    return {static_cast<std::size_t>(next - packets), bytes};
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

/// `examine_other` is for the frames that are not plain ones of `untagged`.
[[gnu::always_inline]] inline Burst Classifier::sort(const InterfaceState* untagged,
                                                     std::span<rte_mbuf* const> buffers,
                                                     std::span<Packet> packets,
                                                     auto examine_other) {
    const bool takes_plain = untagged != nullptr && untagged->rules.empty();
    const FlowTable::Locator& locate = context_.tables.mroutes.flows().locator();
    std::size_t count = 0;
    for (auto rest = buffers; !rest.empty();) {
        std::size_t taken = 0;
        if (!is_to_group(rest.front())) {
            taken = untagged != nullptr ? take_unicast(rest, *untagged) : 0;
        } else if (takes_plain) {
            const auto take = device_checked_header(rest.front()) ? take_plain<Checker::device>
                                                                  : take_plain<Checker::worker>;
            const Burst plain = take(rest, untagged->id, locate, &packets[count]);
            context_.counters.received(untagged->id).add({plain.packets.size(), plain.bytes});
            if (plain.packets.size() == buffers.size()) [[likely]] {
                return plain;
            }
            taken = plain.packets.size();
            count += taken;
        }
        rte_mbuf* buffer = rest.front();
        rest = rest.subspan(std::max<std::size_t>(taken, 1));
        if (const InterfaceState* input = taken == 0 ? examine_other(buffer) : nullptr) {
            Packet& packet = packets[count++];
            packet = {buffer, bytes_of(buffer).data(), {}, ip_length(buffer), input->id};
            packet.bucket = locate.prefetch(packet.key());
        }
    }
    return {packets.first(count)};
}

Burst Classifier::classify(PortId port, std::span<rte_mbuf* const> buffers,
                           std::span<Packet> packets) {
    return sort(context_.tables.interfaces.by_vlan(port, 0), buffers, packets,
                [&](rte_mbuf* buffer) { return examine(port, buffer); });
}

Burst Classifier::classify(const InterfaceState& bridge, std::span<rte_mbuf* const> buffers,
                           std::span<Packet> packets) {
    return sort(&bridge, buffers, packets,
                [&](rte_mbuf* buffer) { return examine_frame(buffer, bridge); });
}

std::size_t Classifier::take_unicast(std::span<rte_mbuf* const> buffers,
                                     const InterfaceState& input) {
    const auto take = device_checked_header(buffers.front()) ? take_plain_unicast<Checker::device>
                                                             : take_plain_unicast<Checker::worker>;
    const Traffic taken = take(buffers, input, transits_.room());
    transits_.commit(taken.packets);
    context_.counters.received(input.id).add(taken);
    return taken.packets;
}

const InterfaceState* Classifier::examine(PortId port, rte_mbuf* buffer) {
    const InterfaceState* input = find_interface(port, buffer);
    if (input == nullptr) {
        return nullptr;
    }
    if (input->rules.empty() && is_plain<Checker::worker>(buffer, bytes_of(buffer).data())) {
        context_.counters.received(input->id).add({1, ip_length(buffer)});
        return input;
    }
    if (input->vlan != 0 && take_unicast({&buffer, 1}, *input) != 0) {
        return nullptr;
    }
    return examine_frame(buffer, *input);
}

/// Also takes the VLAN tag off. A tag with id 0 carries a priority only.
const InterfaceState* Classifier::find_interface(PortId port, rte_mbuf* buffer) const {
    const InterfaceTable& interfaces = context_.tables.interfaces;
    const auto refuse = [&](DropReason reason) {
        if (const InterfaceState* untagged = interfaces.by_vlan(port, 0)) {
            context_.counters.received(untagged->id).add({1, 0});
            context_.drop(buffer, untagged->id, reason);
        } else {
            context_.drop(buffer, reason, port);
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

const InterfaceState* Classifier::examine_frame(rte_mbuf* buffer, const InterfaceState& input) {
    ByteReader reader(bytes_of(buffer));
    const auto destination = load<MacAddress>(reader.take(ethernet::addresses_size).data());
    const std::uint16_t type = reader.u16();
    const auto ip = type == ethernet::type_ipv4 ? Ipv4Packet::parse(reader.rest())
                                                : std::unexpected(DropReason::other_protocol);
    context_.counters.received(input.id).add({1, ip ? ip->length() : reader.rest().size()});

    if (!destination.is_multicast() && destination != input.port->info().mac) {
        context_.drop(buffer, input.id, DropReason::other_host);
    } else if (type != ethernet::type_ipv4) {
        reporter_.punt(buffer, input,
                       type == ethernet::type_arp ? PuntClass::arp : PuntClass::other_protocol,
                       DropReason::other_protocol);
    } else if (!ip) {
        context_.drop(buffer, input.id, ip.error());
    } else if (!is_sealed(*ip)) {
        context_.drop(buffer, input.id, DropReason::bad_checksum);
    } else {
        rte_pktmbuf_trim(buffer, reader.rest().size() - ip->length());
        return ip->destination.is_multicast() ? examine_multicast(buffer, *ip, input)
                                              : examine_unicast(buffer, *ip, input);
    }
    return nullptr;
}

const InterfaceState* Classifier::examine_unicast(rte_mbuf* buffer, const Ipv4Packet& ip,
                                                  const InterfaceState& input) {
    const auto station = load<MacAddress>(bytes_of(buffer).data());
    const bool is_own = context_.tables.interfaces.is_own_address(ip.destination);
    if (const auto kind = is_own ? decapsulator_.claimed_kind(ip) : std::nullopt) {
        const InterfaceState* tunnel = decapsulator_.open(buffer, ip, *kind, input);
        return tunnel != nullptr ? examine_frame(buffer, *tunnel) : nullptr;
    }
    const bool has_ports = ip.protocol == ipv4::protocol_udp &&
                           (ip.fragment & ipv4::offset_mask) == 0 &&
                           ip.payload.size() >= udp::header_size;
    if (has_ports && !station.is_multicast() && !ip.destination.is_broadcast()) {
        examine_udp(buffer, ip, input, is_own);
    } else if (is_own || ip.destination.is_broadcast() || station == MacAddress::broadcast()) {
        reporter_.punt(buffer, input, class_of(ip, PuntClass::local), DropReason::no_subscriber);
    } else if (station.is_multicast()) {  // RFC 1812 section 5.3.4.
        context_.drop(buffer, input.id, DropReason::link_multicast);
    } else {
        put_aside(buffer, ip, input.id);
    }
    return nullptr;
}

void Classifier::examine_udp(rte_mbuf* buffer, const Ipv4Packet& ip, const InterfaceState& input,
                             bool is_own) {
    if (ip.is_fragment() || !reunite_wire::is_message(ip.payload.subspan(udp::header_size))) {
        put_aside(buffer, ip, input.id, load<std::uint32_t>(ip.payload.data()));
        return;
    }
    const std::uint16_t port = ByteReader(ip.payload.subspan(sizeof port)).u16();
    if (!input.reunite ||
        (is_own ? port != reunite_wire::router_port : check_unicast(ip).has_value())) {
        put_aside(buffer, ip, input.id);
    } else if (is_own) {
        reporter_.punt(buffer, input, PuntClass::reunite, DropReason::no_subscriber);
    } else if (!reporter_.try_punt(buffer, input, PuntClass::reunite)) {
        // Section 5 of the REUNITE paper: an overloaded router may ignore the protocol.
        context_.counters.reunite_bypassed(input.id).add(1);
        put_aside(buffer, ip, input.id);
    }
}

void Classifier::put_aside(rte_mbuf* buffer, const Ipv4Packet& ip, InterfaceId input,
                           std::uint32_t ports) {
    const Address root =
        ip.options().empty() ? ip.source : named_root(ip.options()).value_or(ip.source);
    *transits_.room() = {
        .buffer = buffer,
        .frame = bytes_of(buffer).data(),
        .addresses = WireKey::of({{root}, {ip.destination}}).addresses,
        .ports = ports,
        .length = ip_length(buffer),
        .input = input,
        .is_plain = ip.options().empty() && !ip.is_fragment() && ip.ttl > 1,
    };
    transits_.commit(1);
}

const InterfaceState* Classifier::examine_multicast(rte_mbuf* buffer, const Ipv4Packet& ip,
                                                    const InterfaceState& input) {
    const Group group(ip.destination);
    if (group.is_link_local() || ip.protocol == ipv4::protocol_igmp) {
        const PuntClass punt = class_of(ip, PuntClass::link_local);
        reporter_.punt(buffer, input, punt,
                       punt == PuntClass::link_local ? DropReason::link_local_group
                                                     : DropReason::no_subscriber);
        return nullptr;
    }
    Verdict verdict = check_options(ip.options());
    if (!verdict) {
        verdict = check_arrival(input, group, ip.ttl);
    }
    if (verdict) {
        context_.drop(buffer, input.id, *verdict);
        return nullptr;
    }
    store(bytes_of(buffer).data(), group.mac());
    return &input;
}

}  // namespace ramify
