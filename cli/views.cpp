#include "cli/views.hpp"

#include <fmt/format.h>

#include "cli/cells.hpp"
#include "common/entries.hpp"
#include "common/text.hpp"

namespace ramify {
namespace {

/// As the configuration file and `--group-filter` take them.
Cells rules_of(const v1::Interface& interface) {
    Cells rules;
    for (const v1::GroupRule& rule : interface.group_filter()) {
        rules.push_back((rule.allow() ? "allow:" : "deny:") + rule.groups());
    }
    return rules;
}

std::string restrictions_of(const v1::Interface& interface) {
    Cells parts = rules_of(interface);
    for (const std::string& boundary : interface.boundaries()) {
        parts.push_back("boundary:" + boundary);
    }
    if (interface.rate_limit_bps() != 0) {
        parts.push_back(format_bit_rate(interface.rate_limit_bps()));
    }
    return joined(parts);
}

std::string reunite_of(const v1::InterfaceStatus& status) {
    if (!status.interface().reunite()) {
        return "";
    }
    const std::uint64_t bypassed = status.reunite_bypassed();
    return bypassed != 0 ? fmt::format("yes(bypassed:{})", bypassed) : "yes";
}

std::string carrier_of(const v1::InterfaceStatus& status) {
    if (status.has_bridge()) {
        return "(bridge)";
    }
    const v1::TunnelLink& tunnel = status.interface().tunnel();
    return status.interface().has_tunnel()
               ? fmt::format("{}:{}", name_of(tunnel.kind(), tunnel_kind_names), tunnel.remote())
               : status.port();
}

Json tunnel_of(const v1::Interface& interface) {
    if (!interface.has_tunnel()) {
        return {};
    }
    const v1::TunnelLink& tunnel = interface.tunnel();
    return {{"kind", name_of(tunnel.kind(), tunnel_kind_names)},
            {"local", tunnel.local()},
            {"remote", tunnel.remote()},
            {"key", tunnel.has_key() ? Json(tunnel.key()) : Json()},
            {"ttl", tunnel.ttl()}};
}

std::string accept_of(const v1::Mroute& route) {
    if (route.has_input()) {
        return "input";
    }
    return route.has_rpf() ? "rpf" : "io-set";
}

std::string input_of(const v1::Mroute& route) {
    if (!route.has_input()) {
        return fmt::format("({}{})", accept_of(route),
                           route.io_set().others_miss() ? ",others-miss" : "");
    }
    return route.input_mac().empty() ? route.input()
                                     : fmt::format("{}({})", route.input(), route.input_mac());
}

/// Like "[2Mbit/s,burst:3000,policed:17]", or nothing.
std::string policing_of(const v1::MrouteStatus& status) {
    if (!status.mroute().has_policer()) {
        return "";
    }
    const v1::Policer& policer = status.mroute().policer();
    Cells parts{format_bit_rate(policer.rate_bps())};
    std::erase(parts.front(), ' ');
    if (policer.burst_bytes() != 0) {
        parts.push_back("burst:" + number(policer.burst_bytes()));
    }
    parts.push_back("policed:" + number(status.policed()));
    return fmt::format("[{}]", joined(parts));
}

Json policer_of(const v1::Mroute& route) {
    if (!route.has_policer()) {
        return {};
    }
    return {{"rate_bps", route.policer().rate_bps()},
            {"burst_bytes", route.policer().burst_bytes()}};
}

std::string protocol_of(const v1::MrouteStatus& status) {
    return status.mroute().protocol().empty() ? status.owner() : status.mroute().protocol();
}

}  // namespace

Cells Row::headings() const {
    const auto headings = columns | std::views::keys;
    return {headings.begin(), headings.end()};
}

Cells Row::cells() const {
    const auto cells = columns | std::views::values;
    return {cells.begin(), cells.end()};
}

std::string name_of(int value, std::span<const std::string_view> names) {
    return value >= 1 && std::cmp_less_equal(value, names.size()) ? std::string(names[value - 1])
                                                                  : std::to_string(value);
}

Json text_or_null(const std::string& text) {
    return text.empty() ? Json() : Json(text);
}

Row row_of(const v1::InterfaceStatus& item) {
    const v1::Interface& interface = item.interface();
    return {{
        {"Interface", interface.name()},
        {"Port", carrier_of(item)},
        {">VLAN", interface.has_vlan() ? number(interface.vlan().id()) : ""},
        {"Link", up_or_down(item.link_up())},
        {"Addresses", item.has_bridge_port() ? fmt::format("(in:{})", interface.bridge())
                                             : joined(texts(interface.addresses()))},
        {">MTU", number(item.mtu())},
        {">Thresh", number(interface.ttl_threshold())},
        {">RxPackets", number(item.rx_packets())},
        {">TxPackets", number(item.tx_packets())},
        {">Drops", number(item.drops())},
        {"REUNITE", reunite_of(item)},
        {"Restrictions", restrictions_of(interface)},
    }};
}

Json json_of(const v1::InterfaceStatus& item) {
    const v1::Interface& interface = item.interface();
    return {
        {"name", interface.name()},
        {"owner", item.owner()},
        {"port", text_or_null(item.port())},
        {"parent", text_or_null(interface.vlan().parent())},
        {"vlan", interface.has_vlan() ? Json(interface.vlan().id()) : Json()},
        {"tunnel", tunnel_of(interface)},
        {"bridge", text_or_null(interface.bridge())},
        {"bridge_ports", item.has_bridge() ? Json(texts(item.bridge().ports())) : Json()},
        {"host_name", text_or_null(item.host_name())},
        {"link_up", item.link_up()},
        {"mac", text_or_null(item.mac())},
        {"addresses", texts(interface.addresses())},
        {"mtu", item.mtu()},
        {"ttl_threshold", interface.ttl_threshold()},
        {"boundaries", texts(interface.boundaries())},
        {"group_filter", rules_of(interface)},
        {"rate_limit_bps", interface.rate_limit_bps()},
        {"reunite", interface.reunite()},
        {"reunite_bypassed", item.reunite_bypassed()},
        {"rx_packets", item.rx_packets()},
        {"rx_bytes", item.rx_bytes()},
        {"tx_packets", item.tx_packets()},
        {"tx_bytes", item.tx_bytes()},
        {"drops", item.drops()},
    };
}

Row row_of(const v1::MrouteStatus& item) {
    const v1::Mroute& route = item.mroute();
    Cells outputs;
    for (const v1::Output& output : route.outputs()) {
        const std::uint32_t threshold = output.ttl_threshold();
        outputs.push_back(threshold != 0 ? fmt::format("{}:{}", output.interface(), threshold)
                                         : output.interface());
    }
    return {{
        {"Source", route.source()},
        {"Group", route.group()},
        {"Proto", protocol_of(item) + (item.stale() ? "(stale)" : "")},
        {"Input", input_of(route) + policing_of(item)},
        {"Output", joined(outputs)},
        {">Packets", number(item.packets())},
        {">Bytes", number(item.bytes())},
        {">WrongIf", number(item.wrong_input())},
        {">Uptime", format_uptime(item.uptime_seconds())},
    }};
}

Json json_of(const v1::MrouteStatus& item) {
    const v1::Mroute& route = item.mroute();
    Json outputs = Json::array();
    for (const v1::Output& output : route.outputs()) {
        outputs.push_back(
            {{"interface", output.interface()}, {"ttl_threshold", output.ttl_threshold()}});
    }
    return {
        {"source", route.source()},
        {"group", route.group()},
        {"protocol", protocol_of(item)},
        {"owner", item.owner()},
        {"accept", accept_of(route)},
        {"input", text_or_null(route.input())},
        {"input_mac", text_or_null(route.input_mac())},
        {"others_miss", route.io_set().others_miss()},
        {"policer", policer_of(route)},
        {"outputs", std::move(outputs)},
        {"packets", item.packets()},
        {"bytes", item.bytes()},
        {"wrong_input", item.wrong_input()},
        {"policed", item.policed()},
        {"uptime_seconds", item.uptime_seconds()},
        {"idle_timeout_seconds", route.idle_timeout_seconds()},
        {"idle", item.idle()},
        {"stale", item.stale()},
    };
}

Row row_of(const v1::RpfRouteStatus& item) {
    return {{
        {"Prefix", item.rpf_route().prefix()},
        {"Interface", item.rpf_route().interface()},
        {"Owner", item.connected() ? "(connected)" : item.owner()},
    }};
}

Json json_of(const v1::RpfRouteStatus& item) {
    return {{"prefix", item.rpf_route().prefix()},
            {"interface", item.rpf_route().interface()},
            {"owner", text_or_null(item.owner())},
            {"connected", item.connected()}};
}

Row row_of(const v1::UnicastRouteStatus& item) {
    const v1::UnicastRoute& route = item.unicast_route();
    Cells hops;
    for (const v1::NextHop& hop : route.next_hops()) {
        hops.push_back(hop.gateway().empty()
                           ? hop.interface()
                           : fmt::format("{}:{}", hop.interface(), hop.gateway()));
    }
    return {{
        {"Prefix", route.prefix()},
        {"Action", name_of(route.action(), route_action_names)},
        {"Via", joined(hops)},
        {"Owner", item.owner()},
    }};
}

Json json_of(const v1::UnicastRouteStatus& item) {
    const v1::UnicastRoute& route = item.unicast_route();
    Json hops = Json::array();
    for (const v1::NextHop& hop : route.next_hops()) {
        hops.push_back({{"interface", hop.interface()}, {"gateway", text_or_null(hop.gateway())}});
    }
    return {{"prefix", route.prefix()},
            {"action", name_of(route.action(), route_action_names)},
            {"next_hops", std::move(hops)},
            {"owner", item.owner()}};
}

Row row_of(const v1::NeighborStatus& item) {
    const v1::Neighbor& neighbor = item.neighbor();
    return {{
        {"Interface", neighbor.interface()},
        {"Address", neighbor.address()},
        {"MAC", neighbor.mac()},
        {"Owner", item.owner()},
    }};
}

Json json_of(const v1::NeighborStatus& item) {
    return {{"interface", item.neighbor().interface()},
            {"address", item.neighbor().address()},
            {"mac", item.neighbor().mac()},
            {"owner", item.owner()}};
}

Row row_of(const v1::MftEntryStatus& item) {
    const v1::MftEntry& entry = item.mft_entry();
    const v1::MftGateway& gateway = entry.gateway();
    Cells receivers;
    for (const v1::MftReceiver& each : entry.receivers()) {
        receivers.push_back(each.endpoint() + (each.source().empty() ? "" : "@") + each.source());
    }
    return {{
        {"Root", entry.root()},
        {"Destination", entry.destination()},
        {"Owner", item.owner() + (item.stale() ? "(stale)" : "")},
        {"Input", entry.input()},
        {">Packets", number(item.packets())},
        {">Bytes", number(item.bytes())},
        {">WrongIf", number(item.wrong_input())},
        {">Fragments", number(item.fragments())},
        {">Uptime", format_uptime(item.uptime_seconds())},
        {"Gateway", entry.has_gateway()
                        ? fmt::format("{}({})", gateway.group(), joined(texts(gateway.outputs())))
                        : ""},
        {"Receivers", joined(receivers)},
    }};
}

Json json_of(const v1::MftEntryStatus& item) {
    const v1::MftEntry& entry = item.mft_entry();
    Json receivers = Json::array();
    for (const v1::MftReceiver& each : entry.receivers()) {
        receivers.push_back(
            {{"endpoint", each.endpoint()}, {"source", text_or_null(each.source())}});
    }
    Json gateway;
    if (entry.has_gateway()) {
        gateway = {{"group", entry.gateway().group()},
                   {"outputs", texts(entry.gateway().outputs())}};
    }
    return {
        {"root", entry.root()},
        {"destination", entry.destination()},
        {"owner", item.owner()},
        {"input", text_or_null(entry.input())},
        {"receivers", std::move(receivers)},
        {"gateway", std::move(gateway)},
        {"packets", item.packets()},
        {"bytes", item.bytes()},
        {"wrong_input", item.wrong_input()},
        {"fragments", item.fragments()},
        {"uptime_seconds", item.uptime_seconds()},
        {"stale", item.stale()},
    };
}

Row row_of(const v1::DropCounter& item) {
    return {{
        {"Interface", item.interface()},
        {"Reason", item.reason().name()},
        {">Packets", number(item.packets())},
        {"Meaning", item.reason().description()},
    }};
}

Json json_of(const v1::DropCounter& item) {
    return {{"interface", text_or_null(item.interface())},
            {"reason", item.reason().name()},
            {"packets", item.packets()},
            {"description", item.reason().description()}};
}

Row row_of(const v1::PortStatus& item) {
    return {{
        {"Port", item.name()},
        {"Device", item.device()},
        {"Driver", item.driver()},
        {"Link", up_or_down(item.link_up())},
        {">Mbit/s", item.speed_mbps() != 0 ? number(item.speed_mbps()) : ""},
        {">MTU", number(item.mtu())},
        {">Queues", fmt::format("{}/{}", item.rx_queues(), item.tx_queues())},
        {"Shares", yes_or_no(item.shares_payload())},
        {">RxMissed", number(item.rx_missed())},
        {">RxErrors", number(item.rx_errors())},
        {">TxErrors", number(item.tx_errors())},
    }};
}

Json json_of(const v1::PortStatus& item) {
    return {
        {"name", item.name()},
        {"device", item.device()},
        {"driver", item.driver()},
        {"link_up", item.link_up()},
        {"speed_mbps", item.speed_mbps() != 0 ? Json(item.speed_mbps()) : Json()},
        {"mtu", item.mtu()},
        {"rx_queues", item.rx_queues()},
        {"tx_queues", item.tx_queues()},
        {"shares_payload", item.shares_payload()},
        {"rx_missed", item.rx_missed()},
        {"rx_errors", item.rx_errors()},
        {"tx_errors", item.tx_errors()},
    };
}

Row row_of(const v1::WorkerStatus& item) {
    return {{
        {"CPU", item.has_cpu() ? number(item.cpu()) : "any"},
        {"Idle", item.sleeps() ? "sleep" : "poll"},
        {">RxPackets", number(item.rx_packets())},
        {">Held", number(item.held_packets())},
    }};
}

Json json_of(const v1::WorkerStatus& item) {
    return {{"cpu", item.has_cpu() ? Json(item.cpu()) : Json()},
            {"sleeps", item.sleeps()},
            {"rx_packets", item.rx_packets()},
            {"held_packets", item.held_packets()}};
}

Row row_of(const v1::OwnerStatus& item) {
    return {{
        {"Owner", item.name()},
        {">ElectionId", number(item.election_id())},
        {">Entries", number(item.entries())},
        {"Replacing", yes_or_no(item.replacing())},
    }};
}

Json json_of(const v1::OwnerStatus& item) {
    return {{"name", item.name()},
            {"election_id", item.election_id()},
            {"entries", item.entries()},
            {"replacing", item.replacing()}};
}

Row row_of(const v1::Usage& item) {
    return {{
        {"Table", item.name()},
        {">Used", number(item.used())},
        {">Capacity", number(item.capacity())},
    }};
}

Json json_of(const v1::Usage& item) {
    return {{"name", item.name()}, {"used", item.used()}, {"capacity", item.capacity()}};
}

}  // namespace ramify
