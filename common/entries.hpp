#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "common/address.hpp"
#include "common/bridge_entries.hpp"

/// Table entries as users state them, whether in a file, on a command line or over gRPC.
/// proto/ramify/v1/tables.proto documents the fields.
namespace ramify {

/// The owner of the configuration file's entries, and of the CLI's unless it is told another.
inline constexpr std::string_view static_owner = "static";

struct PortLink {
    std::string port;
    auto operator<=>(const PortLink&) const = default;
};

struct VlanLink {
    std::string parent;
    std::uint16_t id = 0;
    auto operator<=>(const VlanLink&) const = default;
};

enum class TunnelKind : std::uint8_t { ipip, gre, source_route };
inline constexpr std::array<std::string_view, 3> tunnel_kind_names{"ipip", "gre", "source-route"};

struct TunnelLink {
    static constexpr std::uint8_t default_ttl = 64;

    TunnelKind kind = TunnelKind::ipip;
    Address local;
    Address remote;
    std::optional<std::uint32_t> key;  ///< For GRE only.
    std::uint8_t ttl = default_ttl;    ///< Of the outer header, which a source route lacks.

    /// "gre 192.0.2.1 to 198.51.100.1 key 7".
    std::string to_string() const;
    auto operator<=>(const TunnelLink&) const = default;
};

struct GroupRule {
    Prefix groups;
    bool allow = false;

    /// "allow 239.255.255.250" or "deny 239.0.0.0/8".
    static Result<GroupRule> parse(std::string_view text);
    std::string to_string() const;
    bool operator==(const GroupRule&) const = default;
};

struct Interface {
    using Link = std::variant<PortLink, VlanLink, TunnelLink, BridgeLink>;

    std::string name;
    Link link;
    std::vector<InterfaceAddress> addresses;
    std::uint16_t mtu = 0;  ///< 0 for all that the link carries.
    std::uint8_t ttl_threshold = 1;
    std::vector<Prefix> boundaries;
    std::vector<GroupRule> group_filter;
    std::uint64_t rate_limit_bps = 0;  ///< 0 for none.
    bool reunite = false;              ///< REUNITE's messages that arrive here are punted.
    std::string bridge;                ///< The bridge that it is a port of, if any.

    bool operator==(const Interface&) const = default;
};

struct MrouteKey {
    std::optional<Address> source;  ///< None for any.
    Prefix groups;

    static MrouteKey of(std::optional<Address> sender, Group group) {
        return {sender, Prefix(group.address(), 32)};
    }
    static MrouteKey of(Flow flow) { return of(flow.source, flow.group); }
    /// An address, or "*" for any.
    static Result<std::optional<Address>> parse_source(std::string_view text);
    std::string source_text() const { return source ? source->to_string() : "*"; }
    std::string to_string() const;
    auto operator<=>(const MrouteKey&) const = default;
};

/// How a route decides that a packet came from the right direction.
enum class Accept : std::uint8_t { input, rpf, io_set };

struct Output {
    std::string interface;
    std::uint8_t ttl_threshold = 0;

    /// "lan1", or "lan1:32" with a TTL threshold.
    static Result<Output> parse(std::string_view text);
    std::string to_string() const;
    auto operator<=>(const Output&) const = default;
};

/// A token bucket. Bytes count from the IP header on.
struct Policer {
    std::uint64_t rate_bps = 0;
    std::uint32_t burst_bytes = 0;  ///< 0 for 50 ms at the rate.

    bool operator==(const Policer&) const = default;
};

struct Mroute {
    MrouteKey key;
    Accept accept = Accept::input;
    std::string input;                    ///< For Accept::input only.
    std::optional<MacAddress> input_mac;  ///< The one station on `input` that is accepted.
    std::vector<Output> outputs;
    std::string protocol;
    std::chrono::seconds idle_timeout{0};
    /// For Accept::io_set only: a packet from outside the set is a miss, and not a wrong input.
    bool others_miss = false;
    std::optional<Policer> policer;

    bool operator==(const Mroute&) const = default;
};

struct RpfRoute {
    Prefix prefix;
    std::string interface;

    bool operator==(const RpfRoute&) const = default;
};

struct NeighborKey {
    std::string interface;
    Address address;

    auto operator<=>(const NeighborKey&) const = default;
};

struct Neighbor {
    NeighborKey key;
    MacAddress mac;

    bool operator==(const Neighbor&) const = default;
};

struct NextHop {
    std::string interface;
    std::optional<Address> gateway;  ///< None if the destination is on the link.

    /// "lan1", or "lan1:192.0.2.254" with a gateway.
    static Result<NextHop> parse(std::string_view text);
    std::string to_string() const;
    auto operator<=>(const NextHop&) const = default;
};

enum class RouteAction : std::uint8_t { forward, host, discard };
inline constexpr std::array<std::string_view, 3> route_action_names{"forward", "host", "discard"};

struct UnicastRoute {
    Prefix prefix;
    RouteAction action = RouteAction::forward;
    std::vector<NextHop> next_hops;  ///< For RouteAction::forward only.

    bool operator==(const UnicastRoute&) const = default;
};

struct UnicastKey {
    Prefix prefix;

    auto operator<=>(const UnicastKey&) const = default;
};

/// Asks for an interface's twin: a TAP device through which Linux is the host stack there.
struct HostInterface {
    std::string interface;

    auto operator<=>(const HostInterface&) const = default;
};

/// The UDP packets that a REUNITE root sends to one receiver.
struct MftKey {
    Endpoint root;
    Endpoint destination;

    /// "(192.0.2.1:5000, 198.51.100.7:40000)".
    std::string to_string() const;
    auto operator<=>(const MftKey&) const = default;
};

struct MftReceiver {
    Endpoint endpoint;
    /// The source of its copies, which then name the root in an IP option.
    std::optional<Address> source;

    /// "198.51.100.7:40000", or "198.51.100.7:40000@192.0.2.1" with a source.
    static Result<MftReceiver> parse(std::string_view text);
    std::string to_string() const;
    auto operator<=>(const MftReceiver&) const = default;
};

/// Turns the packets into local IP multicast.
struct MftGateway {
    Endpoint group;
    std::vector<std::string> outputs;

    auto operator<=>(const MftGateway&) const = default;
};

/// An entry of REUNITE's multicast forwarding table.
struct MftEntry {
    MftKey key;
    std::string input;  ///< Empty for any.
    std::vector<MftReceiver> receivers;
    std::optional<MftGateway> gateway;

    bool operator==(const MftEntry&) const = default;
};

using Entry = std::variant<Interface, Mroute, RpfRoute, Neighbor, UnicastRoute, HostInterface,
                           MftEntry, BridgePort, BridgeControl, BridgeMember, BridgeAddress>;

/// What identifies an Entry, alternative for alternative.
using EntryKey =
    std::variant<std::string, MrouteKey, Prefix, NeighborKey, UnicastKey, HostInterface, MftKey,
                 BridgePortKey, BridgeControlKey, BridgeMemberKey, BridgeAddressKey>;

enum class Operation : std::uint8_t { put, erase };

struct Update {
    Operation operation = Operation::put;
    Entry entry;  ///< For an erase, only its key counts.
};

EntryKey key_of(const Entry& entry);

/// `interface "lan1"`, `mroute (*, 232.1.1.1)`.
std::string describe(const EntryKey& key);

/// Checks a name: an interface's, a protocol's or an owner's.
Result<> validate_name(std::string_view name, std::size_t longest);

/// Checks all that can be checked without the other entries.
Result<> validate(const Entry& entry);

/// Builds a visitor from lambdas.
template <class... Cases>
struct Overloaded : Cases... {
    using Cases::operator()...;
};
template <class... Cases>
Overloaded(Cases...) -> Overloaded<Cases...>;

/// Calls `visit` with the name of each interface that `entry` depends on.
void for_each_reference(const Entry& entry, auto&& visit) {
    std::visit(Overloaded{
                   [&](const Interface& interface) {
                       if (const auto* vlan = std::get_if<VlanLink>(&interface.link)) {
                           visit(vlan->parent);
                       }
                       if (!interface.bridge.empty()) {
                           visit(interface.bridge);
                       }
                   },
                   [&](const Mroute& route) {
                       if (route.accept == Accept::input) {
                           visit(route.input);
                       }
                       for (const Output& output : route.outputs) {
                           visit(output.interface);
                       }
                   },
                   [&](const RpfRoute& route) { visit(route.interface); },
                   [&](const Neighbor& neighbor) { visit(neighbor.key.interface); },
                   [&](const UnicastRoute& route) {
                       for (const NextHop& hop : route.next_hops) {
                           visit(hop.interface);
                       }
                   },
                   [&](const HostInterface& host) { visit(host.interface); },
                   [&](const MftEntry& mft) {
                       if (!mft.input.empty()) {
                           visit(mft.input);
                       }
                       if (mft.gateway) {
                           for (const std::string& output : mft.gateway->outputs) {
                               visit(output);
                           }
                       }
                   },
                   [&](const BridgePort& port) { visit(port.interface); },
                   [&](const BridgeControl& control) { visit(control.bridge); },
                   [&](const BridgeMember& member) { visit(member.key.interface); },
                   [&](const BridgeAddress& address) {
                       visit(address.key.bridge);
                       visit(address.interface);
                   },
               },
               entry);
}

}  // namespace ramify
