#pragma once

#include "common/punt_class.hpp"
#include "dataplane/pipeline/packet.hpp"
#include "dataplane/pipeline/verdict.hpp"

/// What a bridge reads in a frame, and the rules that workers and `explain` share.
namespace ramify {

/// Reads two bytes past the address, which a frame always has.
inline WireMac wire_mac_at(const std::uint8_t* at) {
    return WireMac{load<std::uint64_t>(at) & 0xffff'ffff'ffff};
}

constexpr bool is_group(WireMac mac) {
    return (index_of(mac) & 1U) != 0;
}

inline constexpr WireMac wire_broadcast{0xffff'ffff'ffff};
inline constexpr WireMac wire_bridge_group{0x00c2'8001};

constexpr bool is_reserved(WireMac mac) {
    return (index_of(mac) & 0xf0ff'ffff'ffff) == index_of(wire_bridge_group);
}

/// The tag that a frame still has in the bridge: not that of its port.
enum class Tag : std::uint8_t { none, priority, other_vlan };

inline Tag tag_of(Bytes frame) {
    if (load<std::uint16_t>(&frame[ethernet::addresses_size]) !=
            std::byteswap(ethernet::type_vlan) ||
        frame.size() < ethernet::header_size + ethernet::tag_size) [[likely]] {
        return Tag::none;
    }
    const std::uint16_t control = std::byteswap(load<std::uint16_t>(&frame[ethernet::header_size]));
    return (control & 0xfffU) == 0 ? Tag::priority : Tag::other_vlan;
}

/// Why a bridge does not forward to a group at all, if it does not.
inline Verdict check_bridged_group(const BridgeState& bridge, WireMac group) {
    if (is_reserved(group) && (bridge.link.stp || group != wire_bridge_group)) {
        return DropReason::reserved_address;
    }
    const std::optional<MacBlock>& block = bridge.link.single_segment;
    return block && block->contains(mac_of(group)) ? DropReason::single_segment : Verdict();
}

/// Whether a frame fits a port's MTU. A tag is extra, but not a second one.
inline bool fits_port(const InterfaceState& port, std::size_t size, Tag tag) {
    const std::size_t extra = tag != Tag::none && port.vlan == 0 ? ethernet::tag_size : 0;
    return size <= ethernet::header_size + extra + port.mtu_on(port.port->link());
}

/// The class in which a snooping bridge punts IGMP, or a packet to a link-local group (RFC 4541
/// section 2.1.1).
inline std::optional<PuntClass> snooped_class_of(const Ipv4Packet& ip) {
    constexpr Address all_ospf_routers(0xe000'0005);
    constexpr Address all_pim_routers(0xe000'000d);
    if (ip.is_fragment() || ip.payload.size() < 4) {
        return std::nullopt;
    }
    if (ip.protocol != ipv4::protocol_igmp) {
        const bool is_hello = (ip.protocol == ipv4::protocol_ospf &&
                               ip.destination == all_ospf_routers && ip.payload[1] == 1) ||
                              (ip.protocol == ipv4::protocol_pim &&
                               ip.destination == all_pim_routers && ip.payload[0] == 0x20);
        return is_hello ? std::optional(PuntClass::snooped_router) : std::nullopt;
    }
    using namespace igmp_type;
    const std::uint8_t type = ip.payload[0];
    if (type == v1_report || type == v2_report || type == v3_report || type == leave) {
        return PuntClass::snooped_report;
    }
    const bool is_of_router = type == query || type == router_termination || marks_router(type);
    return is_of_router ? std::optional(PuntClass::snooped_router) : std::nullopt;
}

}  // namespace ramify
