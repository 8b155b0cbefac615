#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <utility>

namespace ramify {

/// Every way in which a packet can end without being sent or punted, in pipeline order.
/// The names are public: scripts match on them.
#define RAMIFY_DROP_REASONS(REASON)                                                                \
    REASON(frame_too_long,                                                                         \
           "The frame is over the port's mtu, or its sender offloads segmentation.")               \
    REASON(truncated, "The frame is shorter than its headers say.")                                \
    REASON(unknown_vlan, "No interface has the frame's VLAN id.")                                  \
    REASON(no_interface, "The port has no untagged interface, or the interface was deleted.")      \
    REASON(bad_source_mac, "The source of a frame for a bridge is zero, or a group.")              \
    REASON(reserved_address, "Bridges never forward to 01:80:c2:00:00:00 to 0f.")                  \
    REASON(port_blocked, "The bridge port is not forwarding; see: ramify show bridge states.")     \
    REASON(single_segment, "The group is in the bridge's block of single-segment addresses.")      \
    REASON(same_segment, "The destination is behind the bridge port that the frame came from.")    \
    REASON(no_ports, "No other forwarding port of the bridge wants the frame.")                    \
    REASON(other_host, "The frame is addressed to another station.")                               \
    REASON(other_protocol, "The frame's protocol is not routed, and no subscriber wants it.")      \
    REASON(bad_header, "The IP version, header length or total length is impossible.")             \
    REASON(bad_checksum, "The IP header checksum is wrong.")                                       \
    REASON(bad_option, "An IP option is malformed.")                                               \
    REASON(unknown_tunnel, "No tunnel has the packet's far end, kind and key.")                    \
    REASON(bad_tunnel_packet, "The encapsulation is malformed, or holds what it cannot carry.")    \
    REASON(reassembly_failed,                                                                      \
           "A tunnel packet's fragments overlap, are too long, or did not all come.")              \
    REASON(link_multicast, "A unicast packet came in a multicast frame, and is not routed.")       \
    REASON(martian_destination, "The destination is not a host's address, or is link-local.")      \
    REASON(no_unicast_route, "No unicast route matches the destination, or the tunnel's far end.") \
    REASON(discard_route, "The unicast route discards its packets.")                               \
    REASON(no_host_interface, "The route leads to Linux, and the packet's input has no twin.")     \
    REASON(host_refused, "Linux did not take the packet; the interface's twin may be down.")       \
    REASON(link_local_group, "Groups in 224.0.0.0/24 are never routed.")                           \
    REASON(no_subscriber, "The packet is for the control plane, and none has subscribed to it.")   \
    REASON(punt_rate_limit, "Packets of this class reach the router faster than punt_rate.")       \
    REASON(punt_queue_full, "The queue to the control plane is full.")                             \
    REASON(strict_source_route,                                                                    \
           "The packet has a strict source route that does not name this router.")                 \
    REASON(ttl_expired,                                                                            \
           "The TTL is 1 or 0; multicast senders default to 1, so raise IP_MULTICAST_TTL.")        \
    REASON(boundary, "The group is behind a scope boundary of the interface.")                     \
    REASON(group_filter, "The interface's group filter denies the group.")                         \
    REASON(martian_source, "The source is not a host's address, or is link-local.")                \
    REASON(no_route, "No multicast route matches, and none came while the packet waited.")         \
    REASON(miss_rate_limit, "No route matches, and new flows arrive faster than miss_rate.")       \
    REASON(miss_queue_full, "No route matches, and there is no room to wait for one.")             \
    REASON(no_route_to_source, "The RPF table has no route to the source; add one.")               \
    REASON(wrong_input, "The route does not accept packets from this interface or station.")       \
    REASON(policed, "The flow is above the rate or the burst of its route's policer.")             \
    REASON(no_outputs, "The route has nowhere to send the packet.")                                \
    REASON(local_receiver, "An MFT receiver is the router, a broadcast, or behind a host route.")  \
    REASON(bad_udp_packet, "A packet for a REUNITE gateway has a wrong UDP length or checksum.")   \
    REASON(no_data_header, "A packet for a REUNITE gateway lacks the data header of a root.")      \
    REASON(duplicate, "The REUNITE gateway has delivered this packet already.")                    \
    REASON(ttl_threshold, "The TTL is not above the threshold of the output or its interface.")    \
    REASON(link_down, "The output's link is down.")                                                \
    REASON(tunnel_loop,                                                                            \
           "The packet would enter a tunnel within a tunnel, or go back to the far end.")          \
    REASON(options_too_long, "The IP header has no room for a source route or the root option.")   \
    REASON(mtu_exceeded, "The packet is larger than the output's MTU and forbids fragmentation.")  \
    REASON(rate_limit, "The output is over its rate limit.")                                       \
    REASON(no_neighbor, "The next hop's Ethernet address did not come while the packet waited.")   \
    REASON(neighbor_queue_full, "The next hop is not resolved, and there is no room to wait.")     \
    REASON(no_buffer, "There was no free buffer for the copy.")                                    \
    REASON(tx_full, "The device did not take the packet: its queue is full, or it refused it.")

enum class DropReason : std::uint8_t {
#define RAMIFY_ENUMERATOR(name, description) name,
    RAMIFY_DROP_REASONS(RAMIFY_ENUMERATOR)
#undef RAMIFY_ENUMERATOR
};

struct DropReasonText {
    std::string_view name;
    std::string_view description;
};

inline constexpr std::array drop_reasons{
#define RAMIFY_TEXT(name, description) DropReasonText{#name, description},
    RAMIFY_DROP_REASONS(RAMIFY_TEXT)
#undef RAMIFY_TEXT
};

constexpr const DropReasonText& text_of(DropReason reason) {
    return drop_reasons[std::to_underlying(reason)];
}

}  // namespace ramify
