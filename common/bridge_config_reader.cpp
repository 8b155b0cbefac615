#include "common/bridge_config_reader.hpp"

namespace ramify {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t most_listed_members = 4096;
constexpr std::uint32_t most_bridge_groups = 65'536;

constexpr auto stp_port_keys = std::to_array<std::string_view>({"cost", "edge"});
constexpr auto stp_bridge_keys =
    std::to_array<std::string_view>({"enabled", "hello_time", "max_age", "forward_delay"});
constexpr auto snooping_port_keys = std::to_array<std::string_view>({"router", "fast_leave"});
constexpr auto snooping_bridge_keys = std::to_array<std::string_view>(
    {"enabled", "querier", "querier_address", "version", "robustness", "query_interval",
     "query_response_interval", "last_member_interval", "router_timeout"});

constexpr std::string_view is_for_a_port = "this is for one port; move it to its [[interface]]";
constexpr std::string_view is_for_a_bridge =
    "this is for the whole bridge; move it to its [[bridge]]";

void finish_without(ConfigSection& section, std::span<const std::string_view> keys,
                    std::string_view reason) {
    for (const std::string_view key : keys) {
        section.forbid(key, reason);
    }
    section.finish();
}

/// Information must outlast a lost hello, and be gone before a port that it blocked can forward.
void check_stp_times(ConfigSection& section, const StpTimes& times) {
    if (section.has_faults()) {
        return;
    }
    if (times.max_age <= 2 * times.hello_time) {
        section.report(
            section.has("max_age") ? "max_age" : "hello_time",
            fmt::format("max_age ({}) must be longer than twice hello_time ({})",
                        format_duration(times.max_age), format_duration(times.hello_time)));
    } else if (times.max_age >= 2 * times.forward_delay) {
        section.report(
            section.has("forward_delay") ? "forward_delay" : "max_age",
            fmt::format("twice forward_delay ({}) must be longer than max_age ({}), or "
                        "a change can make a loop",
                        format_duration(times.forward_delay), format_duration(times.max_age)));
    }
}

void read_stp(ConfigSection& section, StpSettings& stp) {
    assign(stp.enabled, section.boolean("enabled"));
    assign(stp.priority, section.number("priority", 0U, 65'535U));
    assign(stp.times.hello_time, section.duration("hello_time", 100ms, 10s));
    assign(stp.times.max_age, section.duration("max_age", 500ms, 40s));
    assign(stp.times.forward_delay, section.duration("forward_delay", 300ms, 30s));
    check_stp_times(section, stp.times);
    finish_without(section, stp_port_keys, is_for_a_port);
}

Result<Address> parse_querier_address(std::string_view text) {
    const Address address = TRY(Address::parse(text));
    if (!address.is_host() && address != Address()) {
        return invalid("no station can have {}; give a free address of the LAN", address);
    }
    return address;
}

/// The upper limits are what IGMP's fields can say; that of a response is version 2's.
void read_snooping(ConfigSection& section, SnoopingSettings& snooping) {
    assign(snooping.enabled, section.boolean("enabled"));
    assign(snooping.querier, section.boolean("querier"));
    assign(snooping.querier_address, section.value("querier_address", parse_querier_address));
    assign(snooping.version, section.number("version", 1U, 3U));
    assign(snooping.robustness, section.number("robustness", 1U, 7U));
    assign(snooping.query_interval, section.duration("query_interval", 1s, 31'744s));
    if (snooping.query_response_interval >= snooping.query_interval) {
        snooping.query_response_interval = snooping.query_interval / 2;
    }
    assign(snooping.query_response_interval,
           section.duration("query_response_interval", 100ms, 25'500ms));
    assign(snooping.last_member_interval,
           section.duration("last_member_interval", 100ms, 25'500ms));
    assign(snooping.router_timeout, section.duration("router_timeout", 1s, 24h));
    if (snooping.query_response_interval >= snooping.query_interval) {
        section.report("query_response_interval",
                       fmt::format("query_interval ({}) must be longer than "
                                   "query_response_interval ({})",
                                   format_duration(snooping.query_interval),
                                   format_duration(snooping.query_response_interval)));
    }
    if (snooping.querier && !snooping.enabled) {
        section.report("querier", "the querier is a part of snooping; remove querier or enabled");
    }
    if (!snooping.querier && section.has("querier_address") && !section.has_faults()) {
        section.report("querier_address", "the bridge does not query; add snooping.querier = true");
    }
    finish_without(section, snooping_port_keys, is_for_a_port);
}

void read_stp_port(ConfigSection& section, BridgePortSettings& port) {
    assign(port.cost, section.number("cost", 1U, 65'535U));
    assign(port.priority, section.number("priority", 0U, 240U));
    if (port.priority % 16 != 0) {
        section.report("priority", "priority: a port's is a multiple of 16, from 0 to 240");
    }
    assign(port.edge, section.boolean("edge"));
    finish_without(section, stp_bridge_keys, is_for_a_bridge);
}

}  // namespace

BridgeSettings read_bridge_settings(ConfigSection& section) {
    BridgeSettings bridge;
    if (auto stp = section.table("stp")) {
        read_stp(*stp, bridge.stp);
    }
    if (auto snooping = section.table("snooping")) {
        read_snooping(*snooping, bridge.snooping);
    }
    if (auto reports = section.table("reports")) {
        assign(bridge.reports.enabled, reports->boolean("enabled"));
        assign(bridge.reports.expiry, reports->duration("expiry", 1s, 24h));
        reports->finish();
    }
    assign(bridge.max_groups, section.number("max_groups", 1U, most_bridge_groups));
    section.forbid("members", is_for_a_port);
    return bridge;
}

BridgePortSettings read_bridge_port_settings(ConfigSection& section) {
    BridgePortSettings port;
    if (auto stp = section.table("stp")) {
        read_stp_port(*stp, port);
    }
    if (auto snooping = section.table("snooping")) {
        assign(port.router, snooping->keyword<RouterPort>("router", router_port_names));
        assign(port.fast_leave, snooping->boolean("fast_leave"));
        finish_without(*snooping, snooping_bridge_keys, is_for_a_bridge);
    }
    section.read_list("members", port.members, GroupAddress::parse, most_listed_members);
    section.forbid("reports", is_for_a_bridge);
    section.forbid("max_groups", is_for_a_bridge);
    return port;
}

void forbid_bridge_port_keys(ConfigSection& section) {
    for (const std::string_view key : {"stp", "snooping", "members"}) {
        section.forbid(key, R"(only a bridge's port has this key; add bridge = "NAME")");
    }
}

}  // namespace ramify
