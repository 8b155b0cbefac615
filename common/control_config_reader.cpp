#include "common/control_config_reader.hpp"

#include <algorithm>

#include "common/border_config_reader.hpp"
#include "common/limits.hpp"
#include "common/ospf_config_reader.hpp"
#include "common/reunite_config_reader.hpp"

namespace ramify {
namespace {

using namespace std::chrono_literals;

constexpr std::array<std::string_view, 3> tunnel_control_names{"auto", "beside", "inside"};
constexpr auto router_wide_keys = std::to_array<std::string_view>(
    {"algorithm", "probe_interval", "neighbor_timeout", "report_interval", "flash_interval",
     "route_timeout", "hold_down", "prune_lifetime", "prune_resend", "graft_resend", "max_routes",
     "max_prunes", "announce_shutdown"});
constexpr std::size_t most_rules = 1024;
constexpr std::size_t most_listed_groups = 4096;
constexpr std::size_t most_templates = 64;

/// The longest that RFC 3376's fields can say (sections 4.1.1 and 4.1.7), and RFC 2236's.
constexpr Duration longest_query_interval = 31'744s;
constexpr Duration longest_response = 3'174'400ms;
constexpr Duration longest_v2_response = 25'500ms;

/// Reports `key` unless its time is above that of `other_key`.
void require_longer(ConfigSection& section, std::string_view key, Duration time,
                    std::string_view other_key, Duration other) {
    if (time <= other && !section.has_faults()) {
        section.report(section.has(key) ? key : other_key,
                       fmt::format("{} ({}) must be longer than {} ({})", key,
                                   format_duration(time), other_key, format_duration(other)));
    }
}

void read_igmp_times(ConfigSection& section, IgmpSettings& igmp) {
    if (const auto interval = section.duration("query_interval", 1s, longest_query_interval)) {
        igmp.query_interval = *interval;
        if (igmp.query_response_interval >= *interval) {
            igmp.query_response_interval = *interval / 2;
        }
    }
    assign(igmp.query_response_interval,
           section.duration("query_response_interval", 100ms, longest_response));
    assign(igmp.last_member_interval,
           section.duration("last_member_interval", 100ms, longest_v2_response));
    require_longer(section, "query_interval", igmp.query_interval, "query_response_interval",
                   igmp.query_response_interval);
    if (igmp.version == 2 && igmp.query_response_interval > longest_v2_response) {
        section.report("query_response_interval",
                       "query_response_interval: version 2 can ask for 25.5 s at most");
    }
}

void read_igmp(ConfigSection& section, IgmpSettings& igmp) {
    assign(igmp.enabled, section.boolean("enabled"));
    assign(igmp.version, section.number("version", 1U, 3U));
    assign(igmp.querier, section.boolean("querier"));
    assign(igmp.robustness, section.number("robustness", 1U, 7U));
    read_igmp_times(section, igmp);
    assign(igmp.fast_leave, section.boolean("fast_leave"));
    assign(igmp.send_router_alert, section.boolean("send_router_alert"));
    assign(igmp.require_router_alert, section.boolean("require_router_alert"));
    section.read_list("filter", igmp.filter, GroupRule::parse, most_rules);
    section.read_list("ssm_groups", igmp.ssm_groups, parse_groups, most_rules);
    assign(igmp.max_groups, section.number<std::uint32_t>("max_groups", 1, limits::flows));
    assign(igmp.max_sources, section.number("max_sources", 1U, 65'536U));
    section.read_list("static_groups", igmp.static_groups, Channel::parse, most_listed_groups);
    section.read_list("join_groups", igmp.join_groups, Channel::parse, most_listed_groups);
    section.finish();
}

/// DVMRP's reports cannot say /1 to /7.
Result<Prefix> parse_subnet(std::string_view text) {
    const Prefix subnet = TRY(Prefix::parse(text));
    if (subnet.length() != 0 && (subnet.length() < 8 || !subnet.address().is_host())) {
        return invalid(
            "DVMRP cannot advertise {}; give a unicast prefix of /8 or longer, or "
            "0.0.0.0/0",
            subnet);
    }
    return subnet;
}

void read_dvmrp_interface(ConfigSection& section, DvmrpInterfaceSettings& dvmrp) {
    if (const auto version = section.number("version", 1U, 3U); version == 2U) {
        section.report("version", "version: use 3, or 1 for RFC 1075");
    } else {
        assign(dvmrp.version, version);
    }
    assign(dvmrp.metric, section.number("metric", 1U, 31U));
    assign(dvmrp.export_metric, section.number("export_metric", 0U, 30U));
    assign(dvmrp.infinity, section.number("infinity", 2U, 255U));
    assign(dvmrp.passive, section.boolean("passive"));
    section.read_list("import_filter", dvmrp.import_filter, RouteRule::parse, most_rules);
    section.read_list("export_filter", dvmrp.export_filter, RouteRule::parse, most_rules);
    assign(dvmrp.tunnel_control,
           section.keyword<TunnelControl>("tunnel_control", tunnel_control_names));
    if (dvmrp.version == DvmrpVersion::rfc1075 && dvmrp.metric >= dvmrp.infinity) {
        section.report("metric", fmt::format("metric: with {} nothing is reachable; lower it, or "
                                             "raise infinity from {}",
                                             dvmrp.metric, dvmrp.infinity));
    }
}

/// The timeouts follow their intervals, in the draft's proportions, unless they are given.
void read_dvmrp(ConfigSection& section, DvmrpSettings& dvmrp) {
    assign(dvmrp.algorithm, section.keyword<Algorithm>("algorithm", algorithm_names));
    assign(dvmrp.probe_interval, section.duration("probe_interval", 100ms, 1h));
    dvmrp.neighbor_timeout =
        section.duration("neighbor_timeout", 100ms, 24h).value_or(dvmrp.probe_interval * 7 / 2);
    assign(dvmrp.report_interval, section.duration("report_interval", 1s, 1h));
    assign(dvmrp.flash_interval, section.duration("flash_interval", 10ms, 1h));
    dvmrp.route_timeout =
        section.duration("route_timeout", 1s, 24h).value_or(dvmrp.report_interval * 7 / 3);
    dvmrp.hold_down = section.duration("hold_down", 100ms, 24h).value_or(dvmrp.report_interval * 2);
    assign(dvmrp.prune_lifetime, section.duration("prune_lifetime", 2s, 24h));
    assign(dvmrp.prune_resend, section.duration("prune_resend", 100ms, 1h));
    assign(dvmrp.graft_resend, section.duration("graft_resend", 100ms, 1h));
    assign(dvmrp.max_routes, section.number("max_routes", 1U, 1U << 20U));
    assign(dvmrp.max_prunes, section.number<std::uint32_t>("max_prunes", 1, limits::flows));
    assign(dvmrp.announce_shutdown, section.boolean("announce_shutdown"));
    require_longer(section, "neighbor_timeout", dvmrp.neighbor_timeout, "probe_interval",
                   dvmrp.probe_interval);
    require_longer(section, "route_timeout", dvmrp.route_timeout, "report_interval",
                   dvmrp.report_interval);
}

void read_central_interface(ConfigSection& section, CentralInterfaceSettings& central) {
    assign(central.cost, section.number("cost", 1U, 65'535U));
    if (const auto capacity = section.bit_rate("capacity")) {
        central.capacity_bps = *capacity;
        if (*capacity < limits::min_rate_bps || *capacity > limits::max_rate_bps) {
            section.report("capacity", fmt::format("capacity: {} is out of range; use {} to {}",
                                                   format_bit_rate(*capacity),
                                                   format_bit_rate(limits::min_rate_bps),
                                                   format_bit_rate(limits::max_rate_bps)));
        }
    }
    section.finish();
}

void read_daemon(ConfigSection& section, ControlConfig& config) {
    assign(config.log_level, section.keyword<log::Level>("log_level", log::level_names));
    if (const auto timeout = section.duration("flow_timeout", 1s, 24h)) {
        config.flow_timeout = std::chrono::ceil<std::chrono::seconds>(*timeout);
    }
    assign(config.restart_grace, section.duration("restart_grace", 0s, 1h));
    section.read_list("pervasive_groups", config.pervasive_groups, parse_groups,
                      limits::group_rules);
    assign(config.answer_diagnostics, section.boolean("answer_diagnostics"));
    section.finish();
}

Result<std::string> parse_pattern(std::string_view text) {
    std::string sample(text);
    std::erase_if(sample, [](char c) { return std::string_view("*?[]!").contains(c); });
    if (text.empty() || !validate_name("a" + sample, limits::owner_length)) {
        return invalid(R"({} matches no interface; write a name with * or ?, like "tun*")",
                       quote(text));
    }
    return std::string(text);
}

void read_template(ConfigSection& section, ControlConfig& config) {
    InterfaceTemplate made;
    section.require("names", R"("tun*")");
    assign(made.names, section.value("names", parse_pattern));
    made.settings = read_interface_settings(section, config);
    if (config.templates.size() == most_templates) {
        section.report("", fmt::format("there is room for {} templates only", most_templates));
    }
    section.finish();
    config.templates.push_back(std::move(made));
}

}  // namespace

ControlConfig read_control(ConfigSection& file) {
    ControlConfig config;
    if (auto section = file.table("control")) {
        read_daemon(*section, config);
    }
    if (auto section = file.table("igmp")) {
        read_igmp(*section, config.defaults.igmp);
    }
    if (auto section = file.table("dvmrp")) {
        read_dvmrp(*section, config.dvmrp);
        read_dvmrp_interface(*section, config.defaults.dvmrp);
        section->forbid("subnets", "a subnet lies on one interface; write dvmrp.subnets there");
        section->finish();
    }
    if (auto section = file.table("ospf")) {
        read_ospf(*section, config);
    }
    if (auto section = file.table("reunite")) {
        config.reunite = read_reunite(*section);
    }
    read_borders(file, config);
    for (ConfigSection& section : file.tables("interface_template")) {
        read_template(section, config);
    }
    return config;
}

InterfaceSettings read_interface_settings(ConfigSection& section, const ControlConfig& config) {
    InterfaceSettings settings = config.defaults;
    read_domain_choice(section, config, settings);
    if (auto igmp = section.table("igmp")) {
        read_igmp(*igmp, settings.igmp);
    }
    if (settings.protocol != ProtocolKind::dvmrp && !section.has_faults()) {
        section.forbid("dvmrp", R"(DVMRP does not run here; add protocol = "dvmrp")");
    } else if (auto dvmrp = section.table("dvmrp")) {
        read_dvmrp_interface(*dvmrp, settings.dvmrp);
        dvmrp->read_list("subnets", settings.dvmrp.subnets, parse_subnet, most_rules);
        for (const std::string_view key : router_wide_keys) {
            dvmrp->forbid(key, "this is for the whole router; move it to [dvmrp]");
        }
        dvmrp->finish();
    }
    if (settings.protocol != ProtocolKind::mospf && !section.has_faults()) {
        section.forbid("ospf", R"(OSPF does not run here; add protocol = "mospf")");
    } else if (auto ospf = section.table("ospf")) {
        read_ospf_interface(*ospf, settings.ospf);
    }
    if (settings.protocol != ProtocolKind::central && !section.has_faults()) {
        section.forbid("central", R"(no gateway routes here; add protocol = "central")");
    } else if (auto central = section.table("central")) {
        read_central_interface(*central, settings.central);
    }
    return settings;
}

}  // namespace ramify
