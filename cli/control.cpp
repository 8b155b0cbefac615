#include "cli/control.hpp"

#include <ramify/control/v1/control.grpc.pb.h>

#include "cli/border_views.hpp"
#include "cli/bridge_views.hpp"
#include "cli/connection.hpp"
#include "cli/control_views.hpp"
#include "cli/listing.hpp"
#include "cli/ospf_views.hpp"
#include "cli/tree_view.hpp"
#include "common/ospf_area.hpp"
#include "common/text.hpp"

namespace ramify {
namespace {

using namespace std::chrono_literals;

namespace api = control::v1;
using Stub = api::Control::Stub;

Connection<api::Control> connect() {
    return Connection<api::Control>(control_daemon);
}

template <class Filter>
Filter on_interface(const ShowOptions& options) {
    Filter filter;
    filter.set_interface(options.interface);
    return filter;
}

template <class Page, class Item>
Result<> show_list(auto method, const auto& filter,
                   const google::protobuf::RepeatedPtrField<Item>& (Page::*items)() const,
                   bool json) {
    Listing<Item> listing(json);
    TRY(connect().list(method, filter, items, [&](const Item& item) { listing.add(item); }));
    std::move(listing).print();
    return {};
}

/// Shows one protocol's part of each interface that is `wanted`.
template <class Part>
Result<> show_interfaces(const ShowOptions& options, bool json,
                         const Part& (api::InterfaceStatus::*part)() const, const auto& wanted) {
    Listing<Part> listing(json);
    const auto add = [&](const api::InterfaceStatus& interface) {
        if (std::invoke(wanted, interface)) {
            listing.add((interface.*part)());
        }
    };
    TRY(connect().list(&Stub::ListInterfaces, on_interface<api::ListInterfacesRequest>(options),
                       &api::ListInterfacesResponse::interfaces, add));
    std::move(listing).print();
    return {};
}

Result<> show_groups(const ShowOptions& options, bool json) {
    auto filter = on_interface<api::ListGroupsRequest>(options);
    filter.set_group(options.group);
    return show_list(&Stub::ListGroups, filter, &api::ListGroupsResponse::groups, json);
}

Result<> show_igmp(const ShowOptions& options, bool json) {
    return show_interfaces(options, json, &api::InterfaceStatus::igmp,
                           &api::InterfaceStatus::has_igmp);
}

Result<> show_counters(const ShowOptions& options, bool json) {
    return show_list(&Stub::ListCounters, on_interface<api::ListCountersRequest>(options),
                     &api::ListCountersResponse::counters, json);
}

Result<> show_control(const ShowOptions& /*options*/, bool json) {
    const auto status = TRY(connect().call(&Stub::GetStatus, api::GetStatusRequest()));
    if (json) {
        print_json(api::json_of(status));
        return {};
    }
    fmt::print("Ramify {}, up {}, data plane {}\n", status.version(),
               format_uptime(status.uptime_seconds()), api::enum_word(status.dataplane()));
    fmt::print("{}\n", status.has_ospf() ? line_of(status.ospf()) + "\n" : "");
    print_items(status.tables(), false);
    return {};
}

Result<> show_dvmrp_interfaces(const ShowOptions& options, bool json) {
    return show_interfaces(options, json, &api::InterfaceStatus::dvmrp,
                           &api::InterfaceStatus::has_dvmrp);
}

Result<> show_dvmrp_neighbors(const ShowOptions& options, bool json) {
    return show_list(&Stub::ListDvmrpNeighbors,
                     on_interface<api::ListDvmrpNeighborsRequest>(options),
                     &api::ListDvmrpNeighborsResponse::neighbors, json);
}

Result<> show_dvmrp_routes(const ShowOptions& options, bool json) {
    auto filter = on_interface<api::ListDvmrpRoutesRequest>(options);
    filter.set_prefix(options.prefix);
    filter.set_domain(options.domain);
    return show_list(&Stub::ListDvmrpRoutes, filter, &api::ListDvmrpRoutesResponse::routes, json);
}

Result<> show_dvmrp_prunes(const ShowOptions& options, bool json) {
    auto filter = on_interface<api::ListDvmrpPrunesRequest>(options);
    filter.set_group(options.group);
    return show_list(&Stub::ListDvmrpPrunes, filter, &api::ListDvmrpPrunesResponse::prunes, json);
}

/// The value that `show` prints as `word`, in which a hyphen does for an underscore. With no word,
/// it is the one that matches all.
template <class Enum>
Result<Enum> parse_type(std::string word) {
    if (word.empty()) {
        return Enum();
    }
    std::ranges::replace(word, '-', '_');
    Cells words;
    const google::protobuf::EnumDescriptor& values = *google::protobuf::GetEnumDescriptor<Enum>();
    for (int i = 1; i < values.value_count(); ++i) {
        words.push_back(api::enum_word(static_cast<Enum>(values.value(i)->number())));
    }
    const std::vector<std::string_view> names(words.begin(), words.end());
    const std::size_t index = TRY(within("--type", find_keyword(word, names)));
    return static_cast<Enum>(values.value(static_cast<int>(index) + 1)->number());
}

Result<> show_ospf_interfaces(const ShowOptions& options, bool json) {
    const std::string area =
        options.area.empty() ? "" : TRY(within("area", parse_area(options.area))).to_string();
    return show_interfaces(options, json, &api::InterfaceStatus::ospf, [&](const auto& interface) {
        return interface.has_ospf() && (area.empty() || interface.ospf().area() == area);
    });
}

Result<> show_ospf_neighbors(const ShowOptions& options, bool json) {
    auto filter = on_interface<api::ListOspfNeighborsRequest>(options);
    filter.set_area(options.area);
    return show_list(&Stub::ListOspfNeighbors, filter, &api::ListOspfNeighborsResponse::neighbors,
                     json);
}

Result<> show_ospf_restart(const ShowOptions& /*options*/, bool json) {
    const auto status = TRY(connect().call(&Stub::GetStatus, api::GetStatusRequest()));
    print_items(status.ospf().restarts(), json);
    return {};
}

Result<> show_ospf_database(const ShowOptions& options, bool json) {
    api::ListOspfLsasRequest filter;
    filter.set_area(options.area);
    filter.set_type(TRY(parse_type<api::OspfLsaType>(options.type)));
    filter.set_prefix(options.prefix);
    filter.set_advertiser(options.advertiser);
    filter.set_domain(options.domain);
    return show_list(&Stub::ListOspfLsas, filter, &api::ListOspfLsasResponse::lsas, json);
}

Result<> show_ospf_routes(const ShowOptions& options, bool json) {
    auto filter = on_interface<api::ListOspfRoutesRequest>(options);
    filter.set_area(options.area);
    filter.set_type(TRY(parse_type<api::OspfPathType>(options.type)));
    filter.set_prefix(options.prefix);
    filter.set_domain(options.domain);
    return show_list(&Stub::ListOspfRoutes, filter, &api::ListOspfRoutesResponse::routes, json);
}

Result<> show_reunite_groups(const ShowOptions& options, bool json) {
    api::ListReuniteGroupsRequest filter;
    filter.set_prefix(options.prefix);
    return show_list(&Stub::ListReuniteGroups, filter, &api::ListReuniteGroupsResponse::groups,
                     json);
}

Result<> show_reunite_mappings(const ShowOptions& options, bool json) {
    api::ListReuniteMappingsRequest filter;
    filter.set_prefix(options.prefix);
    return show_list(&Stub::ListReuniteMappings, filter,
                     &api::ListReuniteMappingsResponse::mappings, json);
}

api::ListBorderRequest in_domain(const ShowOptions& options) {
    api::ListBorderRequest filter;
    filter.set_domain(options.domain);
    return filter;
}

Result<> show_border_domains(const ShowOptions& options, bool json) {
    return show_list(&Stub::ListBorderDomains, in_domain(options),
                     &api::ListBorderDomainsResponse::domains, json);
}

Result<> show_border_crossings(const ShowOptions& options, bool json) {
    return show_list(&Stub::ListBorderCrossings, in_domain(options),
                     &api::ListBorderCrossingsResponse::crossings, json);
}

Result<> show_border_routes(const ShowOptions& options, bool json) {
    return show_list(&Stub::ListBorderRoutes, in_domain(options),
                     &api::ListBorderRoutesResponse::routes, json);
}

constexpr ShowFilter by_domain{"--domain", &ShowOptions::domain, "NAME", "only this domain's"};
constexpr std::array domain_filters{by_domain};

Result<> show_bridge_status(const ShowOptions& options, bool json) {
    return show_list(&Stub::ListBridges, on_interface<api::ListBridgesRequest>(options),
                     &api::ListBridgesResponse::bridges, json);
}

Result<> show_bridge_ports(const ShowOptions& options, bool json) {
    return show_list(&Stub::ListBridgePorts, on_interface<api::ListBridgesRequest>(options),
                     &api::ListBridgePortsResponse::ports, json);
}

Result<> show_bridge_groups(const ShowOptions& options, bool json) {
    auto filter = on_interface<api::ListBridgeMembersRequest>(options);
    filter.set_group(options.group);
    return show_list(&Stub::ListBridgeMembers, filter, &api::ListBridgeMembersResponse::members,
                     json);
}

constexpr std::array interface_filters{by_interface};
constexpr std::array group_filters{
    by_interface,
    ShowFilter{"--group", &ShowOptions::group, "PREFIX", "only these groups"},
};
constexpr std::array route_filters{
    by_interface,
    by_domain,
    ShowFilter{"--prefix", &ShowOptions::prefix, "PREFIX", "only routes inside this prefix"},
};
constexpr ShowFilter by_area{"--area", &ShowOptions::area, "AREA", "only this area's"};
constexpr std::array area_filters{by_interface, by_area};
constexpr std::array lsa_filters{
    by_domain,
    by_area,
    ShowFilter{"--type", &ShowOptions::type, "TYPE",
               "router, network, summary, asbr_summary, external or group"},
    ShowFilter{"--prefix", &ShowOptions::prefix, "PREFIX", "only ids inside this prefix"},
    ShowFilter{"--advertiser", &ShowOptions::advertiser, "ID", "only this router's"},
};
constexpr std::array ospf_route_filters{
    by_interface,
    by_domain,
    by_area,
    ShowFilter{"--type", &ShowOptions::type, "TYPE",
               "intra_area, inter_area, external_1 or external_2"},
    route_filters.back(),
};
constexpr std::array root_filters{
    ShowFilter{"--prefix", &ShowOptions::prefix, "PREFIX", "only roots inside this prefix"},
};

constexpr auto control_commands = std::to_array<ShowCommand>({
    {"groups", "group", "The groups that each link wants", group_filters, show_groups},
    {"igmp", "", "IGMP's state on each interface", interface_filters, show_igmp},
    {"counters", "", "The protocols' counters", interface_filters, show_counters},
    {"control", "", "The control plane's state and how full its tables are", {}, show_control},
});

constexpr auto dvmrp_commands = std::to_array<ShowCommand>({
    {"interfaces", "interface", "Where DVMRP runs", interface_filters, show_dvmrp_interfaces},
    {"neighbors", "neighbor", "Neighbouring routers", interface_filters, show_dvmrp_neighbors},
    {"routes", "route", "The routes back to sources", route_filters, show_dvmrp_routes},
    {"prunes", "prune", "Prunes and grafts", group_filters, show_dvmrp_prunes},
});

constexpr auto ospf_commands = std::to_array<ShowCommand>({
    {"interfaces", "interface", "Where OSPF runs", area_filters, show_ospf_interfaces},
    {"neighbors", "neighbor", "Neighbouring routers", area_filters, show_ospf_neighbors},
    {"database", "", "The link state advertisements", lsa_filters, show_ospf_database},
    {"routes", "route", "The unicast routes", ospf_route_filters, show_ospf_routes},
    {"restart", "", "How the graceful restart has gone", {}, show_ospf_restart},
});

constexpr auto reunite_commands = std::to_array<ShowCommand>({
    {"groups", "group", "The groups whose trees pass here: the MCT and the MFT", root_filters,
     show_reunite_groups},
    {"mappings", "mapping", "The gateway's local groups", root_filters, show_reunite_mappings},
});

constexpr auto border_commands = std::to_array<ShowCommand>({
    {"domains", "domain", "The router's domains, and what it puts into each", domain_filters,
     show_border_domains},
    {"crossings", "crossing", "Who forwards from each domain into another", domain_filters,
     show_border_crossings},
    {"routes", "route", "The source routes that it passes between domains", domain_filters,
     show_border_routes},
});

constexpr auto bridge_protocol_commands = std::to_array<ShowCommand>({
    {"status", "", "Each bridge's root and querier, and why it floods", interface_filters,
     show_bridge_status},
    {"ports", "port", "The ports' roles in the spanning tree", interface_filters,
     show_bridge_ports},
    {"groups", "group", "The branches toward members, and their ages", group_filters,
     show_bridge_groups},
});

Result<> change_group(auto method, const GroupOptions& options) {
    api::GroupRequest request;
    request.set_interface(options.interface);
    request.set_group(options.group);
    request.set_source(options.source);
    request.set_join(options.join);
    TRY(connect().call(method, request));
    return {};
}

template <class Page>
Result<> watch(auto method, bool json) {
    return connect().with_stub([&](Stub& stub, grpc::ClientContext& context) {
        const auto pages = (stub.*method)(&context, api::WatchRequest());
        for (Page page; pages->Read(&page);) {
            for (const auto& change : page.changes()) {
                fmt::print("{}\n", json ? json_of(change).dump() : line_of(change));
            }
            if (page.snapshot_done()) {
                fmt::print("{}\n", json ? R"({"snapshot_done":true})" : "-- changes follow --");
            }
            if (std::fflush(stdout) != 0) {
                context.TryCancel();
            }
        }
        return pages->Finish();
    });
}

void print_hops(const api::TraceResponse& trace) {
    const auto numbered = [](std::string first, Cells rest) {
        rest.insert(rest.begin(), std::move(first));
        return rest;
    };
    TextTable table(numbered(">Hop", row_of(api::TraceHop()).headings()));
    for (int i = 0; i < trace.hops_size(); ++i) {
        table.add(numbered(std::to_string(i + 1), row_of(trace.hops(i)).cells()));
    }
    table.print();
}

std::string why_unreached(const api::TraceResponse& trace, const TraceOptions& options) {
    if (trace.hops().empty()) {
        return "no router answered";
    }
    const api::TraceHop& last = *trace.hops().rbegin();
    if (trace.timed_out()) {
        return fmt::format("{} did not answer",
                           last.previous().empty() ? "the next router" : last.previous());
    }
    if (trace.hops_size() == options.max_hops && !last.previous().empty()) {
        return fmt::format("it is more than {} away; raise --max-hops",
                           count_of(options.max_hops, "hop"));
    }
    return last.status() == "ok"
               ? fmt::format("hop {} knows of no router before it", trace.hops_size())
               : fmt::format("hop {} says {}", trace.hops_size(), last.status());
}

}  // namespace

std::span<const ShowCommand> control_show_commands() {
    return control_commands;
}

std::span<const ShowCommand> dvmrp_show_commands() {
    return dvmrp_commands;
}

std::span<const ShowCommand> ospf_show_commands() {
    return ospf_commands;
}

std::span<const ShowCommand> reunite_show_commands() {
    return reunite_commands;
}

std::span<const ShowCommand> border_show_commands() {
    return border_commands;
}

std::span<const ShowCommand> bridge_show_commands() {
    return bridge_protocol_commands;
}

Result<> show_tree(const TreeOptions& options, bool json) {
    api::GetTreeRequest request;
    request.set_source(options.source);
    request.set_group(options.group);
    request.set_domain(options.domain);
    const api::GetTreeResponse tree = TRY(connect().call(&Stub::GetTree, request));
    if (options.dot) {
        print_graph(tree);
    } else if (json) {
        print_json(api::json_of(tree));
    } else {
        print_outline(tree);
    }
    return {};
}

Result<> add_group(const GroupOptions& options) {
    return change_group(&Stub::AddGroup, options);
}

Result<> remove_group(const GroupOptions& options) {
    return change_group(&Stub::RemoveGroup, options);
}

Result<> watch_membership(bool json) {
    return watch<api::WatchMembershipResponse>(&Stub::WatchMembership, json);
}

Result<> watch_topology(bool json) {
    return watch<api::WatchTopologyResponse>(&Stub::WatchTopology, json);
}

Result<> run_mtrace(const TraceOptions& options, bool json) {
    api::TraceRequest request;
    request.set_source(options.source);
    request.set_group(options.group);
    request.set_receiver(options.receiver);
    request.set_max_hops(options.max_hops);
    if (!options.timeout.empty()) {
        const auto timeout = TRY(within("--timeout", parse_duration(options.timeout, 10ms, 60s)));
        request.set_timeout_seconds(std::chrono::duration<double>(timeout).count());
    }
    const api::TraceResponse trace = TRY(connect().call(&Stub::Trace, request));
    if (json) {
        print_json(api::json_of(trace));
    } else {
        print_hops(trace);
    }
    if (!trace.reached_source()) {
        return fail(ErrorCode::not_found, "{} was not reached: {}", options.source,
                    why_unreached(trace, options));
    }
    return {};
}

}  // namespace ramify
