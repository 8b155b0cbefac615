#include "cli/bridge_commands.hpp"

#include "cli/arguments.hpp"

namespace ramify::grammar {
namespace {

/// As in the file: seconds, or a time with its unit.
Result<std::chrono::seconds> parse_ageing_time(std::string_view text) {
    using std::chrono::seconds;
    const auto time = TRY(parse_duration(text, seconds(1), seconds(limits::ageing_seconds)));
    return std::chrono::ceil<seconds>(time);
}

Result<Update> put_bridge(Interface interface, const Arguments& arguments) {
    auto* bridge = std::get_if<BridgeLink>(&interface.link);
    if (bridge == nullptr) {
        return invalid("{} is not a bridge; use interface set", quote(interface.name));
    }
    TRY(read_switch(arguments, "--stp", "--no-stp", bridge->stp));
    TRY(read(arguments, "--ageing-time", bridge->ageing_time, parse_ageing_time));
    TRY(read(arguments, "--max-addresses", bridge->max_addresses,
             number(1U, limits::learned_addresses)));
    if (arguments["--single-segment"] == "") {
        bridge->single_segment.reset();
    } else {
        TRY(read(arguments, "--single-segment", bridge->single_segment, MacBlock::parse));
    }
    TRY(read_routed_settings(arguments, interface));
    return Update{Operation::put, std::move(interface)};
}

Result<Update> add_bridge(const Arguments& arguments, const InterfaceLookup& /*lookup*/) {
    BridgeLink bridge;
    TRY(read(arguments, "--mac", bridge.mac, MacAddress::parse));
    return put_bridge({TRY(parse_name(arguments.word("NAME"))), bridge}, arguments);
}

Result<Update> set_bridge(const Arguments& arguments, const InterfaceLookup& lookup) {
    const std::string name = TRY(parse_name(arguments.word("NAME")));
    return put_bridge(TRY(lookup(name)), arguments);
}

Result<Update> delete_bridge(const Arguments& arguments, const InterfaceLookup& lookup) {
    const std::string name = TRY(parse_name(arguments.word("NAME")));
    if (!std::holds_alternative<BridgeLink>(TRY(lookup(name)).link)) {
        return invalid("{} is not a bridge; use interface del", quote(name));
    }
    return Update{Operation::erase, Interface{.name = name}};
}

template <Operation operation>
Result<Update> change_member(const Arguments& arguments, const InterfaceLookup& /*lookup*/) {
    BridgeMemberKey key{TRY(parse_name(arguments.word("PORT")))};
    key.group = TRY(BridgeGroup::parse(arguments.word("GROUP")));
    TRY(read(arguments, "--protocol", key.protocol, parse_name));
    return Update{operation, BridgeMember{std::move(key)}};
}

template <Operation operation>
Result<Update> change_address(const Arguments& arguments, const InterfaceLookup& /*lookup*/) {
    BridgeAddress address{{TRY(parse_name(arguments.word("BRIDGE")))}};
    address.key.mac = TRY(MacAddress::parse(arguments.word("MAC")));
    if (operation == Operation::put) {
        address.interface = TRY(parse_name(arguments.word("PORT")));
    }
    return Update{operation, std::move(address)};
}

template <Operation operation>
Result<Update> change_state(const Arguments& arguments, const InterfaceLookup& /*lookup*/) {
    BridgePort port{TRY(parse_name(arguments.word("PORT")))};
    if (operation == Operation::put) {
        port.state = TRY(parse_keyword<PortState>(arguments.word("STATE"), port_state_names));
    }
    return Update{operation, std::move(port)};
}

Result<Update> add_control(const Arguments& arguments, const InterfaceLookup& /*lookup*/) {
    BridgeControl control{
        .bridge = TRY(parse_name(arguments.word("BRIDGE"))),
        .snooping = arguments["--snooping"].has_value(),
        .group_reports = arguments["--group-reports"].has_value(),
        .flood_groups = arguments["--flood-groups"].has_value(),
    };
    TRY(read(arguments, "--unknown-groups", control.unknown_groups, [](std::string_view word) {
        return parse_keyword<UnknownGroups>(word, unknown_groups_names);
    }));
    TRY(read(arguments, "--ageing-time", control.ageing_time, parse_ageing_time));
    return Update{Operation::put, std::move(control)};
}

Result<Update> delete_control(const Arguments& arguments, const InterfaceLookup& /*lookup*/) {
    return Update{Operation::erase, BridgeControl{TRY(parse_name(arguments.word("BRIDGE")))}};
}

constexpr auto bridge_parameters = std::to_array<Parameter>({
    {"NAME", "", "the bridge's name"},
    {"--stp", "", "block ports until the spanning tree decides, as by default"},
    {"--no-stp", "", "forward at once, and pass BPDUs on"},
    {"--ageing-time", "TIME", "how long a silent station is remembered, if not 5m"},
    {"--max-addresses", "N", "how many stations it learns, if not 16384"},
    {"--single-segment", "MAC/LEN", "Ethernet groups that are never forwarded; '' for none"},
    {"--addresses", "A/LEN,A/LEN", "the router's addresses on it"},
    {"--mtu", "BYTES", "the largest routed packet that leaves whole; 0 for 1500"},
    {"--ttl-threshold", "N", "routed packets leave only if they came with a higher TTL"},
    {"--boundaries", "GROUPS,GROUPS", "group prefixes that are not routed in or out"},
    {"--group-filter", "RULE,RULE", "allow:GROUPS or deny:GROUPS; the first match decides"},
    {"--rate-limit", "RATE", "the most routed multicast that leaves, like 100M; 0 for no limit"},
    {"--reunite", "", "hand REUNITE's messages to the control plane"},
    {"--no-reunite", "", "forward them like other packets"},
    {"--mac", "MAC", "its own Ethernet address"},
});

constexpr auto member_parameters = std::to_array<Parameter>({
    {"PORT", "", "the bridge's port that the member is behind"},
    {"GROUP", "", "an IPv4 group, an Ethernet group, or '*' for a router's port"},
    {"--protocol", "NAME", "what learned it, if it is not entered by hand"},
});

constexpr auto address_parameters = std::to_array<Parameter>({
    {"BRIDGE", "", "the bridge"},
    {"MAC", "", "the station's Ethernet address"},
    {"PORT", "", "the port that it is behind"},
});

constexpr auto state_parameters = std::to_array<Parameter>({
    {"PORT", "", "a bridge's port"},
    {"STATE", "", "blocking, learning or forwarding"},
});

constexpr auto control_parameters = std::to_array<Parameter>({
    {"BRIDGE", "", "the bridge"},
    {"--unknown-groups", "POLICY", "where a group with no member goes: flood, routers or discard"},
    {"--flood-groups", "", "flood every group, members or not"},
    {"--ageing-time", "TIME", "forget stations this soon"},
    {"--snooping", "", "hand IGMP and routers' hellos to the control plane"},
    {"--group-reports", "", "hand it the frames that come from a group address"},
});

constexpr auto bridge_commands = std::to_array<Command>({
    {"bridge", "add", "Add or replace a bridge; interface add --bridge gives it ports",
     bridge_parameters, add_bridge},
    {"bridge", "set", "Change some settings of a bridge",
     std::span(bridge_parameters).first(bridge_parameters.size() - 1), set_bridge},
    {"bridge", "del", "Delete a bridge", std::span(bridge_parameters).first(1), delete_bridge},
    {"bridge-member", "add", "Have a bridge send a group to a port", member_parameters,
     change_member<Operation::put>},
    {"bridge-member", "del", "Undo that", member_parameters, change_member<Operation::erase>},
    {"bridge-address", "add", "Tie a station to a bridge's port", address_parameters,
     change_address<Operation::put>},
    {"bridge-address", "del", "Undo that", std::span(address_parameters).first(2),
     change_address<Operation::erase>},
    {"bridge-port", "set", "Set a port's state, in place of the spanning tree", state_parameters,
     change_state<Operation::put>},
    {"bridge-port", "del", "Undo that", std::span(state_parameters).first(1),
     change_state<Operation::erase>},
    {"bridge-control", "add", "Steer a bridge, in place of a control plane", control_parameters,
     add_control},
    {"bridge-control", "del", "Undo that", std::span(control_parameters).first(1), delete_control},
});

}  // namespace
}  // namespace ramify::grammar

namespace ramify {

std::span<const Command> bridge_write_commands() {
    return grammar::bridge_commands;
}

}  // namespace ramify
