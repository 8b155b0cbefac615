#pragma once

#include "controlplane/core/counter.hpp"

namespace ramify::control::bridge::counters {

inline constexpr Counter frame_malformed{"bridge_frame_malformed",
                                         "A frame is shorter than an Ethernet header."};
inline constexpr Counter group_limit{
    "bridge_group_limit",
    "A member does not fit in max_groups or in the data plane, so the bridge floods."};

inline constexpr Counter bpdus_sent{"stp_bpdus_sent", "BPDUs sent."};
inline constexpr Counter bpdus_received{"stp_bpdus_received", "BPDUs accepted."};
inline constexpr Counter topology_changes{
    "stp_topology_changes", "The port began or ceased to forward, or was told of such a change."};
inline constexpr Counter bpdu_malformed{"stp_malformed",
                                        "A BPDU is cut short, or of an unknown protocol or type."};
inline constexpr Counter bpdu_too_old{
    "stp_too_old", "A BPDU has reached its max age; if that goes on, raise the root's max_age."};
inline constexpr Counter bpdu_rapid{
    "stp_rapid", "A BPDU of RSTP or MSTP is ignored; its sender should fall back to 802.1D."};
inline constexpr Counter bpdu_looped{
    "stp_looped",
    "A port heard its own BPDU: its segment has a loop, or an address is used twice."};
inline constexpr Counter edge_lost{
    "stp_edge_lost", "A BPDU came to a port with stp.edge, which is now an ordinary one."};

inline constexpr Counter queries_sent{"snooping_queries_sent", "The bridge's own IGMP queries."};
inline constexpr Counter queries_received{"snooping_queries_received", "IGMP queries snooped."};
inline constexpr Counter igmp_reports{"snooping_reports_received",
                                      "IGMP reports and leaves snooped."};
inline constexpr Counter query_refused{"snooping_query_refused",
                                       R"(A query came to a port with snooping.router = "never".)"};
inline constexpr Counter source_limit{
    "snooping_source_limit",
    "A port lists too many sources of a group, and is taken to want them all."};

inline constexpr Counter reports_sent{"report_frames_sent", "Report frames sent or passed on."};
inline constexpr Counter reports_received{"report_frames_received", "Report frames accepted."};
inline constexpr Counter report_malformed{
    "report_frame_malformed", "A report frame is cut short, or has wrong addresses or no magic."};
inline constexpr Counter report_unknown{"report_frame_unknown",
                                        "A report frame is of a later version or kind."};

}  // namespace ramify::control::bridge::counters
