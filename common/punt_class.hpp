#pragma once

#include <cstddef>
#include <cstdint>

namespace ramify {

/// The kinds of packet that are for the router itself; see proto/ramify/v1/events.proto.
enum class PuntClass : std::uint8_t {
    igmp,
    ospf,
    pim,
    arp,
    link_local,
    local,
    other_protocol,
    host_route,
    undeliverable,
    reunite
};

inline constexpr std::size_t punt_classes = 10;

}  // namespace ramify
