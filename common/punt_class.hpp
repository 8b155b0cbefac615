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
    reunite,
    bpdu,
    snooped_report,
    snooped_router,
    group_report
};

inline constexpr std::size_t punt_classes = 14;

}  // namespace ramify
