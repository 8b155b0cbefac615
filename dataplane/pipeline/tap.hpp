#pragma once

#include <initializer_list>
#include <optional>
#include <span>

#include <rte_mbuf.h>

#include "common/wire.hpp"
#include "dataplane/tables/interface_state.hpp"

namespace ramify {

struct WorkerContext;

/// For an IP packet whose Ethernet addresses are not known yet.
inline constexpr std::array<std::uint8_t, ethernet::header_size> blank_link_header{
    0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, ethernet::type_ipv4 >> 8U, 0};

/// An IP packet with no link header, which need not be sound.
struct BarePacket {
    Bytes header;
    Bytes payload;
};

/// Where a drop is counted: on an interface, or on none.
struct DropSite {
    std::optional<InterfaceId> interface;
    PortId port = no_port;  ///< If it has no interface.
};

}  // namespace ramify

/// Shows packets to the captures. Call these only if `context.is_tapped()`. They are out of line
/// and cold, so that a stage pays for that one test and no more.
namespace ramify::tap {

/// A device's burst, with its tags still on.
[[gnu::cold]] void received(const WorkerContext& context, PortId port,
                            std::span<rte_mbuf* const> frames);
/// What comes out of a tunnel, or up from a bridge.
[[gnu::cold]] void received(const WorkerContext& context, const InterfaceState& input,
                            std::span<rte_mbuf* const> frames);

[[gnu::cold]] void sent(const WorkerContext& context, const InterfaceState& output,
                        std::span<rte_mbuf* const> frames);
[[gnu::cold]] void sent(const WorkerContext& context, const InterfaceState& output,
                        BarePacket packet);

[[gnu::cold]] void dropped(const WorkerContext& context, DropSite site, DropReason reason,
                           const rte_mbuf* frame);
[[gnu::cold]] void dropped(const WorkerContext& context, DropSite site, DropReason reason,
                           Bytes frame);
/// For a frame in at most three parts.
[[gnu::cold]] void dropped(const WorkerContext& context, DropSite site, DropReason reason,
                           std::initializer_list<Bytes> parts);
[[gnu::cold]] void dropped(const WorkerContext& context, DropSite site, DropReason reason,
                           BarePacket packet);
[[gnu::cold]] void dropped(const WorkerContext& context, DropSite site, DropReason reason,
                           const Ipv4Packet& packet);

}  // namespace ramify::tap
