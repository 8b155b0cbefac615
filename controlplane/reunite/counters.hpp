#pragma once

#include "controlplane/core/counter.hpp"

/// A router that will not act on a message passes it on, so few of these mean a loss.
namespace ramify::control::reunite {

inline constexpr Counter joins_received{"reunite_joins_received", "JOINs received."};
inline constexpr Counter trees_received{"reunite_trees_received", "TREEs received."};
inline constexpr Counter branches_received{"reunite_branches_received", "BRANCHes received."};
inline constexpr Counter forced_joins_received{"reunite_forced_joins_received",
                                               "FORCED_JOINs received."};
inline constexpr Counter map_requests_received{"reunite_map_requests_received",
                                               "Requests for a local group received."};
inline constexpr Counter challenges_sent{"reunite_challenges_sent",
                                         "Receivers asked to prove that they want a group."};
inline constexpr Counter receivers_joined{"reunite_receivers_joined",
                                          "Receivers that joined here."};

inline constexpr Counter malformed{
    "reunite_malformed", "A message has a wrong length or type, or does not fit its addresses."};
inline constexpr Counter bad_checksum{"reunite_bad_checksum", "A message's UDP checksum is wrong."};
inline constexpr Counter unknown_version{"reunite_unknown_version",
                                         "A message is of a version that this release lacks."};
inline constexpr Counter not_authentic{
    "reunite_not_authentic",
    "A TREE is not signed with a key of key_file; give its root and all routers the same key."};
inline constexpr Counter replayed{"reunite_replayed",
                                  "A signed TREE is older than the last one of its group."};
inline constexpr Counter loop_broken{
    "reunite_loop_broken",
    "Copies for a receiver came back to be copied again, so it must join elsewhere."};
inline constexpr Counter root_denied{"reunite_root_denied", "The list of roots denies the group."};
inline constexpr Counter receiver_denied{"reunite_receiver_denied",
                                         "The list of receivers denies a JOIN."};
inline constexpr Counter wrong_way{
    "reunite_wrong_way",
    "A JOIN did not come by the route back to its receiver: it is forged, or routes are "
    "asymmetric."};
inline constexpr Counter bad_cookie{"reunite_bad_cookie",
                                    "An answer to a challenge is forged, or came too late."};
inline constexpr Counter over_rate{"reunite_over_rate",
                                   "New receivers come faster than join_rate."};
inline constexpr Counter mft_full{"reunite_mft_full",
                                  "No more groups can branch here; see max_groups."};
inline constexpr Counter mct_full{"reunite_mct_full",
                                  "No more groups can be noted here; see max_mct_entries."};
inline constexpr Counter too_many_groups{"reunite_too_many_groups",
                                         "One root has max_groups_per_root groups already."};
inline constexpr Counter too_many_receivers{
    "reunite_too_many_receivers",
    "There is no room for another receiver: in all, in its group or on its host."};
inline constexpr Counter mapping_refused{"reunite_mapping_refused",
                                         "A host got no local group: it is not on the link, has "
                                         "too many, or gateway_pool is missing or used up."};

}  // namespace ramify::control::reunite
