#include "controlplane/sim/frame.hpp"

#include "common/reunite_wire.hpp"
#include "controlplane/central/gateway.hpp"

namespace ramify::sim {
namespace {

constexpr std::uint8_t dvmrp_type = 0x13;

Content v3_content(std::uint8_t code) {
    switch (code) {
        case 1:
            return Content::probe;
        case 2:
            return Content::report;
        case 7:
            return Content::prune;
        case 8:
            return Content::graft;
        case 9:
            return Content::graft_ack;
        default:
            return Content::other;
    }
}

Content rfc1075_content(std::uint8_t subtype) {
    constexpr std::array subtypes{Content::other, Content::report, Content::probe, Content::prune,
                                  Content::graft};
    return subtype < subtypes.size() ? subtypes.at(subtype) : Content::other;
}

/// Only an update grows long enough to have a second fragment.
Content ospf_content(Bytes packet, Bytes body) {
    if ((ByteReader(packet.subspan(6)).u16() & ipv4::offset_mask) != 0) {
        return Content::ospf_update;
    }
    return static_cast<Content>(std::to_underlying(Content::ospf_hello) + body[1] - 1);
}

}  // namespace

Address destination_of(Bytes ip_packet) {
    return Address(ByteReader(ip_packet.subspan(ipv4::destination_offset)).u32());
}

Octets frame_of(Address sender, Bytes ip_packet) {
    return frame_of(sender, destination_of(ip_packet), ip_packet);
}

Octets frame_of(Address sender, Address next_hop, Bytes ip_packet) {
    const MacAddress station = next_hop.is_multicast() ? Group(next_hop).mac() : mac_of(next_hop);
    Octets frame(14 + ip_packet.size());
    ByteWriter(frame).bytes(station.bytes).bytes(mac_of(sender).bytes).u16(0x0800).bytes(ip_packet);
    return frame;
}

Octets data_frame(Flow flow, std::uint8_t ttl, std::uint32_t serial) {
    constexpr std::uint16_t port = 5001;
    reference::Datagram packet{.ttl = ttl,
                               .protocol = 17,
                               .source = flow.source,
                               .destination = flow.group.address(),
                               .data = Octets(12)};
    ByteWriter(packet.data).u16(port).u16(port).u16(packet.data.size()).u16(0).u32(serial);
    return frame_of(flow.source, packet.serialise());
}

MacAddress FrameView::station() const {
    MacAddress mac;
    std::ranges::copy(frame_.subspan(6, 6), mac.bytes.begin());
    return mac;
}

Content FrameView::content(DvmrpVersion version) const {
    const Bytes body = packet().subspan(std::size_t{4} * (packet()[0] % 16));
    if (packet()[ipv4::protocol_offset] == ipv4::protocol_udp) {
        return reunite_wire::is_message(body.subspan(udp::header_size)) ? Content::reunite
                                                                        : Content::data;
    }
    if (packet()[ipv4::protocol_offset] == ipv4::protocol_ospf) {
        return ospf_content(packet(), body);
    }
    if (packet()[ipv4::protocol_offset] == control::central::probe_protocol) {
        return Content::central_probe;
    }
    if (packet()[ipv4::protocol_offset] == ipv4::protocol_ipip) {
        return Content::data;
    }
    if (body[0] != dvmrp_type) {
        return Content::igmp;
    }
    return version == DvmrpVersion::v3 ? v3_content(body[1]) : rfc1075_content(body[1]);
}

}  // namespace ramify::sim
