#include "rpc/codec.hpp"

#include "common/limits.hpp"

namespace ramify {
namespace {

// The enumerators of these are the message's values less one.
static_assert(v1::TunnelKind_MAX == tunnel_kind_names.size());
static_assert(v1::RouteAction_MAX == route_action_names.size());
static_assert(v1::PortState_MAX == port_state_names.size());
static_assert(v1::UnknownGroups_MAX == unknown_groups_names.size());

Result<BridgeLink> decode(const v1::BridgeLink& message) {
    BridgeLink bridge{.stp = !message.no_stp()};
    if (!message.mac().empty()) {
        bridge.mac = TRY(within("bridge_link.mac", MacAddress::parse(message.mac())));
    }
    if (message.ageing_seconds() != 0) {
        bridge.ageing_time = std::chrono::seconds(message.ageing_seconds());
    }
    if (message.max_addresses() != 0) {
        bridge.max_addresses = message.max_addresses();
    }
    if (!message.single_segment().empty()) {
        bridge.single_segment =
            TRY(within("bridge_link.single_segment", MacBlock::parse(message.single_segment())));
    }
    return bridge;
}

Result<> decode(const v1::BridgePort& message, BridgePort& port) {
    if (message.state() == v1::PORT_STATE_UNSPECIFIED || !v1::PortState_IsValid(message.state())) {
        return invalid("state: this release has no state {}; use 1 to {}",
                       static_cast<int>(message.state()), port_state_names.size());
    }
    port.state = static_cast<PortState>(message.state() - 1);
    port.flushes = message.flushes();
    return {};
}

Result<> decode(const v1::BridgeControl& message, BridgeControl& control) {
    if (!v1::UnknownGroups_IsValid(message.unknown_groups())) {
        return invalid("unknown_groups: this release has no policy {}; use 1 to {}",
                       static_cast<int>(message.unknown_groups()), unknown_groups_names.size());
    }
    if (message.unknown_groups() != v1::UNKNOWN_GROUPS_UNSPECIFIED) {
        control.unknown_groups = static_cast<UnknownGroups>(message.unknown_groups() - 1);
    }
    control.bpdu_patience = std::chrono::milliseconds(message.bpdu_patience_ms());
    control.snooping = message.snooping();
    control.group_reports = message.group_reports();
    control.flood_groups = message.flood_groups();
    control.ageing_time = std::chrono::seconds(message.ageing_seconds());
    return {};
}

Result<TunnelLink> decode(const v1::TunnelLink& message) {
    if (message.kind() == v1::TUNNEL_KIND_UNSPECIFIED || !v1::TunnelKind_IsValid(message.kind())) {
        return invalid("tunnel.kind: this release has no kind {}; use 1 to {}",
                       static_cast<int>(message.kind()), tunnel_kind_names.size());
    }
    TunnelLink tunnel{.kind = static_cast<TunnelKind>(message.kind() - 1)};
    tunnel.local = TRY(within("tunnel.local", Address::parse(message.local())));
    tunnel.remote = TRY(within("tunnel.remote", Address::parse(message.remote())));
    if (message.has_key()) {
        tunnel.key = message.key();
    }
    if (message.ttl() != 0) {
        tunnel.ttl = TRY(narrow<std::uint8_t>("tunnel.ttl", message.ttl()));
    }
    return tunnel;
}

Result<Interface::Link> decode_link(const v1::Interface& message) {
    if (message.has_tunnel()) {
        return TRY(decode(message.tunnel()));
    }
    if (message.has_bridge_link()) {
        return TRY(decode(message.bridge_link()));
    }
    if (message.has_port()) {
        return PortLink{message.port().name()};
    }
    if (message.has_vlan()) {
        return VlanLink{message.vlan().parent(),
                        TRY(narrow("vlan.id", message.vlan().id(), limits::max_vlan))};
    }
    return invalid("it has no link that this release knows; set port, vlan, tunnel or bridge_link");
}

Result<> decode(const v1::Interface& message, Interface& interface) {
    interface.link = TRY(decode_link(message));
    for (const std::string& address : message.addresses()) {
        interface.addresses.push_back(TRY(within("addresses", InterfaceAddress::parse(address))));
    }
    interface.mtu = TRY(narrow("mtu", message.mtu(), limits::max_mtu));
    interface.ttl_threshold = TRY(narrow<std::uint8_t>("ttl_threshold", message.ttl_threshold()));
    for (const std::string& groups : message.boundaries()) {
        interface.boundaries.push_back(TRY(within("boundaries", parse_groups(groups))));
    }
    for (const v1::GroupRule& rule : message.group_filter()) {
        interface.group_filter.push_back(
            {TRY(within("group_filter", parse_groups(rule.groups()))), rule.allow()});
    }
    interface.rate_limit_bps = message.rate_limit_bps();
    interface.reunite = message.reunite();
    interface.bridge = message.bridge();
    return {};
}

Result<> decode(const v1::Mroute& message, Mroute& route) {
    if (message.accept_case() == v1::Mroute::ACCEPT_NOT_SET) {
        return invalid("it does not say where packets must arrive; set input, rpf or io_set");
    }
    if (!message.has_input()) {
        route.accept = message.has_rpf() ? Accept::rpf : Accept::io_set;
    }
    route.input = message.input();
    if (!message.input_mac().empty()) {
        route.input_mac = TRY(within("input_mac", MacAddress::parse(message.input_mac())));
    }
    route.outputs.reserve(message.outputs().size());
    for (const v1::Output& output : message.outputs()) {
        route.outputs.push_back(
            {output.interface(),
             TRY(narrow<std::uint8_t>("ttl_threshold", output.ttl_threshold()))});
    }
    route.protocol = message.protocol();
    route.idle_timeout = std::chrono::seconds(message.idle_timeout_seconds());
    route.others_miss = message.io_set().others_miss();
    if (message.has_policer()) {
        route.policer = Policer{message.policer().rate_bps(), message.policer().burst_bytes()};
    }
    return {};
}

Result<> decode(const v1::UnicastRoute& message, UnicastRoute& route) {
    if (!v1::RouteAction_IsValid(message.action())) {
        return invalid("action: this release has no action {}; use 1 to {}",
                       static_cast<int>(message.action()), route_action_names.size());
    }
    if (message.action() != v1::ROUTE_ACTION_UNSPECIFIED) {
        route.action = static_cast<RouteAction>(message.action() - 1);
    }
    for (const v1::NextHop& hop : message.next_hops()) {
        route.next_hops.push_back({hop.interface()});
        if (!hop.gateway().empty()) {
            route.next_hops.back().gateway = TRY(within("gateway", Address::parse(hop.gateway())));
        }
    }
    return {};
}

Result<> decode(const v1::MftEntry& message, MftEntry& entry) {
    entry.input = message.input();
    entry.receivers.reserve(message.receivers().size());
    for (const v1::MftReceiver& receiver : message.receivers()) {
        entry.receivers.push_back({TRY(within("receivers", Endpoint::parse(receiver.endpoint())))});
        if (!receiver.source().empty()) {
            entry.receivers.back().source =
                TRY(within("source", Address::parse(receiver.source())));
        }
    }
    if (message.has_gateway()) {
        const v1::MftGateway& gateway = message.gateway();
        const Endpoint group = TRY(within("gateway.group", Endpoint::parse(gateway.group())));
        entry.gateway = {group, {gateway.outputs().begin(), gateway.outputs().end()}};
    }
    return {};
}

Result<MrouteKey> decode_route_key(const v1::Mroute& message) {
    MrouteKey key;
    if (!message.source().empty()) {
        key.source = TRY(within("mroute source", MrouteKey::parse_source(message.source())));
    }
    key.groups = TRY(within("mroute group", parse_groups(message.group())));
    return key;
}

v1::ErrorCode encode(ErrorCode code) {
    switch (code) {
        case ErrorCode::not_found:
            return v1::ERROR_CODE_NOT_FOUND;
        case ErrorCode::full:
            return v1::ERROR_CODE_FULL;
        case ErrorCode::not_owner:
            return v1::ERROR_CODE_NOT_OWNER;
        case ErrorCode::in_use:
            return v1::ERROR_CODE_IN_USE;
        case ErrorCode::unsupported:
            return v1::ERROR_CODE_UNSUPPORTED;
        default:
            return v1::ERROR_CODE_INVALID;
    }
}

void encode(const TunnelLink& tunnel, v1::TunnelLink& message) {
    message.set_kind(static_cast<v1::TunnelKind>(std::to_underlying(tunnel.kind) + 1));
    message.set_local(tunnel.local.to_string());
    message.set_remote(tunnel.remote.to_string());
    if (tunnel.key) {
        message.set_key(*tunnel.key);
    }
    message.set_ttl(tunnel.ttl);
}

void encode(const BridgeLink& bridge, v1::BridgeLink& message) {
    if (bridge.mac) {
        message.set_mac(bridge.mac->to_string());
    }
    message.set_no_stp(!bridge.stp);
    message.set_ageing_seconds(bridge.ageing_time.count());
    message.set_max_addresses(bridge.max_addresses);
    if (bridge.single_segment) {
        message.set_single_segment(bridge.single_segment->to_string());
    }
}

}  // namespace

void encode(const Interface& interface, v1::Interface& message) {
    message.set_name(interface.name);
    if (const auto* vlan = std::get_if<VlanLink>(&interface.link)) {
        message.mutable_vlan()->set_parent(vlan->parent);
        message.mutable_vlan()->set_id(vlan->id);
    } else if (const auto* tunnel = std::get_if<TunnelLink>(&interface.link)) {
        encode(*tunnel, *message.mutable_tunnel());
    } else if (const auto* bridge = std::get_if<BridgeLink>(&interface.link)) {
        encode(*bridge, *message.mutable_bridge_link());
    } else {
        message.mutable_port()->set_name(std::get<PortLink>(interface.link).port);
    }
    for (const InterfaceAddress& address : interface.addresses) {
        message.add_addresses(address.to_string());
    }
    message.set_mtu(interface.mtu);
    message.set_ttl_threshold(interface.ttl_threshold);
    for (const Prefix boundary : interface.boundaries) {
        message.add_boundaries(boundary.to_short_string());
    }
    for (const GroupRule& rule : interface.group_filter) {
        v1::GroupRule& added = *message.add_group_filter();
        added.set_groups(rule.groups.to_short_string());
        added.set_allow(rule.allow);
    }
    message.set_rate_limit_bps(interface.rate_limit_bps);
    message.set_reunite(interface.reunite);
    message.set_bridge(interface.bridge);
}

void encode(const Mroute& route, v1::Mroute& message) {
    message.set_source(route.key.source_text());
    message.set_group(route.key.groups.to_short_string());
    if (route.accept == Accept::input) {
        message.set_input(route.input);
    } else if (route.accept == Accept::rpf) {
        message.mutable_rpf();
    } else {
        message.mutable_io_set()->set_others_miss(route.others_miss);
    }
    if (route.input_mac) {
        message.set_input_mac(route.input_mac->to_string());
    }
    for (const Output& output : route.outputs) {
        v1::Output& added = *message.add_outputs();
        added.set_interface(output.interface);
        added.set_ttl_threshold(output.ttl_threshold);
    }
    if (!route.protocol.empty()) {
        message.set_protocol(route.protocol);
    }
    message.set_idle_timeout_seconds(route.idle_timeout.count());
    if (route.policer) {
        message.mutable_policer()->set_rate_bps(route.policer->rate_bps);
        message.mutable_policer()->set_burst_bytes(route.policer->burst_bytes);
    }
}

void encode(const RpfRoute& route, v1::RpfRoute& message) {
    message.set_prefix(route.prefix.to_string());
    message.set_interface(route.interface);
}

void encode(const Neighbor& neighbor, v1::Neighbor& message) {
    message.set_interface(neighbor.key.interface);
    message.set_address(neighbor.key.address.to_string());
    message.set_mac(neighbor.mac.to_string());
}

void encode(const UnicastRoute& route, v1::UnicastRoute& message) {
    message.set_prefix(route.prefix.to_string());
    message.set_action(static_cast<v1::RouteAction>(std::to_underlying(route.action) + 1));
    for (const NextHop& hop : route.next_hops) {
        v1::NextHop& added = *message.add_next_hops();
        added.set_interface(hop.interface);
        if (hop.gateway) {
            added.set_gateway(hop.gateway->to_string());
        }
    }
}

void encode(const HostInterface& host, v1::HostInterface& message) {
    message.set_interface(host.interface);
}

void encode(const MftEntry& entry, v1::MftEntry& message) {
    message.set_root(entry.key.root.to_string());
    message.set_destination(entry.key.destination.to_string());
    message.set_input(entry.input);
    for (const MftReceiver& receiver : entry.receivers) {
        v1::MftReceiver& added = *message.add_receivers();
        added.set_endpoint(receiver.endpoint.to_string());
        if (receiver.source) {
            added.set_source(receiver.source->to_string());
        }
    }
    if (entry.gateway) {
        v1::MftGateway& gateway = *message.mutable_gateway();
        gateway.set_group(entry.gateway->group.to_string());
        for (const std::string& output : entry.gateway->outputs) {
            gateway.add_outputs(output);
        }
    }
}

void encode(const BridgePort& port, v1::BridgePort& message) {
    message.set_interface(port.interface);
    message.set_state(static_cast<v1::PortState>(std::to_underlying(port.state) + 1));
    message.set_flushes(port.flushes);
}

void encode(const BridgeControl& control, v1::BridgeControl& message) {
    message.set_bridge(control.bridge);
    message.set_bpdu_patience_ms(control.bpdu_patience.count());
    message.set_snooping(control.snooping);
    message.set_group_reports(control.group_reports);
    message.set_unknown_groups(
        static_cast<v1::UnknownGroups>(std::to_underlying(control.unknown_groups) + 1));
    message.set_flood_groups(control.flood_groups);
    message.set_ageing_seconds(control.ageing_time.count());
}

void encode(const BridgeMember& member, v1::BridgeMember& message) {
    message.set_interface(member.key.interface);
    message.set_group(member.key.group.to_string());
    message.set_protocol(member.key.protocol);
}

void encode(const BridgeAddress& address, v1::BridgeAddress& message) {
    message.set_bridge(address.key.bridge);
    message.set_mac(address.key.mac.to_string());
    message.set_interface(address.interface);
}

void encode(const Entry& entry, v1::Entry& message) {
    std::visit(
        Overloaded{
            [&](const Interface& each) { encode(each, *message.mutable_interface()); },
            [&](const Mroute& each) { encode(each, *message.mutable_mroute()); },
            [&](const RpfRoute& each) { encode(each, *message.mutable_rpf_route()); },
            [&](const Neighbor& each) { encode(each, *message.mutable_neighbor()); },
            [&](const UnicastRoute& each) { encode(each, *message.mutable_unicast_route()); },
            [&](const HostInterface& each) { encode(each, *message.mutable_host_interface()); },
            [&](const MftEntry& each) { encode(each, *message.mutable_mft_entry()); },
            [&](const BridgePort& each) { encode(each, *message.mutable_bridge_port()); },
            [&](const BridgeControl& each) { encode(each, *message.mutable_bridge_control()); },
            [&](const BridgeMember& each) { encode(each, *message.mutable_bridge_member()); },
            [&](const BridgeAddress& each) { encode(each, *message.mutable_bridge_address()); },
        },
        entry);
}

void encode(const Error& error, v1::Error& message) {
    message.set_code(encode(error.code));
    message.set_message(error.message);
}

Result<Entry> decode_key(const v1::Entry& message) {
    switch (message.kind_case()) {
        case v1::Entry::kInterface:
            return Interface{.name = message.interface().name()};
        case v1::Entry::kMroute:
            return Mroute{.key = TRY(decode_route_key(message.mroute()))};
        case v1::Entry::kRpfRoute:
            return RpfRoute{TRY(within("RPF prefix", Prefix::parse(message.rpf_route().prefix())))};
        case v1::Entry::kNeighbor:
            return Neighbor{
                {message.neighbor().interface(),
                 TRY(within("neighbour", Address::parse(message.neighbor().address())))}};
        case v1::Entry::kUnicastRoute:
            return UnicastRoute{
                TRY(within("route prefix", Prefix::parse(message.unicast_route().prefix())))};
        case v1::Entry::kHostInterface:
            return HostInterface{message.host_interface().interface()};
        case v1::Entry::kMftEntry:
            return MftEntry{{TRY(within("MFT root", Endpoint::parse(message.mft_entry().root()))),
                             TRY(within("MFT destination",
                                        Endpoint::parse(message.mft_entry().destination())))}};
        case v1::Entry::kBridgePort:
            return BridgePort{message.bridge_port().interface()};
        case v1::Entry::kBridgeControl:
            return BridgeControl{message.bridge_control().bridge()};
        case v1::Entry::kBridgeMember:
            return BridgeMember{
                {message.bridge_member().interface(),
                 TRY(within("member", BridgeGroup::parse(message.bridge_member().group()))),
                 message.bridge_member().protocol()}};
        case v1::Entry::kBridgeAddress:
            return BridgeAddress{
                {message.bridge_address().bridge(),
                 TRY(within("address", MacAddress::parse(message.bridge_address().mac())))}};
        case v1::Entry::KIND_NOT_SET:
            break;
    }
    return fail(ErrorCode::unsupported,
                "the update has no entry of a kind that this release knows; put or delete an "
                "interface, mroute, rpf_route, neighbor, unicast_route, host_interface, mft_entry, "
                "bridge_port, bridge_control, bridge_member or bridge_address");
}

Result<> decode_rest(const v1::Entry& message, Entry& entry) {
    return std::visit(
        Overloaded{
            [&](Interface& interface) { return decode(message.interface(), interface); },
            [&](Mroute& route) { return decode(message.mroute(), route); },
            [&](RpfRoute& route) -> Result<> {
                route.interface = message.rpf_route().interface();
                return {};
            },
            [&](Neighbor& neighbor) -> Result<> {
                neighbor.mac = TRY(MacAddress::parse(message.neighbor().mac()));
                return {};
            },
            [&](UnicastRoute& route) { return decode(message.unicast_route(), route); },
            [](HostInterface&) { return Result<>(); },
            [&](MftEntry& mft) { return decode(message.mft_entry(), mft); },
            [&](BridgePort& port) { return decode(message.bridge_port(), port); },
            [&](BridgeControl& control) { return decode(message.bridge_control(), control); },
            [](BridgeMember&) { return Result<>(); },
            [&](BridgeAddress& address) -> Result<> {
                address.interface = message.bridge_address().interface();
                return {};
            },
        },
        entry);
}

}  // namespace ramify
