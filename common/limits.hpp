#pragma once

#include <cstddef>
#include <cstdint>

/// The fixed limits that users can run into. docs/limits.md lists them.
namespace ramify::limits {

inline constexpr std::size_t ports = 32;
inline constexpr std::size_t workers = 64;
inline constexpr std::size_t interfaces = 4096;
inline constexpr std::size_t interface_addresses = 32;
inline constexpr std::size_t group_rules = 64;
inline constexpr std::size_t flows = 1U << 24;
inline constexpr std::size_t group_prefixes = 4096;
inline constexpr std::size_t rpf_routes = 262'144;
inline constexpr std::size_t neighbors = 65'536;
inline constexpr std::size_t unicast_routes = 1U << 20;
inline constexpr std::size_t next_hops = 16;  ///< Of one route.
inline constexpr std::size_t mft_entries = 1U << 24;
inline constexpr std::size_t mft_receivers = 1024;  ///< Of one entry.
inline constexpr std::size_t mft_gateways = 4096;
inline constexpr std::size_t policers = 65'536;
inline constexpr std::size_t bridges = 256;
inline constexpr std::size_t bridge_ports = 64;  ///< Of one bridge.
inline constexpr std::size_t bridge_members = 65'536;
inline constexpr std::size_t static_addresses = 65'536;
inline constexpr std::uint32_t learned_addresses = 1U << 20;  ///< Of one bridge.

inline constexpr std::size_t name_length = 15;  ///< What Linux allows an interface.
inline constexpr std::size_t owner_length = 63;
inline constexpr std::size_t owners = 1024;
inline constexpr std::size_t batch_updates = 65'536;
inline constexpr std::size_t request_bytes = 64U << 20;
inline constexpr std::size_t write_streams = 64;
inline constexpr std::size_t subscribers = 16;
inline constexpr std::size_t queued_events = 4096;  ///< Of each kind, for each subscriber.
inline constexpr std::size_t queued_event_bytes = 4U << 20;
inline constexpr std::size_t idle_reports = 512;  ///< In a tenth of a second.
inline constexpr std::size_t api_threads = 128;

/// For each worker.
inline constexpr std::size_t ring_bytes = 256U << 10;  ///< Of each kind of report.
inline constexpr std::size_t held_for_sure = 4;        ///< Packets of each flow without a route.
inline constexpr std::size_t held_surplus = 2048;      ///< More of them, for all flows together.
inline constexpr std::size_t held_per_flow = 256;
inline constexpr std::size_t awaited_neighbors = 256;  ///< Next hops that packets wait for.
inline constexpr std::size_t held_per_neighbor = 64;
inline constexpr std::size_t held_for_neighbors = 1024;  ///< For all of them together.
inline constexpr std::size_t reassemblies = 64;          ///< Tunnel packets that lack fragments.

inline constexpr std::uint16_t min_mtu = 68;  ///< RFC 791 section 3.2.
inline constexpr std::uint16_t max_mtu = 9216;
inline constexpr std::uint16_t max_vlan = 4094;
inline constexpr std::uint32_t idle_seconds = 86'400;
inline constexpr std::uint32_t ageing_seconds = 1'000'000;  ///< As in IEEE 802.1D.
inline constexpr std::uint64_t min_rate_bps = 1000;
inline constexpr std::uint64_t max_rate_bps = 1'000'000'000'000;
inline constexpr std::uint32_t max_burst_bytes = 1U << 30;

inline constexpr std::size_t config_bytes = 64U << 20;
inline constexpr std::size_t batch_file_bytes = 1U << 30;

}  // namespace ramify::limits
