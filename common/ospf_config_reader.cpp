#include "common/ospf_config_reader.hpp"

#include <algorithm>
#include <set>

#include "common/limits.hpp"
#include "common/ospf_area.hpp"

namespace ramify {
namespace {

using namespace std::chrono_literals;

constexpr auto ospf_router_keys = std::to_array<std::string_view>(
    {"router_id", "external", "spf_delay", "min_ls_interval", "min_ls_arrival", "max_lsas",
     "route_metric", "wildcard_receiver", "group_lsa_rate", "max_trees", "graceful_restart",
     "grace_period", "announce_shutdown", "restart_helper"});
constexpr std::size_t most_areas = 256;
constexpr std::size_t most_ranges = 1024;  ///< Of one area.
constexpr std::size_t most_externals = 65'536;
constexpr std::uint32_t highest_metric = 0xff'fffe;  ///< One more is LSInfinity.
constexpr std::uint32_t highest_number = 0xffff'ffff;

std::optional<AreaId> read_area_id(ConfigSection& section, std::string_view key) {
    if (section.has_text(key)) {
        return section.value(key, parse_area);
    }
    const auto number = section.number(key, 0U, highest_number);
    return number ? std::optional(AreaId{*number}) : std::nullopt;
}

Result<RouterId> parse_router_id(std::string_view text) {
    const RouterId id{TRY(Address::parse(text)).bits()};
    if (id == RouterId()) {
        return invalid("0.0.0.0 means no router; use one of the router's addresses");
    }
    return id;
}

Result<Prefix> parse_destination(std::string_view text) {
    const Prefix prefix = TRY(Prefix::parse(text));
    if (prefix.address().bits() >= all_groups.address().bits() ||
        (prefix.length() >= 8 && !prefix.address().is_host())) {
        return invalid("{} holds no hosts; give a unicast prefix", prefix);
    }
    return prefix;
}

/// Packets carry these in whole seconds.
std::optional<std::chrono::seconds> read_seconds(ConfigSection& section, std::string_view key,
                                                 std::chrono::seconds high) {
    const auto time = section.duration(key, 1s, high);
    if (time && *time % 1s != 0s) {
        section.report(key, fmt::format("{}: OSPF cannot say {}; use whole seconds", key,
                                        format_duration(*time)));
        return std::nullopt;
    }
    return time ? std::optional(std::chrono::floor<std::chrono::seconds>(*time)) : std::nullopt;
}

void read_ospf_times(ConfigSection& section, OspfInterfaceSettings& ospf) {
    if (const auto hello = read_seconds(section, "hello_interval", 65'535s)) {
        ospf.hello_interval = *hello;
        ospf.dead_interval = 4 * *hello;
    }
    assign(ospf.dead_interval, read_seconds(section, "dead_interval", 4 * 65'535s));
    if (ospf.dead_interval <= ospf.hello_interval && section.has("dead_interval") &&
        !section.has_faults()) {
        section.report(
            "dead_interval",
            fmt::format("dead_interval ({}) must be longer than hello_interval ({})",
                        format_duration(ospf.dead_interval), format_duration(ospf.hello_interval)));
    }
    assign(ospf.retransmit_interval, section.duration("retransmit_interval", 100ms, 1h));
}

/// An empty name is refused, so that a slip cannot turn authentication off.
void read_ospf_key_file(ConfigSection& section, OspfInterfaceSettings& ospf) {
    constexpr std::string_view advice = "name a file in quotes, or write false for no keys";
    if (section.has_text("key_file") || section.has_number("key_file")) {
        assign(ospf.key_file,
               section.value("key_file", [&](std::string_view name) -> Result<std::string> {
                   if (name.empty()) {
                       return invalid("it is empty; {}", advice);
                   }
                   return std::string(name);
               }));
    } else if (const auto has_keys = section.boolean("key_file")) {
        ospf.key_file.clear();
        if (*has_keys) {
            section.report("key_file", fmt::format("key_file: {}", advice));
        }
    }
}

/// What [ospf] and an interface have in common.
void read_ospf_link_keys(ConfigSection& section, OspfInterfaceSettings& ospf) {
    if (const auto network = section.keyword<OspfNetwork>("network", ospf_network_names)) {
        ospf.network = network;
    }
    assign(ospf.cost, section.number("cost", 1U, 65'535U));
    assign(ospf.priority, section.number("priority", 0U, 255U));
    assign(ospf.passive, section.boolean("passive"));
    assign(ospf.ignore_mtu, section.boolean("ignore_mtu"));
    read_ospf_times(section, ospf);
    read_ospf_key_file(section, ospf);
    for (const std::string_view key : {"key", "password"}) {
        section.forbid(key, "a key belongs in a file that few can read; name that with key_file");
    }
}

void read_ranges(ConfigSection& section, std::string_view key, bool advertise,
                 OspfAreaSettings& area, std::set<Prefix>& taken) {
    for (const Prefix prefix : section.list(key, parse_destination)) {
        if (area.ranges.size() == most_ranges) {
            section.report(key, fmt::format("{}: an area has at most {} ranges", key, most_ranges));
            return;
        }
        if (!taken.insert(prefix).second) {
            section.report(key, fmt::format("{}: {} is a range already; remove one", key, prefix));
        }
        area.ranges.push_back({prefix, advertise});
    }
}

void read_area(ConfigSection& section, OspfSettings& ospf, std::set<Prefix>& ranges) {
    OspfAreaSettings area;
    section.require("id", "1");
    const auto id = read_area_id(section, "id");
    assign(area.id, id);
    assign(area.stub, section.boolean("stub"));
    if (area.stub || section.has_faults()) {
        assign(area.default_cost, section.number("default_cost", 0U, highest_metric));
    } else {
        section.forbid("default_cost", "only a stub area gets a default route; add stub = true");
    }
    read_ranges(section, "ranges", true, area, ranges);
    read_ranges(section, "hidden_ranges", false, area, ranges);
    if (id == backbone && area.stub) {
        section.report("stub", "stub: the backbone cannot be a stub area; remove this line");
    }
    if (!section.finish()) {
        return;
    }
    if (std::ranges::count(ospf.areas, area.id, &OspfAreaSettings::id) != 0) {
        section.report("id", fmt::format("area {} is described already; merge the two", area.id));
    } else if (ospf.areas.size() == most_areas) {
        section.report("", fmt::format("there is room for {} areas only", most_areas));
    } else {
        ospf.areas.push_back(std::move(area));
    }
}

void read_ospf_external(ConfigSection& section, OspfSettings& ospf, std::set<Prefix>& taken) {
    OspfExternal external;
    section.require("prefix", R"("198.51.100.0/24")");
    assign(external.prefix, section.value("prefix", parse_destination));
    assign(external.metric, section.number("metric", 0U, highest_metric));
    external.is_type_2 = section.number("type", 1U, 2U) != 1U;
    assign(external.tag, section.number("tag", 0U, highest_number));
    assign(external.unicast, section.boolean("unicast"));
    assign(external.multicast, section.boolean("multicast"));
    if (!external.unicast && !external.multicast) {
        section.report("unicast", "with neither unicast nor multicast it says nothing; remove it");
    }
    if (!section.finish()) {
        return;
    }
    if (!taken.insert(external.prefix).second) {
        section.report("prefix",
                       fmt::format("{} is advertised already; remove one", external.prefix));
    } else if (taken.size() == most_externals + 1) {
        section.report("", fmt::format("there is room for {} externals only", most_externals));
    } else {
        ospf.externals.push_back(external);
    }
}

/// A neighbour drops an instance that comes sooner than MinLSArrival after the last.
void read_lsa_times(ConfigSection& section, OspfSettings& ospf) {
    assign(ospf.min_ls_interval, section.duration("min_ls_interval", 0s, 10min));
    ospf.min_ls_arrival = section.duration("min_ls_arrival", 0s, 10min)
                              .value_or(std::min(ospf.min_ls_arrival, ospf.min_ls_interval / 5));
    if (ospf.min_ls_arrival > ospf.min_ls_interval && !section.has_faults()) {
        section.report(
            "min_ls_arrival",
            fmt::format("min_ls_arrival ({}) must not be longer than min_ls_interval ({})",
                        format_duration(ospf.min_ls_arrival),
                        format_duration(ospf.min_ls_interval)));
    }
}

/// Protocol and metric are all that tell Ramify's routes in Linux from FRR's.
void read_route_metric(ConfigSection& section, OspfSettings& ospf) {
    constexpr std::uint32_t metric_of_frr = 20;
    assign(ospf.route_metric, section.number("route_metric", 1U, highest_number));
    if (ospf.route_metric == metric_of_frr) {
        section.report("route_metric",
                       "route_metric: FRR's routes have 20, and Ramify would remove them as its "
                       "own; use another, like 110");
    }
}

/// A longer grace than LSRefreshTime could see the router's LSAs age out.
void read_ospf_restart(ConfigSection& section, OspfSettings& ospf) {
    assign(ospf.graceful_restart, section.boolean("graceful_restart"));
    assign(ospf.grace_period, read_seconds(section, "grace_period", 30min));
    assign(ospf.announce_shutdown, section.boolean("announce_shutdown"));
    assign(ospf.restart_helper, section.boolean("restart_helper"));
    if (!ospf.graceful_restart && !ospf.announce_shutdown) {
        section.report("announce_shutdown",
                       "announce_shutdown: false asks for a graceful restart, which "
                       "graceful_restart = false rules out; remove one");
    }
}

}  // namespace

void read_ospf(ConfigSection& section, ControlConfig& config) {
    OspfSettings& ospf = config.ospf;
    ospf.router_id = section.value("router_id", parse_router_id);
    assign(ospf.spf_delay, section.duration("spf_delay", 0s, 10s));
    read_lsa_times(section, ospf);
    assign(ospf.max_lsas, section.number<std::uint32_t>("max_lsas", 16, limits::flows));
    read_route_metric(section, ospf);
    read_ospf_restart(section, ospf);
    assign(ospf.wildcard_receiver, section.boolean("wildcard_receiver"));
    assign(ospf.group_lsa_rate, section.number("group_lsa_rate", 1U, 100'000U));
    assign(ospf.max_trees, section.number("max_trees", 1U, 1U << 20U));
    read_ospf_link_keys(section, config.defaults.ospf);

    // In TOML, `area` cannot be both the interfaces' default and the list of [[ospf.area]].
    assign(config.defaults.ospf.area, read_area_id(section, "default_area"));
    if (section.has_text("area") || section.has_number("area")) {
        section.forbid("area", "write default_area here, or ospf.area on an interface");
    } else {
        std::set<Prefix> ranges;
        for (ConfigSection& area : section.tables("area")) {
            read_area(area, ospf, ranges);
        }
    }
    std::set<Prefix> externals;
    for (ConfigSection& external : section.tables("external")) {
        read_ospf_external(external, ospf, externals);
    }
    section.finish();
}

void read_ospf_interface(ConfigSection& section, OspfInterfaceSettings& ospf) {
    assign(ospf.area, read_area_id(section, "area"));
    read_ospf_link_keys(section, ospf);
    for (const std::string_view key : ospf_router_keys) {
        section.forbid(key, "this is for the whole router; move it to [ospf]");
    }
    section.forbid("stub", "this is for a whole area; move it to [[ospf.area]]");
    section.finish();
}

}  // namespace ramify
