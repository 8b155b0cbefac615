#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "common/control_config.hpp"
#include "common/network_config.hpp"

/// What a configuration file says to `ramify-controller`. docs/central.md explains the keys.
namespace ramify {

namespace limits {
inline constexpr std::size_t routers = 4096;    ///< Of one gateway.
inline constexpr std::size_t tunnel_ends = 64;  ///< Its routers that have a `tunnel_address`.
inline constexpr std::size_t roots = 32;
inline constexpr std::size_t domains = 128;
inline constexpr std::size_t access_rules = 1024;  ///< Of one group.
inline constexpr std::size_t secret_length = 256;  ///< Of a password or a request id.
}  // namespace limits

struct ManagedRouter {
    std::string name;
    std::string dataplane;  ///< As from `ApiAddress::to_string`.
    std::string control;
    /// Routers that have one can be joined by tunnels, over a network that the gateway cannot see.
    std::optional<Address> tunnel_address;
    std::optional<Address> border_address;  ///< Where tunnels from other domains may end.
    bool protocol_border = false;           ///< It joins the domain to those of other protocols.

    bool operator==(const ManagedRouter&) const = default;
};

struct RootAddress {
    std::string name;
    std::string socket;  ///< As from `ApiAddress::to_string`.

    bool operator==(const RootAddress&) const = default;
};

struct GatewaySettings {
    std::string domain = "default";
    std::vector<ManagedRouter> routers;
    std::vector<RootAddress> roots;                  ///< The nearest first.
    std::map<std::string, std::uint16_t> distances;  ///< To other domains.
    std::optional<TlsSettings> tls;                  ///< For the routers and roots.

    std::vector<Prefix> source_trees{{Address(0xe800'0000), 8}};  ///< Other groups share a tree.
    std::vector<Prefix> local_groups{local_scope};                ///< These never leave the domain.
    std::vector<Prefix> allocate{{Address(0xefc0'0000), 16}};

    Duration lifetime = std::chrono::minutes(10);  ///< Of a join or a reservation that names none.
    std::chrono::seconds flow_timeout{300};
    /// How long members outlast a restart of whoever knew them.
    Duration restart_grace = std::chrono::seconds(30);
    /// How long a starting gateway waits for all routers, before it goes on without some.
    Duration start_patience = std::chrono::seconds(2);
    Duration probe_interval = std::chrono::seconds(1);  ///< 0 for no probes.
    Duration ospf_interval = std::chrono::seconds(1);
    Duration optimize_interval = std::chrono::seconds(30);  ///< Of shared trees; 0 for never.
    Duration handover = std::chrono::milliseconds(20);
    Duration refresh_interval = std::chrono::minutes(5);
    Duration root_timeout = std::chrono::seconds(3);
    std::uint16_t tunnel_cost = 100;

    std::uint32_t max_groups = 131'072;
    std::uint32_t max_flows = 262'144;  ///< Flows that are known, once for each router that missed.
    std::uint32_t max_members = 1'048'576;  ///< Memberships, once for each router that reports one.
    std::uint32_t max_records = 65'536;     ///< Created groups, joins and reservations together.

    bool operator==(const GatewaySettings&) const = default;
};

struct RootSettings {
    std::string name;
    std::vector<RootAddress> peers;  ///< The other root controllers.
    std::optional<TlsSettings> tls;  ///< For them.
    Duration exchange_interval = std::chrono::seconds(1);
    Duration dump_interval = std::chrono::minutes(5);
    /// How long a domain keeps its tunnels while no root controller hears its gateway.
    Duration hold_time = std::chrono::seconds(60);
    Duration optimize_interval = std::chrono::seconds(60);  ///< 0 for never.
    std::uint32_t max_parts = 262'144;  ///< Groups, once for each domain that is attached here.

    bool operator==(const RootSettings&) const = default;
};

}  // namespace ramify
