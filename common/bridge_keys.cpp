#include "common/bridge_keys.hpp"

#include <set>

#include "common/limits.hpp"

namespace ramify {
namespace {

constexpr auto routed_keys = std::to_array<std::string_view>(
    {"addresses", "ttl_threshold", "boundaries", "group_filter", "rate_limit", "reunite",
     "protocol", "igmp", "dvmrp", "ospf", "central"});
constexpr auto bridge_link_keys =
    std::to_array<std::string_view>({"ageing_time", "max_addresses", "single_segment"});

}  // namespace

BridgeLink read_bridge_link(ConfigSection& section, const BridgeSettings& settings) {
    BridgeLink bridge{.mac = section.value("mac", MacAddress::parse), .stp = settings.stp.enabled};
    if (const auto time = section.duration("ageing_time", std::chrono::seconds(1),
                                           std::chrono::seconds(limits::ageing_seconds))) {
        bridge.ageing_time = std::chrono::ceil<std::chrono::seconds>(*time);
    }
    assign(bridge.max_addresses, section.number("max_addresses", 1U, limits::learned_addresses));
    bridge.single_segment = section.value("single_segment", MacBlock::parse);
    for (const std::string_view key : {"device", "ports", "interfaces"}) {
        section.forbid(key,
                       R"(a bridge's ports are the [[interface]] tables with bridge = "NAME")");
    }
    section.forbid("static_addresses", "this is for one port; move it to its [[interface]]");
    return bridge;
}

std::vector<Entry> read_bridge_port(ConfigSection& section, const BridgePortSettings& settings,
                                    Interface& port) {
    // A bad name has been reported, when the bridges were read.
    if (section.has_text("bridge")) {
        assign(port.bridge, section.value("bridge", [](std::string_view name) {
            return Result<std::string>(name);
        }));
    }
    for (const std::string_view key : routed_keys) {
        section.forbid(key, fmt::format("a bridge's port is not routed; move this line to a "
                                        "[[bridge]] with name = {}",
                                        quote(port.bridge)));
    }
    for (const std::string_view key : bridge_link_keys) {
        section.forbid(key, "this is for the whole bridge; move it to its [[bridge]]");
    }
    std::set<BridgeGroup> groups;
    for (const GroupAddress& member : settings.members) {
        groups.insert(std::visit([](auto address) { return BridgeGroup{address}; }, member.value));
    }
    if (settings.router == RouterPort::always) {
        groups.emplace();
    }
    const std::vector<MacAddress> stations = section.list("static_addresses", MacAddress::parse);
    std::vector<Entry> entries;
    entries.reserve(groups.size() + stations.size());
    for (const BridgeGroup& group : groups) {
        entries.emplace_back(BridgeMember{{port.name, group}});
    }
    for (const MacAddress station : stations) {
        entries.emplace_back(BridgeAddress{{port.bridge, station}, port.name});
    }
    return entries;
}

}  // namespace ramify
