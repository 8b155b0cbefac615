#include "common/control_config.hpp"

#include <algorithm>

#include <fnmatch.h>

#include "common/text.hpp"

namespace ramify {
namespace {

std::vector<std::string_view> words_of(std::string_view text) {
    std::vector<std::string_view> words;
    while (!(text = trim(text)).empty()) {
        words.push_back(text.substr(0, text.find_first_of(" \t")));
        text.remove_prefix(words.back().size());
    }
    return words;
}

}  // namespace

Result<Channel> Channel::parse(std::string_view text) {
    const auto words = words_of(text);
    const bool has_source = words.size() == 3 && equal_ignoring_case(words[1], "from");
    if (words.size() != 1 && !has_source) {
        return invalid(R"({} is not a group; write "GROUP" or "GROUP from SOURCE")", quote(text));
    }
    Channel channel{TRY(Group::parse(words[0]))};
    if (has_source) {
        channel.source = TRY(MrouteKey::parse_source(words[2]));
    }
    TRY(validate(
        Mroute{.key = MrouteKey::of(channel.source, channel.group), .accept = Accept::rpf}));
    return channel;
}

std::string Channel::to_string() const {
    return source ? fmt::format("{} from {}", group, *source) : group.to_string();
}

Result<RouteRule> RouteRule::parse(std::string_view text) {
    constexpr std::array<std::string_view, 2> verbs{"deny", "allow"};
    const auto words = words_of(text);
    const bool exact = words.size() == 3 && equal_ignoring_case(words[2], "exact");
    const auto allow = parse_keyword<bool>(words.empty() ? "" : words[0], verbs);
    if (!allow || (words.size() != 2 && !exact)) {
        return invalid(R"({} is not a rule; write "allow PREFIX" or "deny PREFIX", and add )"
                       R"("exact" to leave out the longer prefixes inside it)",
                       quote(text));
    }
    return RouteRule{TRY(Prefix::parse(words[1])), *allow, exact};
}

bool passes(const std::vector<GroupRule>& rules, Group group) {
    const auto rule = std::ranges::find_if(
        rules, [&](const GroupRule& each) { return each.groups.contains(group.address()); });
    return rule == rules.end() || rule->allow;
}

bool passes(const std::vector<RouteRule>& rules, Prefix route) {
    const auto rule = std::ranges::find_if(rules, [&](const RouteRule& each) {
        return each.exact ? each.prefix == route : each.prefix.contains(route);
    });
    return rule == rules.end() || rule->allow;
}

bool is_bounded(const std::vector<Prefix>& boundaries, Group group) {
    return std::ranges::any_of(boundaries, [&](Prefix boundary) {
        return boundary.contains(group.address()) ||
               (scoped_groups.contains(boundary) && local_scope.contains(group.address()));
    });
}

std::vector<DomainSettings> default_domains() {
    std::vector<DomainSettings> domains;
    domains.reserve(protocol_names.size());
    for (const std::string_view name : protocol_names) {
        domains.push_back({std::string(name), static_cast<ProtocolKind>(domains.size())});
    }
    return domains;
}

const InterfaceSettings& ControlConfig::settings_for(const std::string& interface) const {
    if (interface.starts_with(central_tunnel_prefix)) {
        static const InterfaceSettings of_a_gateway{.protocol = ProtocolKind::central,
                                                    .igmp = {.enabled = false}};
        return of_a_gateway;
    }
    if (const auto own = interfaces.find(interface); own != interfaces.end()) {
        return own->second;
    }
    const auto match = std::ranges::find_if(templates, [&](const InterfaceTemplate& each) {
        return ::fnmatch(each.names.c_str(), interface.c_str(), 0) == 0;
    });
    return match != templates.end() ? match->settings : defaults;
}

}  // namespace ramify
