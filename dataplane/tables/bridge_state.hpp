#pragma once

#include <memory>

#include "common/entries.hpp"
#include "common/limits.hpp"
#include "dataplane/tables/station_table.hpp"

namespace ramify {

/// Some ports of one bridge, a bit each.
using PortSet = std::uint64_t;
static_assert(limits::bridge_ports <= 64);
inline constexpr PortSet every_port = ~PortSet{0};

constexpr PortSet only(PortNumber port) {
    return PortSet{1} << index_of(port);
}

void for_each_port(PortSet ports, auto&& visit) {
    for (; ports != 0; ports &= ports - 1) {
        visit(static_cast<PortNumber>(std::countr_zero(ports)));
    }
}

/// A bridge as workers read it. A change replaces it whole.
struct BridgeState {
    InterfaceId id{};
    WireMac mac{};
    PortSet present = 0;
    PortSet learning = 0;  ///< Those that forward too.
    PortSet forwarding = 0;
    PortSet routers = 0;
    StationTable::Tenths ageing{};
    bool routed = false;
    bool has_statics = false;
    std::shared_ptr<StationTable> stations;
    BridgeLink link;
    BridgeControl control;
    Instant renewed;  ///< When `control` was last written.
    /// Of the ports that are `present`. Only those of `learning` are sure to be found by id.
    std::array<InterfaceId, limits::bridge_ports> ports{};
};

}  // namespace ramify
