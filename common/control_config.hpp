#pragma once

#include <array>
#include <chrono>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "common/bridge_config.hpp"
#include "common/entries.hpp"
#include "common/log.hpp"
#include "common/ospf_config.hpp"

/// What a configuration file says to the control plane. docs/control.md and each
/// protocol's page explain the keys.
namespace ramify {

using Duration = std::chrono::microseconds;

enum class ProtocolKind : std::uint8_t { static_rpf, dvmrp, mospf, central };
inline constexpr std::array<std::string_view, 4> protocol_names{"static", "dvmrp", "mospf",
                                                                "central"};

/// A group, from one source or from all.
struct Channel {
    Group group;
    std::optional<Address> source;

    /// "239.1.1.1", or "232.1.1.1 from 198.51.100.7". Refuses what is never routed.
    static Result<Channel> parse(std::string_view text);
    std::string to_string() const;
    auto operator<=>(const Channel&) const = default;
};

struct IgmpSettings {
    bool enabled = true;
    std::uint8_t version = 3;
    bool querier = true;
    std::uint8_t robustness = 2;
    Duration query_interval = std::chrono::seconds(125);
    Duration query_response_interval = std::chrono::seconds(10);
    Duration last_member_interval = std::chrono::seconds(1);
    bool fast_leave = false;
    bool send_router_alert = true;
    bool require_router_alert = false;
    std::vector<GroupRule> filter;
    std::vector<Prefix> ssm_groups;  ///< Joins that name no source are ignored here (RFC 4604).
    std::uint32_t max_groups = 131'072;
    std::uint32_t max_sources = 1024;  ///< Of one group.
    std::vector<Channel> static_groups;
    std::vector<Channel> join_groups;

    bool operator==(const IgmpSettings&) const = default;
};

struct RouteRule {
    Prefix prefix;
    bool allow = false;
    bool exact = false;  ///< Matches the prefix itself, and not those inside it.

    /// "allow 10.0.0.0/8" or "deny 0.0.0.0/0 exact".
    static Result<RouteRule> parse(std::string_view text);
    bool operator==(const RouteRule&) const = default;
};

/// The first rule that matches decides, and with none a group, a route or an address passes.
bool passes(const std::vector<GroupRule>& rules, Group group);
bool passes(const std::vector<RouteRule>& rules, Prefix route);
inline bool passes(const std::vector<RouteRule>& rules, Address address) {
    return passes(rules, Prefix(address, 32));
}

/// Whether a boundary stops the group. One within 239.0.0.0/8 also ends the local scope (RFC 2365).
bool is_bounded(const std::vector<Prefix>& boundaries, Group group);

enum class DvmrpVersion : std::uint8_t { rfc1075 = 1, v3 = 3 };

/// How DVMRP's own messages reach a tunnel's far end.
enum class TunnelControl : std::uint8_t { automatic, beside, inside };

struct DvmrpInterfaceSettings {
    DvmrpVersion version = DvmrpVersion::v3;
    std::uint8_t metric = 1;
    std::uint8_t export_metric = 0;
    std::uint8_t infinity = 16;  ///< RFC 1075 only.
    bool passive = false;
    std::vector<Prefix> subnets;
    std::vector<RouteRule> import_filter;
    std::vector<RouteRule> export_filter;
    TunnelControl tunnel_control = TunnelControl::automatic;

    bool operator==(const DvmrpInterfaceSettings&) const = default;
};

/// Section 4 of Deering and Cheriton (1990). Each refines the one before it.
enum class Algorithm : std::uint8_t { rpf, rpb, trpb, rpm };
inline constexpr std::array<std::string_view, 4> algorithm_names{"rpf", "rpb", "trpb", "rpm"};

struct DvmrpSettings {
    Algorithm algorithm = Algorithm::rpm;
    Duration probe_interval = std::chrono::seconds(10);
    Duration neighbor_timeout = std::chrono::seconds(35);
    Duration report_interval = std::chrono::seconds(60);
    Duration flash_interval = std::chrono::seconds(5);
    Duration route_timeout = std::chrono::seconds(140);
    Duration hold_down = std::chrono::seconds(120);
    Duration prune_lifetime = std::chrono::seconds(7200);
    Duration prune_resend = std::chrono::seconds(3);
    Duration graft_resend = std::chrono::seconds(5);
    std::uint32_t max_routes = 65'536;
    std::uint32_t max_prunes = 1'048'576;  ///< Those received, and again those sent.
    bool announce_shutdown = false;

    bool operator==(const DvmrpSettings&) const = default;
};

/// The protocol of sections 4 to 6 of the REUNITE paper, or REUNITE II of its appendix.
enum class ReuniteVariant : std::uint8_t { one = 1, two = 2 };

/// A REUNITE group, and the local IP multicast group that stands for it.
struct GatewayMapping {
    Endpoint root;
    Endpoint group;

    bool operator==(const GatewayMapping&) const = default;
};

struct ReuniteSettings {
    ReuniteVariant variant = ReuniteVariant::one;
    std::vector<RouteRule> roots;
    std::vector<RouteRule> receivers;
    std::uint32_t max_groups = 16'384;  ///< That branch here.
    std::uint32_t max_groups_per_root = 1024;
    std::uint32_t max_mct_entries = 262'144;
    std::uint32_t max_receivers = 262'144;
    std::uint32_t max_receivers_per_group = 256;
    std::uint32_t max_receivers_per_host = 16;  ///< In one group.
    std::uint32_t join_rate = 1000;             ///< Challenges a second, for each interface.
    Duration handover = std::chrono::milliseconds(250);
    std::string key_file;
    std::vector<std::string> keys;  ///< From `key_file`, once `ramify-control` has read it.
    bool check_upstream = false;
    bool root_option = false;
    std::vector<GatewayMapping> gateways;
    std::optional<Prefix> gateway_pool;

    bool operator==(const ReuniteSettings&) const = default;
};

/// What a router tells its gateway of an interface.
struct CentralInterfaceSettings {
    std::uint16_t cost = 10;
    std::uint64_t capacity_bps = 0;  ///< What reservations may take of its output; 0 for no limit.

    bool operator==(const CentralInterfaceSettings&) const = default;
};

/// A gateway's tunnels have names that start so. Routers leave them to it.
inline constexpr std::string_view central_tunnel_prefix = "cm-";

/// A routing domain that the router has interfaces in. All but the name and the protocol bear only
/// on what crosses between it and another.
struct DomainSettings {
    std::string name;
    ProtocolKind protocol = ProtocolKind::static_rpf;
    std::uint8_t metric = 1;
    std::uint8_t ttl_threshold = 0;
    std::vector<Prefix> boundaries;
    std::vector<RouteRule> import_filter;
    std::vector<RouteRule> export_filter;
    std::vector<Prefix> aggregates;  ///< None holds another.
    bool default_route = false;
    bool elect = true;

    bool operator==(const DomainSettings&) const = default;
};

/// One for each protocol, with the protocol's name and in its place.
std::vector<DomainSettings> default_domains();

struct BorderSettings {
    static constexpr std::uint8_t highest_priority = 15;

    std::optional<Address> id;
    std::uint8_t priority = 8;
    Duration hello_interval = std::chrono::seconds(3);
    Duration handover = std::chrono::seconds(30);
    std::uint32_t max_routes = 65'536;  ///< That go into one domain.

    bool operator==(const BorderSettings&) const = default;
};

struct InterfaceSettings {
    /// Its place among the router's domains.
    std::size_t domain() const { return named_domain.value_or(static_cast<std::size_t>(protocol)); }

    ProtocolKind protocol = ProtocolKind::static_rpf;
    std::optional<std::size_t> named_domain;
    IgmpSettings igmp;
    DvmrpInterfaceSettings dvmrp;
    OspfInterfaceSettings ospf;
    CentralInterfaceSettings central;
    BridgeSettings bridge;           ///< If it is a bridge.
    BridgePortSettings bridge_port;  ///< If it is a port of one.

    bool operator==(const InterfaceSettings&) const = default;
};

/// Settings for the interfaces that are made at run time and whose name matches a shell pattern.
struct InterfaceTemplate {
    std::string names;
    InterfaceSettings settings;

    bool operator==(const InterfaceTemplate&) const = default;
};

struct ControlConfig {
    log::Level log_level = log::Level::info;
    std::uint32_t max_flows = 65'536;  ///< The data plane's.
    std::chrono::seconds flow_timeout{300};
    Duration restart_grace = std::chrono::seconds(30);
    std::vector<Prefix> pervasive_groups;
    bool answer_diagnostics = true;  ///< mrinfo and mtrace.
    DvmrpSettings dvmrp;
    OspfSettings ospf;
    ReuniteSettings reunite;
    BorderSettings border;
    std::vector<DomainSettings> domains = default_domains();

    InterfaceSettings defaults;
    std::map<std::string, InterfaceSettings, std::less<>> interfaces;
    std::vector<InterfaceTemplate> templates;

    /// The interface's own, or else those of the first template that matches, or the defaults.
    const InterfaceSettings& settings_for(const std::string& interface) const;

    bool operator==(const ControlConfig&) const = default;
};

}  // namespace ramify
