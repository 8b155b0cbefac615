#include "common/config.hpp"

#include <algorithm>
#include <filesystem>
#include <map>
#include <set>

#include "common/bridge_config_reader.hpp"
#include "common/bridge_keys.hpp"
#include "common/config_section.hpp"
#include "common/control_config_reader.hpp"
#include "common/dataplane_config_reader.hpp"
#include "common/limits.hpp"
#include "common/network_config_reader.hpp"
#include "common/ospf_keys.hpp"
#include "common/text_file.hpp"
#include "common/wire.hpp"

namespace ramify {
namespace {

using Words = std::string_view;

constexpr std::array<Words, 2> replication_names{"auto", "copy"};
constexpr std::array<Words, 3> accept_names{"input", "rpf", "io-set"};
constexpr std::array<Words, 7> port_keys{"device",         "device_args",    "mac",        "queues",
                                         "rx_descriptors", "tx_descriptors", "replication"};

constexpr std::array<Words, 4> tunnel_keys{"local", "remote", "key", "tunnel_ttl"};

enum class Carrier : std::uint8_t { port, vlan, tunnel };

Carrier carrier_of(const ConfigSection& interface) {
    const auto has = [&](Words key) { return interface.has(key); };
    if (has("tunnel")) {
        return Carrier::tunnel;
    }
    if (has("parent") || has("vlan")) {
        return Carrier::vlan;
    }
    return !has("device") && std::ranges::any_of(tunnel_keys, has) ? Carrier::tunnel
                                                                   : Carrier::port;
}

Result<std::string> any_text(std::string_view text) {
    return std::string(text);
}

Result<std::string> parse_name(std::string_view text) {
    TRY(validate_name(text, limits::name_length));
    return std::string(text);
}

/// Builds a Config section by section, and checks each entry against those before it.
class ConfigReader {
public:
    Config read(ConfigSection file, const std::filesystem::path& folder) && {
        read_network(
            file, folder,
            std::array{ListenerKey{"dataplane", dataplane_api_port, &config_.dataplane_listeners},
                       ListenerKey{"control", control_api_port, &config_.control_listeners}});
        if (auto section = file.table("dataplane")) {
            config_.dataplane = read_dataplane(*std::move(section));
        }
        config_.control = read_control(file);
        config_.control.max_flows = config_.dataplane.max_flows;
        std::vector<ConfigSection> interfaces = file.tables("interface");
        if (interfaces.empty() && !file.has("interface")) {
            file.report("", "there is no interface; add an [[interface]] with a name and a device");
        }
        read_bridges(file.tables("bridge"), interfaces);
        // Ports come first, so that a VLAN may stand above its parent.
        for (const Carrier carrier : {Carrier::port, Carrier::vlan, Carrier::tunnel}) {
            for (ConfigSection& section : interfaces) {
                if (carrier_of(section) == carrier) {
                    read_interface(section, carrier);
                }
            }
        }
        for (ConfigSection& section : file.tables("mroute")) {
            read_mroute(section);
        }
        for (ConfigSection& section : file.tables("rpf")) {
            read_rpf_route(section);
        }
        for (ConfigSection& section : file.tables("route")) {
            read_unicast_route(section);
        }
        for (ConfigSection& section : file.tables("neighbor")) {
            read_neighbor(section);
        }
        for (ConfigSection& section : file.tables("mft")) {
            read_mft_entry(section);
        }
        file.finish();
        return std::move(config_);
    }

private:
    /// A bridge needs no table of its own: a port that names it is enough.
    void read_bridges(std::vector<ConfigSection> tables, std::span<ConfigSection> interfaces) {
        for (ConfigSection& section : tables) {
            Interface bridge = read_name(section, R"("br0")");
            InterfaceSettings& settings = read_routed_keys(section, bridge);
            settings.bridge = read_bridge_settings(section);
            bridge.link = read_bridge_link(section, settings.bridge);
            bridge_ports_[bridge.name] = 0;
            add(section, std::move(bridge), limits::bridges, "bridges");
        }
        for (ConfigSection& section : interfaces) {
            const auto name = section.value("bridge", parse_name);
            if (!name) {
                continue;
            }
            const auto [ports, is_new] = bridge_ports_.try_emplace(*name, 0);
            if (is_new) {
                interface_names_.insert(*name);
                config_.control.interfaces[*name] = config_.control.defaults;
                keep(section, Interface{*name, BridgeLink{}}, limits::bridges, "bridges");
            }
            if (++ports->second == limits::bridge_ports + 1) {
                section.report("bridge", fmt::format("bridge: {} has room for {} ports only",
                                                     quote(*name), limits::bridge_ports));
            }
        }
        for (const auto& [name, ports] : bridge_ports_) {
            if (const auto place = places_.find(name); ports == 0 && place != places_.end()) {
                config_.warnings.push_back(
                    fmt::format("{0}: bridge {1} has no port; add bridge = {1} to an [[interface]]",
                                place->second, quote(name)));
            }
        }
    }

    Interface read_name(ConfigSection& section, Words example) {
        Interface interface;
        section.require("name", example);
        if (auto name = section.value("name", parse_name)) {
            interface.name = *std::move(name);
            section.set_title(describe(interface.name));
            interface_names_.insert(interface.name);
        }
        assign(interface.mtu, section.number("mtu", limits::min_mtu, limits::max_mtu));
        return interface;
    }

    void read_interface(ConfigSection& section, Carrier carrier) {
        Interface interface = read_name(section, R"("lan1")");
        if (!interface.name.empty() && bridge_ports_.contains(interface.name)) {
            section.report("name", "a bridge has this name; give the bridge or this one another");
        }
        std::vector<Entry> attendants;
        if (section.has("bridge")) {
            InterfaceSettings& settings = config_.control.interfaces[interface.name];
            settings.bridge_port = read_bridge_port_settings(section);
            attendants = read_bridge_port(section, settings.bridge_port, interface);
            bridge_of_[interface.name] = interface.bridge;
        } else {
            read_routed_keys(section, interface);
            forbid_bridge_port_keys(section);
        }
        if (carrier == Carrier::tunnel) {
            interface.link = read_tunnel(section, interface);
        } else if (carrier == Carrier::vlan) {
            interface.link = read_vlan(section, interface);
        } else {
            read_port(section, interface);
            interface.link = PortLink{interface.name};
        }
        if (carrier != Carrier::tunnel) {
            for (const Words key : tunnel_keys) {
                section.forbid(key,
                               "only a tunnel has this key; give the tunnel its own [[interface]]");
            }
        }
        add(section, std::move(interface), limits::interfaces - bridge_ports_.size(), "interfaces");
        for (Entry& entry : attendants) {
            if (std::holds_alternative<BridgeMember>(entry)) {
                keep(section, std::move(entry), limits::bridge_members, "members");
            } else {
                keep(section, std::move(entry), limits::static_addresses, "static addresses");
            }
        }
    }

    InterfaceSettings& read_routed_keys(ConfigSection& section, Interface& interface) {
        interface.addresses = section.list("addresses", InterfaceAddress::parse);
        assign(interface.ttl_threshold, section.number("ttl_threshold", 0U, 255U));
        interface.boundaries = section.list("boundaries", parse_groups);
        interface.group_filter = section.list("group_filter", GroupRule::parse);
        assign(interface.rate_limit_bps, section.bit_rate("rate_limit"));
        InterfaceSettings settings = read_interface_settings(section, config_.control);
        if (interface.name.starts_with(central_tunnel_prefix)) {
            config_.warnings.push_back(fmt::format(
                "{}: a name that starts with {} is for a gateway's tunnel, which is always "
                "central and has no IGMP and no twin; rename it",
                section.origin("name"), quote(central_tunnel_prefix)));
        }
        assign(interface.reunite, section.boolean("reunite"));
        return config_.control.interfaces[interface.name] = std::move(settings);
    }

    void read_port(ConfigSection& section, const Interface& interface) {
        PortConfig port{.name = interface.name, .origin = section.origin("device")};
        section.require("device", R"("af_packet:eth0")");
        assign(port.device, section.value("device", Device::parse));
        assign(port.device_args, section.value("device_args", any_text));
        port.mac = section.value("mac", MacAddress::parse);
        if (interface.mtu != 0) {
            port.mtu = interface.mtu;
        }
        port.queues = section.number<std::uint16_t>("queues", 1, limits::workers);
        assign(port.rx_descriptors, section.number("rx_descriptors", 64U, 32'768U));
        assign(port.tx_descriptors, section.number("tx_descriptors", 64U, 32'768U));
        assign(port.replication, section.keyword<Replication>("replication", replication_names));
        check_port(section, port);
        config_.ports.push_back(std::move(port));
    }

    void check_port(ConfigSection& section, const PortConfig& port) {
        const auto same = std::ranges::find_if(config_.ports, [&](const PortConfig& other) {
            return other.device == port.device && other.device_args == port.device_args;
        });
        if (port.device.kind != DeviceKind::null && same != config_.ports.end()) {
            section.report("device",
                           fmt::format("{0} has this device already; for a VLAN on it, write "
                                       "parent = {0} and vlan = ID in place of device",
                                       quote(same->name)));
        }
        if (port.device.kind == DeviceKind::af_packet && !port.device_args.empty()) {
            section.report("device_args", "af_packet takes no device_args; remove them");
        }
        if (port.queues > config_.dataplane.worker_count()) {
            section.report("queues", fmt::format("queues: use at most {}, one for each worker",
                                                 config_.dataplane.worker_count()));
        }
        if (config_.ports.size() == limits::ports) {
            section.report("device", fmt::format("the limit is {} devices; use VLANs for more "
                                                 "interfaces",
                                                 limits::ports));
        }
    }

    VlanLink read_vlan(ConfigSection& section, const Interface& interface) {
        VlanLink vlan;
        section.require("parent", R"("trunk0")");
        section.require("vlan", "10");
        assign(vlan.id, section.number<std::uint16_t>("vlan", 1, limits::max_vlan));
        for (const Words key : port_keys) {
            section.forbid(key, "a VLAN uses its parent's device; move this line to the parent");
        }
        const auto parent = section.value("parent", [&](Words name) { return find_port(name); });
        if (!parent) {
            return vlan;
        }
        const PortConfig& port = **parent;
        vlan.parent = port.name;
        // A Linux device's own MTU is known only at start.
        const std::uint16_t port_mtu = port.mtu.value_or(
            port.device.kind == DeviceKind::af_packet ? limits::max_mtu : ethernet::default_mtu);
        if (interface.mtu > port_mtu) {
            section.report("mtu", fmt::format("mtu: {} is above the {} of {}; raise that first",
                                              interface.mtu, port_mtu, quote(port.name)));
        }
        const auto [holder, is_new] = vlans_.try_emplace({vlan.parent, vlan.id}, interface.name);
        if (vlan.id != 0 && !is_new) {
            section.report("vlan", fmt::format("{} is VLAN {} of {} already; use another id",
                                               quote(holder->second), vlan.id, quote(vlan.parent)));
        }
        return vlan;
    }

    TunnelLink read_tunnel(ConfigSection& section, const Interface& interface) {
        TunnelLink tunnel;
        section.require("tunnel", R"("ipip")");
        section.require("local", R"("192.0.2.1")");
        section.require("remote", R"("198.51.100.1")");
        assign(tunnel.kind, section.keyword<TunnelKind>("tunnel", tunnel_kind_names));
        assign(tunnel.local, section.value("local", Address::parse));
        assign(tunnel.remote, section.value("remote", Address::parse));
        tunnel.key = section.number("key", 0U, 0xffff'ffffU);
        const auto [holder, is_new] = tunnels_.try_emplace(tunnel, interface.name);
        if (!is_new && !section.has_faults()) {
            section.report("remote", fmt::format("{} is this tunnel already; remove one",
                                                 quote(holder->second)));
        }
        assign(tunnel.ttl, section.number("tunnel_ttl", 1U, 255U));
        constexpr Words reason = "a tunnel follows the route to its remote end; remove this line";
        for (const Words key : port_keys) {
            section.forbid(key, reason);
        }
        section.forbid("parent", reason);
        section.forbid("vlan", reason);
        tunnel_kinds_[interface.name] = tunnel.kind;
        return tunnel;
    }

    void read_mroute(ConfigSection& section) {
        Mroute route;
        section.require("group", R"("232.1.1.1")");
        assign(route.key.source, section.value("source", MrouteKey::parse_source));
        assign(route.key.groups, section.value("group", parse_groups));
        if (!section.has_faults()) {
            section.set_title(describe(route.key));
        }
        assign(route.accept, section.keyword<Accept>("accept", accept_names));
        if (route.accept == Accept::input && !section.has_faults()) {
            section.require("in", R"("up0", or accept = "rpf")");
        }
        if (route.accept == Accept::input) {
            assign(route.input, section.value("in", [&](Words name) { return known(name); }));
        } else {
            section.forbid("in", "this route accepts by another rule; remove in or accept");
        }
        route.outputs = section.list("out", [&](Words text) -> Result<Output> {
            Output output = TRY(Output::parse(text));
            TRY(known(output.interface));
            return output;
        });
        assign(route.others_miss, section.boolean("others_miss"));
        const auto burst = section.number("burst", 0U, limits::max_burst_bytes);
        if (const auto rate = section.bit_rate("police")) {
            route.policer = Policer{*rate, burst.value_or(0)};
        } else if (burst && !section.has("police")) {
            section.report("burst",
                           R"(only a policer has a burst; add police = "2M", or remove burst)");
        }
        if (route.key.groups.is_single()) {
            add(section, std::move(route), config_.dataplane.max_flows, "routes (max_flows)");
        } else {
            add(section, std::move(route), limits::group_prefixes, "group prefixes");
        }
    }

    void read_rpf_route(ConfigSection& section) {
        RpfRoute route;
        section.require("prefix", R"("0.0.0.0/0")");
        section.require("interface", R"("up0")");
        assign(route.prefix, section.value("prefix", Prefix::parse));
        assign(route.interface,
               section.value("interface", [&](Words name) { return known(name); }));
        add(section, std::move(route), limits::rpf_routes, "RPF routes");
    }

    void read_unicast_route(ConfigSection& section) {
        UnicastRoute route;
        section.require("prefix", R"("0.0.0.0/0")");
        assign(route.prefix, section.value("prefix", Prefix::parse));
        if (!section.has_faults()) {
            section.set_title(describe(UnicastKey{route.prefix}));
        }
        assign(route.action, section.keyword<RouteAction>("action", route_action_names));
        if (route.action == RouteAction::forward && !section.has_faults()) {
            section.require("via", R"("up0:192.0.2.254", or action = "discard")");
        }
        route.next_hops = section.list("via", [&](Words text) -> Result<NextHop> {
            NextHop hop = TRY(NextHop::parse(text));
            const auto tunnel = tunnel_kinds_.find(TRY(known(hop.interface)));
            if (tunnel != tunnel_kinds_.end() && tunnel->second == TunnelKind::source_route) {
                return invalid("a source-route tunnel carries multicast only; use ipip or gre");
            }
            return hop;
        });
        add(section, std::move(route), limits::unicast_routes, "unicast routes");
    }

    void read_neighbor(ConfigSection& section) {
        Neighbor neighbor;
        section.require("interface", R"("up0")");
        section.require("address", R"("192.0.2.254")");
        section.require("mac", R"("02:00:00:00:00:01")");
        assign(neighbor.key.interface,
               section.value("interface", [&](Words name) { return known(name); }));
        assign(neighbor.key.address, section.value("address", Address::parse));
        assign(neighbor.mac, section.value("mac", MacAddress::parse));
        if (tunnel_kinds_.contains(neighbor.key.interface)) {
            section.report("interface",
                           "a tunnel has no Ethernet addresses; remove this neighbour");
        }
        add(section, std::move(neighbor), limits::neighbors, "neighbours");
    }

    void read_mft_entry(ConfigSection& section) {
        const auto interface = [&](Words name) { return known(name); };
        MftEntry entry;
        section.require("root", R"("192.0.2.1:5000")");
        section.require("destination", R"("198.51.100.7:40000")");
        assign(entry.key.root, section.value("root", Endpoint::parse));
        assign(entry.key.destination, section.value("destination", Endpoint::parse));
        if (!section.has_faults()) {
            section.set_title(describe(entry.key));
        }
        assign(entry.input, section.value("in", interface));
        entry.receivers = section.list("receivers", MftReceiver::parse);
        auto outputs = section.list("out", interface);
        if (const auto group = section.value("gateway", Endpoint::parse)) {
            entry.gateway = {*group, std::move(outputs)};
            if (gateways_.emplace(entry.key.root, *group).second &&
                gateways_.size() == limits::mft_gateways + 1) {
                section.report("gateway", fmt::format("there is room for {} gateways only",
                                                      limits::mft_gateways));
            }
        } else if (section.has("out") && !section.has("gateway")) {
            section.report(
                "out",
                R"(only a gateway has outputs; add gateway = "239.1.1.1:5000", or remove out)");
        }
        add(section, std::move(entry), config_.dataplane.max_mft_entries,
            "MFT entries (max_mft_entries)");
    }

    void add(ConfigSection& section, Entry entry, std::size_t limit, std::string_view table) {
        if (section.finish()) {
            keep(section, std::move(entry), limit, table);
        }
    }

    /// For an entry that need not be all of its section.
    void keep(ConfigSection& section, Entry entry, std::size_t limit, std::string_view table) {
        if (section.has_faults()) {
            return;
        }
        if (const auto valid = validate(entry); !valid) {
            section.report("", valid.error().message);
        } else if (const auto [first, is_new] = places_.try_emplace(key_of(entry), section.place());
                   !is_new) {
            const bool is_part = std::holds_alternative<BridgeAddress>(entry);
            section.report("", fmt::format("{} defines {} already; remove one", first->second,
                                           is_part ? describe(first->first) : "it"));
        } else if (++sizes_[table] == limit + 1) {
            section.report("", fmt::format("there is room for {} {} only", limit, table));
        } else {
            config_.entries.push_back({std::move(entry), section.place()});
        }
    }

    Result<std::string> known(std::string_view name) const {
        if (!interface_names_.contains(name)) {
            return invalid("there is no interface {}; {}", quote(name),
                           suggest_from(name, interface_names_));
        }
        if (const auto port = bridge_of_.find(name); port != bridge_of_.end()) {
            return invalid("{} is a port of a bridge, and is not routed; name {} in its place",
                           quote(name), quote(port->second));
        }
        return std::string(name);
    }

    Result<const PortConfig*> find_port(std::string_view name) const {
        const auto port = std::ranges::find(config_.ports, name, &PortConfig::name);
        if (port == config_.ports.end()) {
            const auto names = config_.ports | std::views::transform(&PortConfig::name);
            return invalid("no interface with a device is called {}; {}", quote(name),
                           suggest_from(name, names));
        }
        return &*port;
    }

    Config config_;
    std::set<std::string, std::less<>> interface_names_;
    std::map<std::pair<std::string, std::uint16_t>, std::string> vlans_;
    std::map<std::string, std::size_t> bridge_ports_;  ///< How many each bridge has.
    std::map<std::string, std::string, std::less<>> bridge_of_;
    std::map<TunnelLink, std::string> tunnels_;
    std::map<std::string, TunnelKind> tunnel_kinds_;
    std::set<std::pair<Endpoint, Endpoint>> gateways_;
    std::map<EntryKey, std::string> places_;
    std::map<std::string_view, std::size_t> sizes_;
};

}  // namespace

Result<Config> parse_config(std::string_view text, std::string_view name) {
    Config config;
    const std::filesystem::path folder = std::filesystem::path(name).parent_path();
    TRY(read_toml(text, name, [&](ConfigSection file) {
        config = ConfigReader().read(std::move(file), folder);
    }));
    if (std::string& key_file = config.control.reunite.key_file; !key_file.empty()) {
        key_file = folder / key_file;
    }
    locate_ospf_key_files(config.control, folder);
    return config;
}

Result<Config> load_config(const std::string& path) {
    const std::string text = TRY(read_text_file(path, limits::config_bytes));
    return parse_config(text, path);
}

}  // namespace ramify
