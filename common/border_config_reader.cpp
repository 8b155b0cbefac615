#include "common/border_config_reader.hpp"

#include <algorithm>
#include <ranges>
#include <set>

#include "common/limits.hpp"

namespace ramify {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t most_named_domains = 32;
constexpr std::size_t most_domain_items = 1024;

Result<Address> parse_border_id(std::string_view text) {
    const Address id = TRY(Address::parse(text));
    if (!id.is_routable_source()) {
        return invalid("{} cannot name a router; give one of its own addresses", id);
    }
    return id;
}

Result<std::string> parse_domain_name(std::string_view text) {
    TRY(validate_name(text, limits::owner_length));
    return std::string(text);
}

/// DVMRP could not advertise a shorter one.
Result<Prefix> parse_aggregate(std::string_view text) {
    const Prefix aggregate = TRY(Prefix::parse(text));
    if (aggregate.length() < 8 || !aggregate.address().is_routable_source()) {
        return invalid("{} cannot stand for sources; give a unicast prefix of /8 or longer",
                       aggregate);
    }
    return aggregate;
}

void read_border(ConfigSection& section, BorderSettings& border) {
    border.id = section.value("id", parse_border_id);
    assign(border.priority,
           section.number<std::uint8_t>("priority", 0, BorderSettings::highest_priority));
    assign(border.hello_interval, section.duration("hello_interval", 100ms, 2min));
    assign(border.handover, section.duration("handover", 0s, 1h));
    assign(border.max_routes, section.number("max_routes", 1U, 1U << 20U));
    section.finish();
}

void read_policy(ConfigSection& section, DomainSettings& domain) {
    assign(domain.metric, section.number("metric", 1U, 31U));
    assign(domain.ttl_threshold, section.number("ttl_threshold", 0U, 255U));
    section.read_list("boundaries", domain.boundaries, parse_groups, most_domain_items);
    section.read_list("import_filter", domain.import_filter, RouteRule::parse, most_domain_items);
    section.read_list("export_filter", domain.export_filter, RouteRule::parse, most_domain_items);
    section.read_list("aggregates", domain.aggregates, parse_aggregate, most_domain_items);
    std::ranges::sort(domain.aggregates);
    const auto holds = [](Prefix one, Prefix next) { return one.contains(next); };
    if (const auto outer = std::ranges::adjacent_find(domain.aggregates, holds);
        outer != domain.aggregates.end()) {
        section.report("aggregates",
                       fmt::format("aggregates: {} holds {}; remove one", outer[0], outer[1]));
    }
    if (domain.protocol == ProtocolKind::static_rpf && !section.has_faults()) {
        section.forbid("default_route", "a static domain takes no routes; remove this line");
        section.forbid("elect", "a static link always has one forwarder; remove this line");
    } else {
        assign(domain.default_route, section.boolean("default_route"));
        assign(domain.elect, section.boolean("elect"));
    }
}

/// A protocol's name stands for the domain of the interfaces that name no other.
void read_domain(ConfigSection& section, std::vector<DomainSettings>& domains,
                 std::set<std::string>& described) {
    DomainSettings domain;
    section.require("name", R"("campus")");
    assign(domain.name, section.value("name", parse_domain_name));
    const auto known = std::ranges::find(domains, domain.name, &DomainSettings::name);
    const auto protocol = section.keyword<ProtocolKind>("protocol", protocol_names);
    if (!domain.name.empty()) {
        section.set_title(fmt::format("domain {}", quote(domain.name)));
    }
    if (!domain.name.empty() && !described.insert(domain.name).second) {
        section.report("name", "it is described already; merge the two");
    } else if (known == domains.end()) {
        section.require("protocol", R"("dvmrp")");
        if (protocol == ProtocolKind::central) {
            section.report("protocol",
                           R"(a router has one gateway, so name its domain "central"; root )"
                           "controllers join it to other central domains");
        }
    } else if (protocol.value_or(known->protocol) != known->protocol) {
        section.report("protocol", "its name is that of another protocol; rename it");
    }
    domain.protocol = known != domains.end() ? known->protocol : protocol.value_or(domain.protocol);
    read_policy(section, domain);
    section.finish();
    if (known != domains.end()) {
        *known = std::move(domain);
    } else if (domains.size() == protocol_names.size() + most_named_domains) {
        section.report("", fmt::format("there is room for {} domains only", most_named_domains));
    } else if (!domain.name.empty()) {
        domains.push_back(std::move(domain));
    }
}

}  // namespace

void read_borders(ConfigSection& file, ControlConfig& config) {
    if (auto section = file.table("border")) {
        read_border(*section, config.border);
    }
    std::set<std::string> described;
    for (ConfigSection& section : file.tables("domain")) {
        read_domain(section, config.domains, described);
    }
}

void read_domain_choice(ConfigSection& section, const ControlConfig& config,
                        InterfaceSettings& settings) {
    const auto find = [&](std::string_view name) -> Result<std::size_t> {
        const auto found = std::ranges::find(config.domains, name, &DomainSettings::name);
        if (found == config.domains.end()) {
            return invalid(
                "no [[domain]] is named {}; {}", quote(name),
                suggest_from(name, config.domains | std::views::transform(&DomainSettings::name)));
        }
        return found - config.domains.begin();
    };
    const auto protocol = section.keyword<ProtocolKind>("protocol", protocol_names);
    assign(settings.protocol, protocol);
    if (const auto place = section.value("domain", find)) {
        const DomainSettings& domain = config.domains[*place];
        if (protocol.value_or(domain.protocol) != domain.protocol) {
            section.report(
                "protocol",
                fmt::format("protocol: the domain {} runs {}; remove this line", quote(domain.name),
                            protocol_names.at(std::to_underlying(domain.protocol))));
        }
        settings.protocol = domain.protocol;
        settings.named_domain = place;
    }
}

}  // namespace ramify
