#include "common/reunite_config_reader.hpp"

#include <algorithm>

#include "common/limits.hpp"

namespace ramify {
namespace {

constexpr std::size_t most_address_rules = 1024;

Result<RouteRule> parse_address_rule(std::string_view text) {
    const auto rule = RouteRule::parse(text);
    if (rule ? rule->exact : rule.error().message.contains("exact")) {
        return invalid(R"({} is not a rule; write "allow PREFIX" or "deny PREFIX")", quote(text));
    }
    return rule;
}

std::vector<RouteRule> read_address_rules(ConfigSection& section, std::string_view key) {
    std::vector<RouteRule> rules;
    section.read_list(key, rules, parse_address_rule, most_address_rules);
    if (!rules.empty() && std::ranges::all_of(rules, &RouteRule::allow)) {
        section.report(key, fmt::format(R"({}: what matches no rule is allowed, so this list )"
                                        R"(denies nothing; end it with "deny 0.0.0.0/0")",
                                        key));
    }
    return rules;
}

Result<Endpoint> parse_root(std::string_view text) {
    const Endpoint root = TRY(Endpoint::parse(text));
    if (!root.address.is_routable_source()) {
        return invalid("{} cannot be a root; give the sender's unicast address", root.address);
    }
    return root;
}

Result<Prefix> parse_local_groups(std::string_view text) {
    const Prefix groups = TRY(parse_groups(text));
    if (groups.contains(link_local_groups) || link_local_groups.contains(groups)) {
        return invalid("IGMP does not track {}; use groups like 239.192.0.0/16", link_local_groups);
    }
    return groups;
}

/// With no port, that of the root.
Result<Endpoint> parse_local_group(std::string_view text, std::uint16_t root_port) {
    const Endpoint group = TRY(Endpoint::parse(
        text.contains(':') ? std::string(text)
                           : fmt::format("{}:{}", text, std::max<int>(root_port, 1))));
    TRY(parse_local_groups(group.address.to_string()));
    return group;
}

void read_gateway(ConfigSection& section, ReuniteSettings& reunite) {
    GatewayMapping mapping;
    section.require("root", R"("192.0.2.1:5000")");
    section.require("group", R"("239.192.0.1")");
    assign(mapping.root, section.value("root", parse_root));
    assign(mapping.group, section.value("group", [&](std::string_view text) {
        return parse_local_group(text, mapping.root.port);
    }));
    if (!section.finish()) {
        return;
    }
    const auto clash = std::ranges::find_if(reunite.gateways, [&](const GatewayMapping& other) {
        return other.root == mapping.root || other.group.address == mapping.group.address;
    });
    if (clash != reunite.gateways.end()) {
        section.report(clash->root == mapping.root ? "root" : "group",
                       fmt::format("{} is mapped to {} already; give each root one group, and each "
                                   "group address one root",
                                   clash->root, clash->group));
    } else if (!passes(reunite.roots, mapping.root.address)) {
        section.report("root", fmt::format("root: the list of roots denies {}; allow it there",
                                           mapping.root.address));
    } else if (reunite.gateways.size() == limits::mft_gateways) {
        section.report("", fmt::format("there is room for {} mappings only", limits::mft_gateways));
    } else {
        reunite.gateways.push_back(mapping);
    }
}

Result<std::string> parse_key_path(std::string_view text) {
    if (text.empty()) {
        return invalid(R"(give a path, like "/etc/ramify/reunite.key", or remove this line)");
    }
    return std::string(text);
}

}  // namespace

ReuniteSettings read_reunite(ConfigSection& section) {
    using namespace std::chrono_literals;
    const auto limit = [&](std::string_view key, std::uint32_t low, std::uint32_t high) {
        return section.number(key, low, high);
    };
    ReuniteSettings reunite;
    assign(reunite.variant, limit("variant", 1, 2));
    reunite.roots = read_address_rules(section, "roots");
    reunite.receivers = read_address_rules(section, "receivers");
    assign(reunite.max_groups, limit("max_groups", 0, limits::mft_entries));
    assign(reunite.max_groups_per_root, limit("max_groups_per_root", 1, 65'535));
    assign(reunite.max_mct_entries, limit("max_mct_entries", 1, limits::mft_entries));
    assign(reunite.max_receivers, limit("max_receivers", 1, limits::mft_entries));
    assign(reunite.max_receivers_per_group,
           limit("max_receivers_per_group", 1, limits::mft_receivers));
    assign(reunite.max_receivers_per_host,
           limit("max_receivers_per_host", 1, limits::mft_receivers));
    assign(reunite.join_rate, limit("join_rate", 1, 1'000'000));
    assign(reunite.handover, section.duration("handover", 0s, 10s));
    assign(reunite.key_file, section.value("key_file", parse_key_path));
    reunite.check_upstream = section.boolean("check_upstream").value_or(section.has("key_file"));
    assign(reunite.root_option, section.boolean("root_option"));
    reunite.gateway_pool = section.value("gateway_pool", parse_local_groups);
    for (ConfigSection& gateway : section.tables("gateway")) {
        read_gateway(gateway, reunite);
    }
    for (const std::string_view key : {"refresh", "to1", "to2"}) {
        section.forbid(key,
                       "each root chooses its group's timers; see: ramify reunite send --help");
    }
    section.forbid("key", "a key belongs in a file that few can read; name that with key_file");
    section.finish();
    return reunite;
}

}  // namespace ramify
