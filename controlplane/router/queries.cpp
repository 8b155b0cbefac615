#include "controlplane/router/queries.hpp"

#include "common/limits.hpp"
#include "common/ospf_area.hpp"
#include "common/text.hpp"
#include "controlplane/bridge/status.hpp"
#include "controlplane/igmp/router.hpp"
#include "controlplane/mospf/router.hpp"
#include "controlplane/reunite/router.hpp"
#include "controlplane/router/messages.hpp"
#include "controlplane/router/ospf_messages.hpp"

namespace ramify::control {
namespace {

constexpr std::size_t slice = 256;

static_assert(v1::DataplaneState_MAX == std::to_underlying(Runtime::Contact::synchronized) + 1);

bool selects(const std::string& filter, const std::string& interface) {
    return filter.empty() || filter == interface;
}

Result<Prefix> groups_in(const std::string& filter) {
    return filter.empty() ? all_groups : within("group", parse_groups(filter));
}

Result<Prefix> addresses_in(const std::string& filter) {
    return filter.empty() ? Prefix() : within("prefix", Prefix::parse(filter));
}

/// None matches all.
Result<std::optional<AreaId>> area_in(const std::string& filter) {
    return filter.empty() ? std::optional<AreaId>() : TRY(within("area", parse_area(filter)));
}

template <class Enum>
Result<> check_type(Enum type) {
    if (google::protobuf::GetEnumDescriptor<Enum>()->FindValueByNumber(type) == nullptr) {
        return invalid("type: this release has no type {}", static_cast<int>(type));
    }
    return {};
}

/// Calls `read(last)` on the loop for the items that follow `last`, which is null at first, until
/// there are none. Those that are `wanted` go to `sink`.
template <class Status>
void page_through(Loop& loop, const auto& read, const auto& wanted, const auto& sink) {
    std::vector<Status> page = loop.call([&] { return read(nullptr); });
    while (!page.empty()) {
        for (const Status& status : page) {
            if (wanted(status) && !sink(message_of(status))) {
                return;
            }
        }
        page = loop.call([&] { return read(&page.back()); });
    }
}

void add_usage(v1::GetStatusResponse& status, const char* name, std::size_t used,
               std::size_t capacity) {
    ramify::v1::Usage& usage = *status.add_tables();
    usage.set_name(name);
    usage.set_used(used);
    usage.set_capacity(capacity);
}

/// What `list` gives for each domain of a protocol, one after another.
auto from_each(const Node& node, ProtocolKind protocol, const auto& list) {
    decltype(list(0)) all;
    for (const DomainIndex domain : node.domains(protocol)) {
        std::ranges::move(list(domain), std::back_inserter(all));
    }
    return all;
}

/// Names the domain in each item that goes to `sink`.
template <class Item>
auto in_domain(const std::string& name, const Queries::Sink<Item>& sink) {
    return [&](Item item) {
        item.set_domain(name);
        return sink(std::move(item));
    };
}

/// Each domain has the room that the settings give.
void add_dvmrp(v1::GetStatusResponse& status, Node& node) {
    const DvmrpSettings& room = node.core().config.dvmrp;
    dvmrp::Usage fullest;
    for (const DomainIndex domain : node.domains(ProtocolKind::dvmrp)) {
        const dvmrp::Usage usage = dvmrp::usage_of(node.dvmrp(domain));
        fullest = {std::max(fullest.routes, usage.routes),
                   std::max(fullest.prunes_received, usage.prunes_received),
                   std::max(fullest.prunes_sent, usage.prunes_sent)};
    }
    add_usage(status, "dvmrp_routes", fullest.routes, room.max_routes);
    add_usage(status, "dvmrp_prunes_received", fullest.prunes_received, room.max_prunes);
    add_usage(status, "dvmrp_prunes_sent", fullest.prunes_sent, room.max_prunes);
}

void add_ospf(v1::GetStatusResponse& status, Node& node) {
    std::size_t lsas = 0;
    std::size_t trees = 0;
    for (const DomainIndex domain : node.domains(ProtocolKind::mospf)) {
        const ospf::Router& router = node.ospf(domain);
        const mospf::Usage usage = node.mospf(domain).usage();
        lsas = std::max(lsas, router.database_size());
        trees = std::max(trees, usage.trees);
        if (const auto id = router.id(); id && !router.interfaces().empty()) {
            v1::OspfStatus& ospf = *status.mutable_ospf();
            ospf.set_router_id(id->to_string());
            ospf.set_is_area_border(ospf.is_area_border() || router.is_area_border());
            ospf.set_groups(ospf.groups() + usage.groups);
            ospf.set_trees_computed(ospf.trees_computed() + usage.trees_computed);
            ospf.set_evictions(ospf.evictions() + usage.evictions);
            *ospf.add_restarts() = message_of(router.restart(), node.core().domains[domain].name);
        }
    }
    const OspfSettings& room = node.core().config.ospf;
    add_usage(status, "ospf_lsas", lsas, room.max_lsas);
    add_usage(status, "mospf_trees", trees, room.max_trees);
}

void add_counters(std::vector<v1::Counter>& list, const std::string& interface,
                  const Counters& counters) {
    for (const auto& [counter, value] : counters) {
        v1::Counter& added = list.emplace_back();
        added.set_interface(interface);
        added.set_name(std::string(counter.name));
        added.set_description(std::string(counter.description));
        added.set_value(value);
    }
}

}  // namespace

v1::GetStatusResponse Queries::status() const {
    v1::GetStatusResponse status;
    status.set_version(RAMIFY_VERSION);
    status.set_instance_id(fmt::format("{:x}", start_.time_since_epoch().count()));
    status.set_uptime_seconds((std::chrono::steady_clock::now() - start_) /
                              std::chrono::seconds(1));
    loop_.call([&] {
        const Core& core = node().core();
        status.set_dataplane(
            static_cast<v1::DataplaneState>(std::to_underlying(runtime_.contact()) + 1));
        status.set_dataplane_instance_id(runtime_.dataplane_instance());
        std::size_t most_groups = 0;
        for (const Link& link : core.links.all()) {
            most_groups += link.settings.igmp.max_groups;
        }
        add_usage(status, "interfaces", core.links.all().size(), limits::interfaces);
        add_usage(status, "groups", core.members.all().size(), most_groups);
        add_usage(status, "flows", core.mroutes.size(), core.config.max_flows);
        add_dvmrp(status, node());
        add_ospf(status, node());
        const reunite::Usage reunite = node().reunite().usage();
        const ReuniteSettings& room = core.config.reunite;
        add_usage(status, "reunite_mct_entries", reunite.mct_entries, room.max_mct_entries);
        add_usage(status, "reunite_groups", reunite.groups, room.max_groups);
        add_usage(status, "reunite_receivers", reunite.receivers, room.max_receivers);
        add_usage(status, "reunite_mappings", reunite.mappings, limits::mft_gateways);
        add_usage(status, "pending_writes", runtime_.backlog(), runtime_.backlog_limit());
    });
    return status;
}

Result<> Queries::list(const v1::ListInterfacesRequest& filter,
                       const Sink<v1::InterfaceStatus>& sink) const {
    TRY(check_filter(filter.interface()));
    std::map<std::string, v1::InterfaceStatus> interfaces;
    const auto [igmp, dvmrp, ospf] = loop_.call([&] {
        for (const Link& link : node().core().links.all()) {
            v1::InterfaceStatus& status = interfaces[link.name()];
            status.set_name(link.name());
            status.set_protocol(
                std::string(protocol_names.at(std::to_underlying(link.settings.protocol))));
            status.set_domain(name_of(link.settings.domain()));
            status.set_up(link.up);
            status.set_has_twin(runtime_.host_stack().twin_of(link.name()) != 0);
        }
        return std::tuple(igmp::list_interfaces(node().igmp()),
                          from_each(node(), ProtocolKind::dvmrp,
                                    [&](DomainIndex domain) {
                                        return dvmrp::list_interfaces(node().dvmrp(domain));
                                    }),
                          from_each(node(), ProtocolKind::mospf, [&](DomainIndex domain) {
                              return node().ospf(domain).interfaces();
                          }));
    });
    for (const igmp::InterfaceStatus& each : igmp) {
        *interfaces[each.name].mutable_igmp() = message_of(each);
    }
    for (const dvmrp::InterfaceStatus& each : dvmrp) {
        *interfaces[each.name].mutable_dvmrp() = message_of(each);
    }
    for (const ospf::InterfaceStatus& each : ospf) {
        *interfaces[each.name].mutable_ospf() = message_of(each);
    }
    for (auto& [name, status] : interfaces) {
        if (selects(filter.interface(), name) && !sink(std::move(status))) {
            break;
        }
    }
    return {};
}

Result<> Queries::list(const v1::ListGroupsRequest& filter,
                       const Sink<v1::GroupStatus>& sink) const {
    TRY(check_filter(filter.interface()));
    const igmp::GroupSelection selection{filter.interface(), TRY(groups_in(filter.group()))};
    const auto read = [&](const igmp::GroupStatus* last) {
        std::optional<igmp::GroupCursor> after;
        if (last != nullptr) {
            after = {last->interface, last->group};
        }
        return igmp::list_groups(node().igmp(), after, slice, selection);
    };
    page_through<igmp::GroupStatus>(loop_, read, [](const auto&) { return true; }, sink);
    return {};
}

Result<> Queries::list(const v1::ListCountersRequest& filter, const Sink<v1::Counter>& sink) const {
    if (!find_bridge(filter.interface())) {
        TRY(check_filter(filter.interface()));
    }
    const auto tables = loop_.call([&] {
        std::vector<std::pair<std::string, Counters>> copies{{"", runtime_.counters()}};
        for (const Link& link : node().core().links.all()) {
            copies.emplace_back(link.name(), link.counters);
        }
        for (bridge::PortStatus& port : list_ports(runtime_.bridges())) {
            copies.emplace_back(port.name, std::move(port.counters));
        }
        std::ranges::sort(copies, {}, &decltype(copies)::value_type::first);
        return copies;
    });
    std::vector<v1::Counter> counters;
    for (const auto& [interface, table] : tables) {
        if (selects(filter.interface(), interface)) {
            add_counters(counters, interface, table);
        }
    }
    std::ignore = std::ranges::all_of(counters, sink);
    return {};
}

Result<> Queries::list(const v1::ListDvmrpNeighborsRequest& filter,
                       const Sink<v1::DvmrpNeighbor>& sink) const {
    TRY(check_filter(filter.interface()));
    const auto read = [&](DomainIndex domain) {
        return dvmrp::list_neighbors(node().dvmrp(domain));
    };
    for (const auto& neighbor :
         loop_.call([&] { return from_each(node(), ProtocolKind::dvmrp, read); })) {
        if (selects(filter.interface(), neighbor.interface) && !sink(message_of(neighbor))) {
            break;
        }
    }
    return {};
}

Result<> Queries::list(const v1::ListDvmrpRoutesRequest& filter,
                       const Sink<v1::DvmrpRoute>& sink) const {
    TRY(check_filter(filter.interface()));
    const Prefix prefix = TRY(addresses_in(filter.prefix()));
    const auto read = [&](DomainIndex domain, const dvmrp::RouteStatus* last) {
        const auto after = last != nullptr ? std::optional(last->prefix) : std::nullopt;
        return dvmrp::list_routes(node().dvmrp(domain), after, slice);
    };
    const auto wanted = [&](const dvmrp::RouteStatus& route) {
        return prefix.contains(route.prefix) && selects(filter.interface(), route.interface);
    };
    for (const DomainIndex domain : TRY(domains_in(filter.domain(), ProtocolKind::dvmrp))) {
        page_through<dvmrp::RouteStatus>(loop_, std::bind_front(read, domain), wanted,
                                         in_domain(name_of(domain), sink));
    }
    return {};
}

Result<> Queries::list(const v1::ListDvmrpPrunesRequest& filter,
                       const Sink<v1::DvmrpPrune>& sink) const {
    TRY(check_filter(filter.interface()));
    const Prefix groups = TRY(groups_in(filter.group()));
    const auto read = [&](DomainIndex domain, const dvmrp::PruneStatus* last) {
        const auto after = last != nullptr ? std::optional(last->group) : std::nullopt;
        return dvmrp::list_prunes(node().dvmrp(domain), after, slice);
    };
    const auto wanted = [&](const dvmrp::PruneStatus& prune) {
        return groups.contains(prune.group.address()) &&
               selects(filter.interface(), prune.interface);
    };
    for (const DomainIndex domain : node().domains(ProtocolKind::dvmrp)) {
        page_through<dvmrp::PruneStatus>(loop_, std::bind_front(read, domain), wanted, sink);
    }
    return {};
}

Result<> Queries::list(const v1::ListOspfNeighborsRequest& filter,
                       const Sink<v1::OspfNeighbor>& sink) const {
    TRY(check_filter(filter.interface()));
    const auto only_area = TRY(area_in(filter.area()));
    const auto read = [&](DomainIndex domain) { return node().ospf(domain).neighbors(); };
    for (const auto& neighbor :
         loop_.call([&] { return from_each(node(), ProtocolKind::mospf, read); })) {
        const AreaId area = node().core().config.settings_for(neighbor.interface).ospf.area;
        if (selects(filter.interface(), neighbor.interface) && only_area.value_or(area) == area &&
            !sink(message_of(neighbor, area))) {
            break;
        }
    }
    return {};
}

Result<> Queries::list(const v1::ListOspfLsasRequest& filter, const Sink<v1::OspfLsa>& sink) const {
    TRY(check_type(filter.type()));
    const auto area = TRY(area_in(filter.area()));
    const Prefix ids = TRY(addresses_in(filter.prefix()));
    std::optional<RouterId> advertiser;
    if (!filter.advertiser().empty()) {
        advertiser =
            RouterId{TRY(within("advertiser", Address::parse(filter.advertiser()))).bits()};
    }
    const auto read = [&](DomainIndex domain, const ospf::LsaStatus* last) {
        std::optional<ospf::LsaPlace> after;
        if (last != nullptr) {
            after = {last->area, last->lsa->header.key};
        }
        return node().ospf(domain).database(after, slice);
    };
    const auto wanted = [&](const ospf::LsaStatus& status) {
        const ospf::LsaKey& key = status.lsa->header.key;
        return (!area || area == status.area) && (!advertiser || advertiser == key.advertiser) &&
               (filter.type() == v1::OSPF_LSA_TYPE_UNSPECIFIED ||
                filter.type() == value_of(key.type)) &&
               ids.contains(key.id);
    };
    for (const DomainIndex domain : TRY(domains_in(filter.domain(), ProtocolKind::mospf))) {
        page_through<ospf::LsaStatus>(loop_, std::bind_front(read, domain), wanted,
                                      in_domain(name_of(domain), sink));
    }
    return {};
}

/// A view never changes, so this thread can read it.
Result<> Queries::list(const v1::ListOspfRoutesRequest& filter,
                       const Sink<v1::OspfRoute>& sink) const {
    TRY(check_filter(filter.interface()));
    TRY(check_type(filter.type()));
    const auto area = TRY(area_in(filter.area()));
    const Prefix networks = TRY(addresses_in(filter.prefix()));
    const auto wanted = [&](const ospf::Route& route) {
        return (!area || area == area_of(route)) &&
               (filter.type() == v1::OSPF_PATH_TYPE_UNSPECIFIED ||
                filter.type() == value_of(route.type)) &&
               (filter.interface().empty() ||
                std::ranges::count(route.next_hops, filter.interface(), &NextHop::interface) != 0);
    };
    for (const DomainIndex domain : TRY(domains_in(filter.domain(), ProtocolKind::mospf))) {
        const auto view = loop_.call([&] { return node().ospf(domain).view(); });
        const auto take = in_domain(name_of(domain), sink);
        for (const auto& [prefix, route] : view->routes) {
            if (networks.contains(prefix) && wanted(route) && !take(message_of(prefix, route))) {
                return {};
            }
        }
    }
    return {};
}

Result<> Queries::list(const v1::ListReuniteGroupsRequest& filter,
                       const Sink<v1::ReuniteGroup>& sink) const {
    const Prefix roots = TRY(addresses_in(filter.prefix()));
    const auto read = [&](const reunite::GroupStatus* last) {
        return node().reunite().groups(last != nullptr ? std::optional(last->root) : std::nullopt,
                                       slice);
    };
    const auto wanted = [&](const auto& group) { return roots.contains(group.root.address); };
    page_through<reunite::GroupStatus>(loop_, read, wanted, sink);
    return {};
}

Result<> Queries::list(const v1::ListReuniteMappingsRequest& filter,
                       const Sink<v1::ReuniteMapping>& sink) const {
    const Prefix roots = TRY(addresses_in(filter.prefix()));
    for (const auto& mapping : loop_.call([&] { return node().reunite().mappings(); })) {
        if (roots.contains(mapping.root.address) && !sink(message_of(mapping))) {
            break;
        }
    }
    return {};
}

Result<v1::GetTreeResponse> Queries::tree(const v1::GetTreeRequest& request) const {
    const Flow flow{TRY(within("source", Address::parse(request.source()))),
                    TRY(within("group", Group::parse(request.group())))};
    // As a channel it meets the checks of a route's key.
    TRY(Channel::parse(Channel{flow.group, flow.source}.to_string()));
    Result<mospf::TreeStatus> found;
    for (const DomainIndex domain : TRY(domains_in(request.domain(), ProtocolKind::mospf))) {
        found = loop_.call([&] { return node().mospf(domain).tree(flow); });
        if (found) {
            break;
        }
    }
    return message_of(flow, TRY(std::move(found)));
}

Result<> Queries::change_group(const v1::GroupRequest& request, Operation operation) const {
    const Channel channel = TRY(channel_of(request));
    return loop_.call([&]() -> Result<> {
        const Link& link = *TRY(find_link(request.interface()));
        igmp::Router& igmp = node().igmp();
        if (operation == Operation::put) {
            return request.join() ? igmp.join(link, channel) : igmp.add_static(link, channel);
        }
        return request.join() ? igmp.leave(link, channel) : igmp.remove_static(link, channel);
    });
}

Result<std::future<v1::TraceResponse>> Queries::start_trace(const v1::TraceRequest& request) const {
    const mtrace::Query query = TRY(query_of(request));
    const auto outcome = std::make_shared<std::promise<v1::TraceResponse>>();
    auto future = outcome->get_future();
    const auto done = [outcome](const mtrace::Trace& trace) {
        outcome->set_value(message_of(trace));
    };
    TRY(loop_.call([&] { return node().tracer().start(query, done); }));
    return future;
}

Result<const Link*> Queries::find_link(const std::string& name) const {
    const LinkTable& links = node().core().links;
    if (const Link* link = links.find(name)) {
        return link;
    }
    if (const std::string bridge = runtime_.bridges().bridge_of(name); !bridge.empty()) {
        return fail(ErrorCode::not_found,
                    "{} is not routed, since it is {}; see ramify show bridge", quote(name),
                    bridge == name ? "a bridge with no address" : "a port of " + bridge);
    }
    if (links.all().empty()) {
        return fail(ErrorCode::not_found,
                    "there is no interface {}, nor any other; is ramify-dataplane running?",
                    quote(name));
    }
    return fail(ErrorCode::not_found, "there is no interface {}; {}", quote(name),
                suggest_from(name, links.all() | std::views::transform(&Link::name)));
}

Result<> Queries::check_filter(const std::string& interface) const {
    if (!interface.empty()) {
        TRY(loop_.call([&] { return find_link(interface); }));
    }
    return {};
}

}  // namespace ramify::control
