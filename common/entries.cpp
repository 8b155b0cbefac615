#include "common/entries.hpp"

#include <algorithm>
#include <array>

#include "common/limits.hpp"
#include "common/text.hpp"

namespace ramify {
namespace {

Result<> at_most(std::size_t count, std::size_t limit, std::string_view what) {
    if (count > limit) {
        return invalid("{} {} are too many; the limit is {}", count, what, limit);
    }
    return {};
}

Result<> check(const TunnelLink& tunnel) {
    for (const Address end : {tunnel.local, tunnel.remote}) {
        if (!end.is_host()) {
            return invalid("{} cannot be the end of a tunnel; use a unicast address", end);
        }
    }
    if (tunnel.local == tunnel.remote) {
        return invalid("both ends of the tunnel are {}; give the far router's address as remote",
                       tunnel.local);
    }
    if (tunnel.key && tunnel.kind != TunnelKind::gre) {
        return invalid("only a GRE tunnel has a key; leave it out");
    }
    if (tunnel.ttl == 0) {
        return invalid("a tunnel's TTL cannot be 0; use 1 to 255");
    }
    if (tunnel.kind == TunnelKind::source_route && tunnel.ttl != TunnelLink::default_ttl) {
        return invalid("a source-route tunnel keeps each packet's own TTL; leave the tunnel's out");
    }
    return {};
}

Result<> check_bridge_port(const Interface& port) {
    TRY(within("bridge", validate_name(port.bridge, limits::name_length)));
    if (std::holds_alternative<TunnelLink>(port.link) ||
        std::holds_alternative<BridgeLink>(port.link)) {
        return invalid("only a port or a VLAN can be in a bridge; leave the bridge out");
    }
    if (!port.addresses.empty() || port.ttl_threshold > 1 || !port.boundaries.empty() ||
        !port.group_filter.empty() || port.rate_limit_bps != 0 || port.reunite) {
        return invalid(
            "a bridge's port is not routed; give addresses, thresholds, boundaries, filters, rate "
            "limits and reunite to {}",
            quote(port.bridge));
    }
    return {};
}

Result<> check(const Interface& interface) {
    TRY(validate_name(interface.name, limits::name_length));
    if (!interface.bridge.empty()) {
        TRY(check_bridge_port(interface));
    }
    if (const auto* bridge = std::get_if<BridgeLink>(&interface.link)) {
        TRY(check_bridging(*bridge));
    }
    if (const auto* tunnel = std::get_if<TunnelLink>(&interface.link)) {
        TRY(check(*tunnel));
    }
    if (const auto* vlan = std::get_if<VlanLink>(&interface.link);
        vlan != nullptr && (vlan->id < 1 || vlan->id > limits::max_vlan)) {
        return invalid("there is no VLAN {}; ids run from 1 to {}", vlan->id, limits::max_vlan);
    }
    if (interface.mtu != 0 &&
        (interface.mtu < limits::min_mtu || interface.mtu > limits::max_mtu)) {
        return invalid("an MTU of {} is out of range; use {} to {}", interface.mtu, limits::min_mtu,
                       limits::max_mtu);
    }
    if (const std::uint64_t rate = interface.rate_limit_bps;
        rate != 0 && (rate < limits::min_rate_bps || rate > limits::max_rate_bps)) {
        return invalid("a rate limit of {} is out of range; use {} to {}, or 0 for none",
                       format_bit_rate(rate), format_bit_rate(limits::min_rate_bps),
                       format_bit_rate(limits::max_rate_bps));
    }
    TRY(at_most(interface.addresses.size(), limits::interface_addresses, "addresses"));
    TRY(at_most(interface.boundaries.size(), limits::group_rules, "boundaries"));
    return at_most(interface.group_filter.size(), limits::group_rules, "group filter rules");
}

Result<> check(const MrouteKey& key) {
    if (link_local_groups.contains(key.groups)) {
        return invalid("groups in {} are link-local and never routed; use a group outside it",
                       link_local_groups);
    }
    if (key.source && !key.source->is_routable_source()) {
        return invalid(
            R"(packets from {} are never routed; give a host's routable address, or "*" for any source)",
            *key.source);
    }
    if (key.source && !key.groups.is_single()) {
        return invalid(R"(a group prefix takes no source; use "*", or a single group)");
    }
    return {};
}

Result<> check_outputs(const Mroute& route) {
    TRY(at_most(route.outputs.size(), limits::interfaces, "outputs"));
    std::vector<std::string_view> names;
    names.reserve(route.outputs.size());
    for (const Output& output : route.outputs) {
        if (route.accept == Accept::input && output.interface == route.input) {
            return invalid("{} is both the input and an output; take it out of the outputs",
                           quote(route.input));
        }
        names.emplace_back(output.interface);
    }
    std::ranges::sort(names);
    if (const auto twice = std::ranges::adjacent_find(names); twice != names.end()) {
        return invalid("output {} is listed twice; list it once", quote(*twice));
    }
    return {};
}

Result<> check(const Policer& policer) {
    if (policer.rate_bps < limits::min_rate_bps || policer.rate_bps > limits::max_rate_bps) {
        return invalid("a policer's rate of {} is out of range; use {} to {}",
                       format_bit_rate(policer.rate_bps), format_bit_rate(limits::min_rate_bps),
                       format_bit_rate(limits::max_rate_bps));
    }
    if (policer.burst_bytes > limits::max_burst_bytes) {
        return invalid("a policer's burst of {} bytes is too large; the limit is {}",
                       policer.burst_bytes, limits::max_burst_bytes);
    }
    return {};
}

Result<> check(const Mroute& route) {
    TRY(check(route.key));
    if (route.input_mac && route.accept != Accept::input) {
        return invalid("only a route with one input can name a station on it; give the input");
    }
    if (route.others_miss && route.accept != Accept::io_set) {
        return invalid("only an io-set route can treat other inputs as misses; make it one");
    }
    if (route.policer) {
        TRY(check(*route.policer));
    }
    if (!route.protocol.empty()) {
        TRY(within("protocol", validate_name(route.protocol, limits::name_length)));
    }
    if (route.idle_timeout.count() > limits::idle_seconds) {
        return invalid("an idle timeout of {} s is too long; the limit is {}",
                       route.idle_timeout.count(), limits::idle_seconds);
    }
    return check_outputs(route);
}

Result<> check(const RpfRoute& route) {
    if (all_groups.contains(route.prefix)) {
        return invalid("an RPF route is for sources, not groups; give the senders' prefix");
    }
    return {};
}

Result<> check(const Neighbor& neighbor) {
    if (!neighbor.key.address.is_host()) {
        return invalid("{} cannot be a neighbour; use a unicast address", neighbor.key.address);
    }
    return {};
}

Result<> check(const UnicastRoute& route) {
    if (all_groups.contains(route.prefix)) {
        return invalid("a unicast route is not for groups; add an mroute");
    }
    if (route.action == RouteAction::forward && route.next_hops.empty()) {
        return invalid("it has no next hop; give one, or the action host or discard");
    }
    if (route.action != RouteAction::forward && !route.next_hops.empty()) {
        return invalid("a {} route has no next hops; leave them out",
                       route_action_names[std::to_underlying(route.action)]);
    }
    for (const NextHop& hop : route.next_hops) {
        if (hop.gateway && !hop.gateway->is_host()) {
            return invalid("{} cannot be a gateway; use a unicast address, or none", *hop.gateway);
        }
    }
    return at_most(route.next_hops.size(), limits::next_hops, "next hops");
}

Result<> check(const HostInterface& host) {
    return validate_name(host.interface, limits::name_length);
}

Result<> check_routable(std::string_view role, Endpoint endpoint) {
    if (!endpoint.address.is_routable_source() || endpoint.port == 0) {
        return invalid("{} cannot be {}; give a host's routable address and a port above 0",
                       endpoint, role);
    }
    return {};
}

Result<> check(const MftGateway& gateway) {
    const Address group = gateway.group.address;
    if (!group.is_multicast() || link_local_groups.contains(group) || gateway.group.port == 0) {
        return invalid("a gateway cannot send to {}; give a group outside {} and a port above 0",
                       gateway.group, link_local_groups);
    }
    TRY(at_most(gateway.outputs.size(), limits::interfaces, "outputs"));
    std::vector<std::string_view> names(gateway.outputs.begin(), gateway.outputs.end());
    std::ranges::sort(names);
    if (const auto twice = std::ranges::adjacent_find(names); twice != names.end()) {
        return invalid("output {} is listed twice; list it once", quote(*twice));
    }
    return {};
}

Result<> check(const MftEntry& entry) {
    TRY(check_routable("a root", entry.key.root));
    TRY(check_routable("a destination", entry.key.destination));
    TRY(at_most(entry.receivers.size(), limits::mft_receivers, "receivers"));
    std::vector<Endpoint> endpoints;
    endpoints.reserve(entry.receivers.size());
    for (const auto& [endpoint, source] : entry.receivers) {
        TRY(check_routable("a receiver", endpoint));
        if (endpoint == entry.key.destination) {
            return invalid("{} gets the packet itself; take it out of the receivers", endpoint);
        }
        if (source && !source->is_routable_source()) {
            return invalid("{} cannot be the source of copies; use one of the router's addresses",
                           *source);
        }
        endpoints.push_back(endpoint);
    }
    std::ranges::sort(endpoints);
    if (const auto twice = std::ranges::adjacent_find(endpoints); twice != endpoints.end()) {
        return invalid("receiver {} is listed twice; list it once", *twice);
    }
    return entry.gateway ? check(*entry.gateway) : Result<>();
}

}  // namespace

std::string TunnelLink::to_string() const {
    return fmt::format("{} {} to {}{}", tunnel_kind_names[std::to_underlying(kind)], local, remote,
                       key ? fmt::format(" key {}", *key) : "");
}

Result<GroupRule> GroupRule::parse(std::string_view text) {
    constexpr std::array<std::string_view, 2> verbs{"deny", "allow"};
    const std::size_t gap = text.find_first_of(" \t:");
    const auto allow = parse_keyword<bool>(text.substr(0, gap), verbs);
    if (gap == std::string_view::npos || !allow) {
        return invalid(R"({} is not a rule; write "allow GROUPS" or "deny GROUPS")", quote(text));
    }
    return GroupRule{TRY(parse_groups(trim(text.substr(gap + 1)))), *allow};
}

std::string GroupRule::to_string() const {
    return fmt::format("{} {}", allow ? "allow" : "deny", groups.to_short_string());
}

Result<std::optional<Address>> MrouteKey::parse_source(std::string_view text) {
    if (text == "*") {
        return std::nullopt;
    }
    return TRY(Address::parse(text));
}

std::string MrouteKey::to_string() const {
    return fmt::format("({}, {})", source_text(), groups.to_short_string());
}

Result<Output> Output::parse(std::string_view text) {
    const std::size_t colon = text.find(':');
    Output output{std::string(text.substr(0, colon))};
    TRY(validate_name(output.interface, limits::name_length));
    if (colon != std::string_view::npos) {
        output.ttl_threshold =
            TRY(within("TTL threshold", parse_as<std::uint8_t>(text.substr(colon + 1))));
    }
    return output;
}

std::string Output::to_string() const {
    return ttl_threshold == 0 ? interface : fmt::format("{}:{}", interface, ttl_threshold);
}

Result<NextHop> NextHop::parse(std::string_view text) {
    const std::size_t colon = text.find(':');
    NextHop hop{std::string(text.substr(0, colon))};
    if (Address::parse(hop.interface)) {
        return invalid(R"({} has no interface; write "INTERFACE:{}")", quote(text), hop.interface);
    }
    TRY(validate_name(hop.interface, limits::name_length));
    if (colon != std::string_view::npos) {
        hop.gateway = TRY(within("gateway", Address::parse(text.substr(colon + 1))));
    }
    return hop;
}

std::string NextHop::to_string() const {
    return gateway ? fmt::format("{}:{}", interface, *gateway) : interface;
}

std::string MftKey::to_string() const {
    return fmt::format("({}, {})", root, destination);
}

Result<MftReceiver> MftReceiver::parse(std::string_view text) {
    const std::size_t at = text.find('@');
    MftReceiver receiver{TRY(Endpoint::parse(text.substr(0, at)))};
    if (at != std::string_view::npos) {
        receiver.source = TRY(within("source", Address::parse(text.substr(at + 1))));
    }
    return receiver;
}

std::string MftReceiver::to_string() const {
    return source ? fmt::format("{}@{}", endpoint, *source) : endpoint.to_string();
}

EntryKey key_of(const Entry& entry) {
    return std::visit(
        Overloaded{
            [](const Interface& interface) { return EntryKey(interface.name); },
            [](const RpfRoute& route) { return EntryKey(route.prefix); },
            [](const UnicastRoute& route) { return EntryKey(UnicastKey{route.prefix}); },
            [](const HostInterface& host) { return EntryKey(host); },
            [](const BridgePort& port) { return EntryKey(BridgePortKey{port.interface}); },
            [](const BridgeControl& each) { return EntryKey(BridgeControlKey{each.bridge}); },
            [](const auto& other) { return EntryKey(other.key); },
        },
        entry);
}

std::string describe(const EntryKey& key) {
    return std::visit(
        Overloaded{
            [](const std::string& name) { return fmt::format("interface {}", quote(name)); },
            [](const MrouteKey& route) { return fmt::format("mroute {}", route); },
            [](const Prefix& prefix) { return fmt::format("RPF route {}", prefix); },
            [](const NeighborKey& neighbor) {
                return fmt::format("neighbour {} on {}", neighbor.address,
                                   quote(neighbor.interface));
            },
            [](const UnicastKey& route) { return fmt::format("route {}", route.prefix); },
            [](const HostInterface& host) {
                return fmt::format("twin of {}", quote(host.interface));
            },
            [](const MftKey& mft) { return fmt::format("MFT entry {}", mft); },
            [](const BridgePortKey& port) {
                return fmt::format("state of {}", quote(port.interface));
            },
            [](const BridgeControlKey& control) {
                return fmt::format("control of {}", quote(control.bridge));
            },
            [](const BridgeMemberKey& member) {
                return fmt::format("member of {} on {}", member.group, quote(member.interface));
            },
            [](const BridgeAddressKey& address) {
                return fmt::format("address {} in {}", address.mac, quote(address.bridge));
            },
        },
        key);
}

Result<> validate_name(std::string_view name, std::size_t longest) {
    const auto is_alphanumeric = [](char c) {
        return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9');
    };
    const auto is_allowed = [&](char c) {
        return is_alphanumeric(c) || c == '_' || c == '.' || c == '-';
    };
    if (name.empty() || name.size() > longest || !is_alphanumeric(name.front()) ||
        !std::ranges::all_of(name, is_allowed)) {
        return invalid(
            "{} is not a name; use 1 to {} letters, digits, '_', '.' or '-', "
            "with a letter or digit first",
            quote(name), longest);
    }
    return {};
}

Result<> validate(const Entry& entry) {
    return std::visit(
        [](const auto& alternative) {
            if constexpr (requires { check_bridging(alternative); }) {
                return check_bridging(alternative);
            } else {
                return check(alternative);
            }
        },
        entry);
}

}  // namespace ramify
