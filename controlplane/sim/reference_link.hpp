#pragma once

#include <algorithm>

#include "common/bytes.hpp"
#include "controlplane/sim/reference_packet.hpp"

/// What the reference forwarder's files know of frames and links.
namespace ramify::reference {

inline unsigned word_at(const Octets& frame, std::size_t at) {
    return (frame[at] * 256U) + frame[at + 1];
}

inline std::uint16_t vlan_of(const Interface& interface) {
    const auto* vlan = std::get_if<VlanLink>(&interface.link);
    return vlan != nullptr ? vlan->id : 0;
}

inline const TunnelLink* tunnel_of(const Interface& interface) {
    return std::get_if<TunnelLink>(&interface.link);
}

inline Octets frame_for(const Octets& body, MacAddress destination, MacAddress source) {
    Octets frame(body.size() + 14);
    ByteWriter(frame).bytes(destination.bytes).bytes(source.bytes).u16(0x0800).bytes(body);
    return frame;
}

inline const BridgeLink* bridge_of(const Interface& interface) {
    return std::get_if<BridgeLink>(&interface.link);
}

inline MacAddress mac_at(const Octets& frame, std::size_t at) {
    MacAddress mac;
    std::copy_n(&frame[at], mac.bytes.size(), mac.bytes.begin());
    return mac;
}

}  // namespace ramify::reference
