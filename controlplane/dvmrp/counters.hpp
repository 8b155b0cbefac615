#pragma once

#include "controlplane/core/counter.hpp"

namespace ramify::control::dvmrp::counters {

inline constexpr Counter received{"dvmrp_received", "DVMRP messages that were well formed."};
inline constexpr Counter sent{"dvmrp_sent", "DVMRP messages sent."};
inline constexpr Counter malformed{
    "dvmrp_malformed", "A DVMRP message is cut short, or has an impossible mask, group or value."};
inline constexpr Counter unknown_code{"dvmrp_unknown_code",
                                      "A DVMRP message is of a kind that is not served."};
inline constexpr Counter wrong_version{
    "dvmrp_wrong_version", "The sender speaks the other DVMRP; set dvmrp.version to agree."};
inline constexpr Counter not_running{
    "dvmrp_not_running", R"(DVMRP does not run here; it needs protocol = "dvmrp", an address, )"
                         "and passive = false."};
inline constexpr Counter off_link{"dvmrp_off_link",
                                  "The sender is on none of the interface's subnets."};
inline constexpr Counter not_neighbor{"dvmrp_not_neighbor",
                                      "The sender has not yet listed this router in a probe."};
inline constexpr Counter stray_prune{
    "dvmrp_stray_prune", "A prune fits none of the routes that its sender was told of, or two."};
inline constexpr Counter stray_request{
    "dvmrp_stray_request",
    "An mrinfo request is not from a host, or not to this router's address."};
inline constexpr Counter bad_route{"dvmrp_bad_route",
                                   "A report has a route with an illegal metric or network."};
inline constexpr Counter route_filtered{"dvmrp_route_filtered",
                                        "Reported routes that import_filter denies."};
inline constexpr Counter neighbor_limit{"dvmrp_neighbor_limit",
                                        "The interface has as many neighbours as it can hold."};
inline constexpr Counter route_limit{"dvmrp_route_limit",
                                     "The routing table is full; raise dvmrp.max_routes."};
inline constexpr Counter prune_limit{
    "dvmrp_prune_limit", "A prune table is full, so traffic floods; raise dvmrp.max_prunes."};
inline constexpr Counter report_backlog{"dvmrp_report_backlog",
                                        "Reports were left to the next round, as too many wait."};

}  // namespace ramify::control::dvmrp::counters
