#include "dataplane/pipeline/explain_bridge.hpp"

#include "dataplane/pipeline/bridge_rules.hpp"

namespace ramify {
namespace {

std::string_view name_of_state(PortState state) {
    return port_state_names[std::to_underlying(state)];
}

/// Why a group goes to a port that it does go to.
std::string describe_interest(const Tables& tables, const BridgeState& bridge,
                              const std::string& port, Group group) {
    if (group.is_link_local()) {
        return fmt::format("{} is always flooded", link_local_groups);
    }
    for (const BridgeGroup& of : {BridgeGroup{group}, BridgeGroup{group.mac()}, BridgeGroup{}}) {
        const auto first = tables.bridges.members().lower_bound({port, of});
        if (first != tables.bridges.members().end() && first->first.interface == port &&
            first->first.group == of) {
            const std::string& protocol = first->first.protocol;
            return fmt::format(
                "{}, {}",
                of.is_all() ? "it is a router's port" : fmt::format("it has a member of {}", of),
                protocol.empty() ? "entered by hand" : "by " + protocol);
        }
    }
    return bridge.control.flood_groups ? "the bridge floods all groups for now"
                                       : "the group has no member, and is flooded";
}

}  // namespace

BridgeExplanation explain_bridging(const Tables& tables, InterfaceId input, Group group,
                                   std::size_t length) {
    const BridgeTable& bridges = tables.bridges;
    const BridgeState& bridge = *bridges.of(input);
    const std::string& input_name = tables.interfaces.at(input).entry.name;
    const std::string& name = tables.interfaces.at(bridge.id).entry.name;
    if (input != bridge.id && (bridge.forwarding & only(bridges.number_of(input))) == 0) {
        const BridgeTable::PortRecord& port = bridges.ports().at(input_name);
        return {DropReason::port_blocked,
                fmt::format("{} is {}{}", input_name, name_of_state(bridges.state_of(port)),
                            port.written ? "" : ", until ramify-control's spanning tree decides")};
    }
    const WireMac mac = wire_mac(group.mac());
    if (const Verdict verdict = check_bridged_group(bridge, mac)) {
        return {verdict, fmt::format("{} is a single-segment address in {}", group.mac(), name)};
    }
    const PortSet wanted =
        group.is_link_local() ? every_port : bridges.ports_for(bridge, mac, group);
    BridgeExplanation result;
    for (const auto& [port_name, port] : bridges.records().at(name).ports) {
        if (port->place.id == input) {
            continue;
        }
        const InterfaceState& output = *tables.interfaces.by_id(port->place.id);
        const auto refuse = [&, &each = port_name](DropReason reason, std::string detail) {
            result.ports.push_back({each, reason, 0, std::move(detail)});
        };
        if ((wanted & only(port->number)) == 0) {
            refuse(DropReason::no_ports, "it has no member and no router");
        } else if ((bridge.forwarding & only(port->number)) == 0) {
            refuse(DropReason::port_blocked,
                   fmt::format("it is {}", name_of_state(bridges.state_of(*port))));
        } else if (!output.port->link().up) {
            refuse(DropReason::link_down,
                   fmt::format("the link of {} is down", output.port->info().device));
        } else if (!fits_port(output, ethernet::header_size + length, Tag::none)) {
            refuse(DropReason::mtu_exceeded,
                   fmt::format("{} bytes are above its MTU of {}, and a bridge does not fragment",
                               length, mtu_of(tables, output)));
        } else {
            result.ports.push_back(
                {port_name, {}, 1, describe_interest(tables, bridge, port_name, group)});
        }
    }
    return result;
}

}  // namespace ramify
