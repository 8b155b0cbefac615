#pragma once

#include "controlplane/core/counter.hpp"

namespace ramify::control::ospf::counters {

inline constexpr Counter received{"ospf_received", "OSPF packets that were well formed."};
inline constexpr Counter sent{"ospf_sent", "OSPF packets sent."};
inline constexpr Counter retransmitted{"ospf_retransmitted",
                                       "LSAs sent again for want of an acknowledgment."};
inline constexpr Counter too_soon{
    "ospf_lsa_too_soon", "LSAs that came within min_ls_arrival of the last. They come again."};
inline constexpr Counter not_neighbor{
    "ospf_not_neighbor",
    "Packets from a router that is not adjacent, as is usual while it starts."};
inline constexpr Counter helped{"ospf_helped",
                                "Graceful restarts of neighbours that it began to help with."};
inline constexpr Counter help_refused{
    "ospf_help_refused",
    "A neighbour's graceful restart got no help: it was late, the topology had changed, or "
    "restart_helper is off."};

inline constexpr Counter not_running{
    "ospf_not_running", R"(OSPF does not run here; it needs protocol = "mospf", an address, )"
                        "and passive = false."};
inline constexpr Counter malformed{"ospf_malformed",
                                   "An OSPF packet is cut short, or of an unknown type."};
inline constexpr Counter bad_checksum{"ospf_bad_checksum",
                                      "The checksum of an OSPF packet is wrong; check the link."};
inline constexpr Counter wrong_version{"ospf_wrong_version",
                                       "The sender speaks another OSPF than version 2."};
inline constexpr Counter wrong_destination{
    "ospf_wrong_destination", "A packet is for neither OSPF's groups nor the interface's address."};
inline constexpr Counter from_self{
    "ospf_from_self",
    "The sender has one of this router's addresses: look for a loop, or an address used twice."};
inline constexpr Counter off_link{
    "ospf_off_link", "The sender is outside the subnet of the interface's first address."};
inline constexpr Counter duplicate_router_id{
    "ospf_duplicate_router_id",
    "Another router has this router's id; give each its own ospf.router_id."};

inline constexpr Counter area_mismatch{"ospf_area_mismatch",
                                       "The sender is in another area; set ospf.area to agree."};
inline constexpr Counter mask_mismatch{
    "ospf_mask_mismatch", "The sender's subnet has another length; make the addresses agree."};
inline constexpr Counter hello_interval_mismatch{
    "ospf_hello_interval_mismatch",
    "The sender has another hello interval; set ospf.hello_interval to agree."};
inline constexpr Counter dead_interval_mismatch{
    "ospf_dead_interval_mismatch",
    "The sender has another dead interval; set ospf.dead_interval to agree."};
inline constexpr Counter stub_mismatch{
    "ospf_stub_mismatch",
    "Only one of the two routers takes the area for a stub; set stub in [[ospf.area]] to agree."};
inline constexpr Counter mtu_mismatch{
    "ospf_mtu_mismatch", "The sender's MTU is larger; make them agree, or set ospf.ignore_mtu."};
inline constexpr Counter network_mismatch{
    "ospf_network_mismatch",
    "A point-to-point link has a designated router or a second neighbour; set ospf.network to "
    "agree."};
inline constexpr Counter dr_not_multicast{
    "ospf_dr_not_multicast",
    "The designated router does not run MOSPF, so multicast cannot cross this link; give that "
    "router priority 0."};

inline constexpr Counter authentication_mismatch{
    "ospf_authentication_mismatch",
    "Only one of the two routers has keys, or the sender uses a plain password; see "
    "ospf.key_file."};
inline constexpr Counter unknown_key{"ospf_unknown_key",
                                     "The sender's key id is not in ospf.key_file; add that key."};
inline constexpr Counter bad_digest{"ospf_bad_digest",
                                    "The sender has another secret or algorithm for this key id."};
inline constexpr Counter replayed{
    "ospf_replayed",
    "A signed packet is older than the sender's last: a replay, or its clock was set back."};

inline constexpr Counter exchange_restarted{
    "ospf_exchange_restarted",
    "A database exchange went out of step and began again; if this goes on, check the link."};
inline constexpr Counter lsa_malformed{"ospf_lsa_malformed",
                                       "An LSA has an impossible length, mask, id or number."};
inline constexpr Counter lsa_bad_checksum{"ospf_lsa_bad_checksum",
                                          "An LSA was damaged, on the link or in a router."};
inline constexpr Counter lsa_unwanted{
    "ospf_lsa_unwanted", "An LSA is of an unknown type, or is external and in a stub area."};
inline constexpr Counter bad_fragments{
    "ospf_bad_fragments", "The fragments of a packet overlap, or did not all come in time."};

inline constexpr Counter neighbor_limit{"ospf_neighbor_limit",
                                        "The interface has as many neighbours as it can hold."};
inline constexpr Counter lsa_limit{
    "ospf_lsa_limit", "The database is full, so routes may be wrong; raise ospf.max_lsas."};
inline constexpr Counter link_limit{
    "ospf_link_limit", "The area's router-LSA is full, so links are left out; split the area."};

}  // namespace ramify::control::ospf::counters
