#include "cli/ospf_views.hpp"

#include "cli/cells.hpp"
#include "common/text.hpp"

namespace ramify::control::v1 {
namespace {

std::string summary_of(const OspfRouterLsa& router) {
    return fmt::format("{}{}{}{}", count_of(router.links_size(), "link"),
                       router.is_area_border() ? ", area border" : "",
                       router.is_as_boundary() ? ", AS boundary" : "",
                       router.is_wildcard() ? ", wild-card" : "");
}

std::string summary_of(const OspfExternalLsa& external) {
    const std::string& via = external.forwarding_address();
    return fmt::format("{}, type {} metric {}{}{}", external.prefix(), external.metric_type(),
                       external.metric(), via.empty() ? "" : ", via " + via,
                       external.tag() != 0 ? ", tag " + number(external.tag()) : "");
}

std::string summary_of(const OspfGroupLsa& group) {
    Cells places;
    for (const std::string& router : group.routers()) {
        places.push_back("router " + router);
    }
    for (const std::string& network : group.networks()) {
        places.push_back("network " + network);
    }
    return fmt::format("{}", fmt::join(places, ", "));
}

std::string summary_of(const OspfLsa& lsa) {
    switch (lsa.contents_case()) {
        case OspfLsa::kRouter:
            return summary_of(lsa.router());
        case OspfLsa::kNetwork:
            return fmt::format("{}, {}", lsa.network().prefix(),
                               count_of(lsa.network().routers_size(), "router"));
        case OspfLsa::kSummary:
            return fmt::format("{}, metric {}", lsa.summary().prefix(), lsa.summary().metric());
        case OspfLsa::kExternal:
            return summary_of(lsa.external());
        case OspfLsa::kGroup:
            return summary_of(lsa.group());
        default:
            return "";
    }
}

}  // namespace

Row row_of(const OspfInterface& item) {
    return {{
        {"Interface", item.interface()},
        {"Area", item.area()},
        {"State", enum_word(item.state())},
        {"Address", item.address()},
        {">Cost", number(item.cost())},
        {">Priority", number(item.priority())},
        {"DR", item.dr()},
        {"Backup", item.backup()},
        {">Hello", number(item.hello_interval_seconds())},
        {">Dead", number(item.dead_interval_seconds())},
        {"Auth", yes_or_no(item.authenticated())},
        {">Neighbors", number(item.neighbors())},
        {">Full", number(item.adjacencies())},
    }};
}

Row row_of(const OspfNeighbor& item) {
    const std::string_view other_role = item.is_backup() ? "backup" : "";
    return {{
        {"Interface", item.interface()},
        {"Neighbor", item.router_id()},
        {"Address", item.address()},
        {"State", enum_word(item.state())},
        {"Role", std::string(item.is_dr() ? "dr" : other_role)},
        {">Priority", number(item.priority())},
        {"Multicast", yes_or_no(item.is_multicast())},
        {">Uptime", format_uptime(item.uptime_seconds())},
        {">Expires", time_left(item.expires_seconds())},
        {">Unacked", number(item.unacknowledged())},
        {">Requested", number(item.requested())},
        {">Grace", item.has_grace_seconds() ? time_left(item.grace_seconds()) : ""},
    }};
}

Row row_of(const OspfRestart& item) {
    const bool is_restarting = item.state() == OSPF_RESTART_STATE_RESTARTING;
    return {{
        {"Domain", item.domain()},
        {"State", enum_word(item.state())},
        {">Expires", is_restarting ? time_left(item.expires_seconds()) : ""},
        {">Helping", number(item.helping())},
        {"Detail", item.detail()},
    }};
}

Row row_of(const OspfLsa& item) {
    return {{
        {"Area", item.area()},
        {"Type", enum_word(item.type())},
        {"Id", item.id()},
        {"Advertiser", item.advertiser()},
        {">Age", number(item.age_seconds())},
        {"Sequence", fmt::format("{:08x}", item.sequence())},
        {"Checksum", fmt::format("{:04x}", item.checksum())},
        {"MC", yes_or_no(item.is_multicast())},
        {"Contents", summary_of(item)},
    }};
}

Row row_of(const OspfRoute& item) {
    Cells hops;
    for (const ramify::v1::NextHop& hop : item.next_hops()) {
        hops.push_back(hop.interface() + (hop.gateway().empty() ? "" : ":" + hop.gateway()));
    }
    return {{
        {"Prefix", item.prefix()},
        {"Type", enum_word(item.type())},
        {"Area", item.area()},
        {">Cost", number(item.cost())},
        {">Type2Cost", item.has_type_2_cost() ? number(item.type_2_cost()) : ""},
        {"NextHops", joined(hops)},
    }};
}

std::string line_of(const OspfStatus& item) {
    return fmt::format("OSPF {}router {}: {} with members, {} computed, {} evicted",
                       item.is_area_border() ? "area border " : "", item.router_id(),
                       count_of(item.groups(), "group"), count_of(item.trees_computed(), "tree"),
                       item.evictions());
}

}  // namespace ramify::control::v1
