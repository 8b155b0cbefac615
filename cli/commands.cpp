#include "cli/commands.hpp"

#include "cli/arguments.hpp"
#include "cli/bridge_commands.hpp"

namespace ramify::grammar {
namespace {

Result<MrouteKey> read_route_key(const Arguments& arguments) {
    return MrouteKey{TRY(within("source", MrouteKey::parse_source(arguments.word("SOURCE")))),
                     TRY(within("group", parse_groups(arguments.word("GROUP"))))};
}

Result<Update> add_mroute(const Arguments& arguments, const InterfaceLookup& /*lookup*/) {
    Mroute route{.key = TRY(read_route_key(arguments))};
    const std::array ways{arguments["--in"].has_value(), arguments["--rpf"].has_value(),
                          arguments["--io-set"].has_value()};
    if (std::ranges::count(ways, true) != 1) {
        return invalid("say where packets must arrive, with one of --in IF, --rpf and --io-set");
    }
    route.accept = static_cast<Accept>(std::ranges::find(ways, true) - ways.begin());
    TRY(read(arguments, "--in", route.input, parse_name));
    TRY(read(arguments, "--in-mac", route.input_mac, MacAddress::parse));
    TRY(read(arguments, "--out", route.outputs, list_of(Output::parse)));
    TRY(read(arguments, "--protocol", route.protocol, parse_name));
    TRY(read(arguments, "--idle-timeout", route.idle_timeout, number(0U, limits::idle_seconds)));
    route.others_miss = arguments["--others-miss"].has_value();
    if (route.others_miss && route.accept != Accept::io_set) {
        // No message could carry it to the data plane's own check.
        return invalid("--others-miss: only an io-set route has it; use --io-set, or leave it out");
    }
    if (arguments["--police"]) {
        Policer& policer = route.policer.emplace();
        TRY(read(arguments, "--police", policer.rate_bps, parse_bit_rate));
        TRY(read(arguments, "--burst", policer.burst_bytes, number(0U, limits::max_burst_bytes)));
    } else if (arguments["--burst"]) {
        return invalid("--burst: only a policer has a burst; add --police RATE, or leave it out");
    }
    return Update{Operation::put, std::move(route)};
}

Result<Update> delete_mroute(const Arguments& arguments, const InterfaceLookup& /*lookup*/) {
    return Update{Operation::erase, Mroute{.key = TRY(read_route_key(arguments))}};
}

Result<Update> put_with_settings(Interface interface, const Arguments& arguments) {
    TRY(read_routed_settings(arguments, interface));
    if (auto* tunnel = std::get_if<TunnelLink>(&interface.link)) {
        TRY(read(arguments, "--tunnel-ttl", tunnel->ttl, number<std::uint8_t>(1, 255)));
    } else if (arguments["--tunnel-ttl"]) {
        return invalid("--tunnel-ttl: {} is not a tunnel; leave it out", quote(interface.name));
    }
    return Update{Operation::put, std::move(interface)};
}

Result<TunnelLink> read_tunnel(const Arguments& arguments) {
    TunnelLink tunnel;
    TRY(read(arguments, "--tunnel", tunnel.kind, [](std::string_view word) {
        return parse_keyword<TunnelKind>(word, tunnel_kind_names);
    }));
    TRY(read(arguments, "--local", tunnel.local, Address::parse));
    TRY(read(arguments, "--remote", tunnel.remote, Address::parse));
    TRY(read(arguments, "--key", tunnel.key, number(0U, 0xffff'ffffU)));
    return tunnel;
}

Result<Interface::Link> read_link(const Arguments& arguments) {
    const auto given = [&](std::initializer_list<std::string_view> options) {
        return std::ranges::count_if(options,
                                     [&](auto name) { return arguments[name].has_value(); });
    };
    const auto of_port = given({"--port"});
    const auto of_vlan = given({"--parent", "--vlan"});
    const auto of_tunnel = given({"--tunnel", "--local", "--remote"});
    if (of_tunnel == 3 && of_port + of_vlan == 0) {
        return TRY(read_tunnel(arguments));
    }
    if (of_tunnel != 0 || arguments["--key"] || (of_port != 0 ? of_vlan != 0 : of_vlan != 2)) {
        return invalid(
            "say what carries it, with either --parent IF --vlan ID, --port PORT, or --tunnel KIND "
            "--local ADDRESS --remote ADDRESS");
    }
    if (of_port != 0) {
        return PortLink{TRY(within("--port", parse_name(arguments.word("--port"))))};
    }
    VlanLink vlan;
    TRY(read(arguments, "--parent", vlan.parent, parse_name));
    TRY(read(arguments, "--vlan", vlan.id, number<std::uint16_t>(1, limits::max_vlan)));
    return vlan;
}

Result<Update> add_interface(const Arguments& arguments, const InterfaceLookup& /*lookup*/) {
    Interface interface{.name = TRY(parse_name(arguments.word("NAME")))};
    interface.link = TRY(read_link(arguments));
    TRY(read(arguments, "--bridge", interface.bridge, parse_name));
    return put_with_settings(std::move(interface), arguments);
}

Result<Update> set_interface(const Arguments& arguments, const InterfaceLookup& lookup) {
    const std::string name = TRY(parse_name(arguments.word("NAME")));
    return put_with_settings(TRY(lookup(name)), arguments);
}

Result<Update> delete_interface(const Arguments& arguments, const InterfaceLookup& /*lookup*/) {
    return Update{Operation::erase, Interface{.name = TRY(parse_name(arguments.word("NAME")))}};
}

Result<Update> add_rpf_route(const Arguments& arguments, const InterfaceLookup& /*lookup*/) {
    const Prefix prefix = TRY(Prefix::parse(arguments.word("PREFIX")));
    return Update{Operation::put, RpfRoute{prefix, TRY(parse_name(arguments.word("INTERFACE")))}};
}

Result<Update> delete_rpf_route(const Arguments& arguments, const InterfaceLookup& /*lookup*/) {
    return Update{Operation::erase, RpfRoute{TRY(Prefix::parse(arguments.word("PREFIX")))}};
}

Result<NeighborKey> read_neighbor_key(const Arguments& arguments) {
    const Address address = TRY(Address::parse(arguments.word("ADDRESS")));
    return NeighborKey{TRY(parse_name(arguments.word("INTERFACE"))), address};
}

Result<Update> add_route(const Arguments& arguments, const InterfaceLookup& /*lookup*/) {
    UnicastRoute route{TRY(Prefix::parse(arguments.word("PREFIX")))};
    const std::array ways{arguments["--via"].has_value(), arguments["--host"].has_value(),
                          arguments["--discard"].has_value()};
    if (std::ranges::count(ways, true) != 1) {
        return invalid(
            "say what becomes of packets, with one of --via IF:GATEWAY, --host and --discard");
    }
    route.action = static_cast<RouteAction>(std::ranges::find(ways, true) - ways.begin());
    TRY(read(arguments, "--via", route.next_hops, list_of(NextHop::parse)));
    return Update{Operation::put, std::move(route)};
}

Result<Update> delete_route(const Arguments& arguments, const InterfaceLookup& /*lookup*/) {
    return Update{Operation::erase, UnicastRoute{TRY(Prefix::parse(arguments.word("PREFIX")))}};
}

Result<Update> add_neighbor(const Arguments& arguments, const InterfaceLookup& /*lookup*/) {
    const MacAddress mac = TRY(MacAddress::parse(arguments.word("MAC")));
    return Update{Operation::put, Neighbor{TRY(read_neighbor_key(arguments)), mac}};
}

Result<Update> delete_neighbor(const Arguments& arguments, const InterfaceLookup& /*lookup*/) {
    return Update{Operation::erase, Neighbor{TRY(read_neighbor_key(arguments))}};
}

Result<MftKey> read_mft_key(const Arguments& arguments) {
    return MftKey{TRY(within("root", Endpoint::parse(arguments.word("ROOT")))),
                  TRY(within("destination", Endpoint::parse(arguments.word("DESTINATION"))))};
}

Result<Update> add_mft_entry(const Arguments& arguments, const InterfaceLookup& /*lookup*/) {
    MftEntry entry{TRY(read_mft_key(arguments))};
    TRY(read(arguments, "--in", entry.input, parse_name));
    TRY(read(arguments, "--receivers", entry.receivers, list_of(MftReceiver::parse)));
    if (arguments["--gateway"]) {
        MftGateway& gateway = entry.gateway.emplace();
        TRY(read(arguments, "--gateway", gateway.group, Endpoint::parse));
        TRY(read(arguments, "--out", gateway.outputs, list_of(parse_name)));
    } else if (arguments["--out"]) {
        return invalid(
            "--out: only a gateway has outputs; add --gateway GROUP:PORT, or leave it out");
    }
    return Update{Operation::put, std::move(entry)};
}

Result<Update> delete_mft_entry(const Arguments& arguments, const InterfaceLookup& /*lookup*/) {
    return Update{Operation::erase, MftEntry{TRY(read_mft_key(arguments))}};
}

constexpr auto mroute_parameters = std::to_array<Parameter>({
    {"SOURCE", "", "a sender's address, or '*' for any"},
    {"GROUP", "", "a group or, for any source, a group prefix"},
    {"--in", "IF", "accept packets from this interface"},
    {"--in-mac", "MAC", "and only from this station on it"},
    {"--rpf", "", "accept them from where the RPF table has their source"},
    {"--io-set", "", "accept them from any output, and send to the others"},
    {"--others-miss", "", "and treat those from elsewhere as if they had no route"},
    {"--out", "IF,IF", "the outputs; IF:N sets a TTL threshold. With none, it drops"},
    {"--police", "RATE", "drop what it accepts above this rate, like 2M"},
    {"--burst", "BYTES", "how much may come at once, if not 50 ms at that rate"},
    {"--protocol", "NAME", "what to show under Proto"},
    {"--idle-timeout", "SECONDS", "tell subscribers when it has been idle for this long"},
});

constexpr auto interface_parameters = std::to_array<Parameter>({
    {"NAME", "", "the interface's name"},
    {"--addresses", "A/LEN,A/LEN", "the router's addresses on it"},
    {"--mtu", "BYTES", "the largest packet that leaves whole; 0 for the port's"},
    {"--ttl-threshold", "N", "packets leave only if they came with a higher TTL"},
    {"--boundaries", "GROUPS,GROUPS", "group prefixes that do not cross it"},
    {"--group-filter", "RULE,RULE", "allow:GROUPS or deny:GROUPS; the first match decides"},
    {"--rate-limit", "RATE", "the most that leaves, like 100M; 0 for no limit"},
    {"--reunite", "", "hand REUNITE's messages to the control plane"},
    {"--no-reunite", "", "forward them like other packets"},
    {"--tunnel-ttl", "N", "the TTL of a tunnel's outer header, if not 64"},
    {"--parent", "IF", "the interface that the VLAN runs over"},
    {"--vlan", "ID", "the VLAN id"},
    {"--port", "PORT", "for a port's untagged traffic: the port"},
    {"--tunnel", "KIND", "for a tunnel: ipip, gre or source-route"},
    {"--local", "ADDRESS", "the tunnel's end at this router"},
    {"--remote", "ADDRESS", "its far end"},
    {"--key", "N", "a GRE tunnel's key"},
    {"--bridge", "BRIDGE", "make the port or VLAN a port of this bridge"},
});
constexpr std::size_t link_parameters = 8;

constexpr auto rpf_parameters = std::to_array<Parameter>({
    {"PREFIX", "", "the sources, like 198.51.100.0/24"},
    {"INTERFACE", "", "the interface that leads back to them"},
});

constexpr auto route_parameters = std::to_array<Parameter>({
    {"PREFIX", "", "the destinations, like 198.51.100.0/24"},
    {"--via", "IF:GATEWAY,IF", "the next hops; with no gateway, the destination is on the link"},
    {"--host", "", "hand the packets to Linux"},
    {"--discard", "", "drop them"},
});

constexpr auto neighbor_parameters = std::to_array<Parameter>({
    {"INTERFACE", "", "the interface that it is on"},
    {"ADDRESS", "", "its IP address"},
    {"MAC", "", "its Ethernet address"},
});

constexpr auto mft_parameters = std::to_array<Parameter>({
    {"ROOT", "", "the address and port that packets come from, like 192.0.2.1:5000"},
    {"DESTINATION", "", "the address and port that they go to"},
    {"--in", "IF", "accept them from this interface only"},
    {"--receivers", "A:PORT,A:PORT", "who gets a copy; A:PORT@SOURCE adds the root option"},
    {"--gateway", "GROUP:PORT", "also deliver them as local IP multicast"},
    {"--out", "IF,IF", "the gateway's outputs"},
});

constexpr auto table_commands = std::to_array<Command>({
    {"mroute", "add", "Add or replace a multicast route", mroute_parameters, add_mroute},
    {"mroute", "del", "Delete a multicast route", std::span(mroute_parameters).first(2),
     delete_mroute},
    {"interface", "add", "Add or replace an interface", interface_parameters, add_interface},
    {"interface", "set", "Change some settings of an interface",
     std::span(interface_parameters).first(interface_parameters.size() - link_parameters),
     set_interface},
    {"interface", "del", "Delete an interface", std::span(interface_parameters).first(1),
     delete_interface},
    {"rpf", "add", "Add or replace a route back to sources", rpf_parameters, add_rpf_route},
    {"rpf", "del", "Delete a route back to sources", std::span(rpf_parameters).first(1),
     delete_rpf_route},
    {"route", "add", "Add or replace a unicast route", route_parameters, add_route},
    {"route", "del", "Delete a unicast route", std::span(route_parameters).first(1), delete_route},
    {"neighbor", "add", "Add or replace a neighbour", neighbor_parameters, add_neighbor},
    {"neighbor", "del", "Delete a neighbour", std::span(neighbor_parameters).first(2),
     delete_neighbor},
    {"mft", "add", "Add or replace a REUNITE forwarding entry", mft_parameters, add_mft_entry},
    {"mft", "del", "Delete a REUNITE forwarding entry", std::span(mft_parameters).first(2),
     delete_mft_entry},
});

}  // namespace
}  // namespace ramify::grammar

namespace ramify {

std::span<const Command> write_commands() {
    static const std::vector<Command> all = [] {
        std::vector commands(grammar::table_commands.begin(), grammar::table_commands.end());
        std::ranges::copy(bridge_write_commands(), std::back_inserter(commands));
        return commands;
    }();
    return all;
}

}  // namespace ramify
