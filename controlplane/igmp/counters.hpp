#pragma once

#include "controlplane/core/counter.hpp"

namespace ramify::control::igmp::counters {

inline constexpr Counter queries_sent{"igmp_queries_sent", "IGMP queries sent."};
inline constexpr Counter queries_received{"igmp_queries_received", "IGMP queries accepted."};
inline constexpr Counter reports_sent{"igmp_reports_sent", "IGMP reports and leaves sent."};
inline constexpr Counter reports_received{"igmp_reports_received",
                                          "IGMP reports and leaves accepted."};
inline constexpr Counter not_running{"igmp_not_running",
                                     "IGMP arrived where it is turned off or the link is down."};
inline constexpr Counter unknown_type{"igmp_unknown_type",
                                      "An IGMP message or group record is of an unknown type."};

inline constexpr Counter malformed{
    "igmp_malformed", "An IGMP message is cut short, or names a group that is not multicast."};
inline constexpr Counter bad_destination{
    "igmp_bad_destination",
    "An IGMP message went neither to its group, nor to 224.0.0.0/24, nor to this interface."};
inline constexpr Counter no_router_alert{
    "igmp_no_router_alert",
    "An IGMP message lacks Router Alert, which igmp.require_router_alert demands."};
inline constexpr Counter off_link{
    "igmp_off_link",
    "An IGMP sender is outside the interface's subnets; give the interface an address in its own."};
inline constexpr Counter version_mismatch{
    "igmp_version_mismatch",
    "Another router queries in another version; set igmp.version to the oldest on the link."};

inline constexpr Counter group_denied{
    "igmp_group_denied", "A group is barred by igmp.filter, a boundary or the group filter."};
inline constexpr Counter source_required{
    "igmp_source_required",
    "A group in igmp.ssm_groups was joined with no source; join with version 3 and name one."};
inline constexpr Counter bad_source{
    "igmp_bad_source", "A group record lists a source that no host can have, which is left out."};
inline constexpr Counter group_limit{
    "igmp_group_limit", "A new group does not fit on the interface; raise igmp.max_groups."};
inline constexpr Counter source_limit{
    "igmp_source_limit",
    "A new source does not fit; raise igmp.max_sources, unless the whole interface is full."};

}  // namespace ramify::control::igmp::counters
