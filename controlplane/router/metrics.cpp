#include "controlplane/router/metrics.hpp"

#include "controlplane/router/live_router.hpp"
#include "controlplane/router/queries.hpp"
#include "metrics/page.hpp"

namespace ramify::control {
namespace {

using metrics::Labels;

/// With no filter a list cannot fail.
template <class Item, class Filter>
std::vector<Item> whole_list(const Queries& queries) {
    std::vector<Item> items;
    std::ignore = queries.list(Filter(), Queries::Sink<Item>([&](Item item) {
                                   items.push_back(std::move(item));
                                   return true;
                               }));
    return items;
}

void measure_neighbors(metrics::Page& page, const Queries& queries,
                       std::vector<v1::InterfaceStatus> interfaces) {
    using Item = v1::InterfaceStatus;
    std::erase_if(interfaces,
                  [](const Item& item) { return !item.has_dvmrp() && !item.has_ospf(); });
    std::map<std::string, std::uint32_t> two_way;
    for (const auto& each : whole_list<v1::DvmrpNeighbor, v1::ListDvmrpNeighborsRequest>(queries)) {
        two_way[each.interface()] += each.two_way() ? 1 : 0;
    }
    const auto each = page.for_each(interfaces, [](const Item& item) {
        return Labels{{"interface", item.name()}, {"protocol", item.protocol()}};
    });
    each("ramify_control_neighbors", "Routers that are heard on an interface.",
         [](const Item& item) { return item.dvmrp().neighbors() + item.ospf().neighbors(); });
    each("ramify_control_adjacencies", "Neighbours that are two-way in DVMRP, or full in OSPF.",
         [&](const Item& item) { return two_way[item.name()] + item.ospf().adjacencies(); });
}

void measure_interfaces(metrics::Page& page, const Queries& queries) {
    using Item = v1::InterfaceStatus;
    auto interfaces = whole_list<Item, v1::ListInterfacesRequest>(queries);
    page.metric("ramify_control_interface_up", "Whether the protocols take an interface for up.");
    for (const Item& item : interfaces) {
        page.add(
            item.up(),
            {{"interface", item.name()}, {"protocol", item.protocol()}, {"domain", item.domain()}});
    }
    measure_neighbors(page, queries, interfaces);

    std::erase_if(interfaces, [](const Item& item) { return !item.igmp().enabled(); });
    const auto each = page.for_each(
        interfaces, [](const Item& item) { return Labels{{"interface", item.name()}}; });
    each("ramify_control_igmp_querier", "Whether this router is a link's querier.",
         [](const Item& item) { return item.igmp().is_querier(); });
    each("ramify_control_igmp_groups", "Groups that IGMP has learned on an interface.",
         [](const Item& item) { return item.igmp().groups(); });
    each("ramify_control_igmp_groups_limit", "Groups that IGMP may learn on an interface.",
         [](const Item& item) { return item.igmp().max_groups(); });
}

void measure_counters(metrics::Page& page, const Queries& queries) {
    // A bridge's port can count under the same name as its link.
    std::map<std::pair<std::string, std::string>, std::uint64_t> sums;
    for (const v1::Counter& each : whole_list<v1::Counter, v1::ListCountersRequest>(queries)) {
        sums[{each.interface(), each.name()}] += each.value();
    }
    page.metric("ramify_control_events_total", "What the protocols count, as in show counters.");
    for (const auto& [key, value] : sums) {
        page.add(value, {{"interface", key.first}, {"event", key.second}});
    }
}

void measure_bridges(metrics::Page& page, const Queries& queries) {
    using Item = v1::BridgeStatus;
    const auto bridges = whole_list<Item, v1::ListBridgesRequest>(queries);
    const auto each =
        page.for_each(bridges, [](const Item& item) { return Labels{{"bridge", item.name()}}; });
    each("ramify_control_bridge_groups", "Groups that a bridge knows members of.", &Item::groups);
    each("ramify_control_bridge_groups_limit", "Groups that a bridge may learn.",
         &Item::max_groups);
    each("ramify_control_bridge_flooding", "Whether a bridge sends groups to all its ports.",
         [](const Item& item) { return !item.flooding().empty(); });
    page.metric("ramify_control_bridge_port_forwarding", "Whether a bridge's port forwards.");
    for (const auto& port : whole_list<v1::BridgePortStatus, v1::ListBridgesRequest>(queries)) {
        page.add(port.state() == "forwarding",
                 {{"bridge", port.bridge()}, {"interface", port.name()}});
    }
}

void measure_border(metrics::Page& page, const Queries& queries) {
    const auto crossings = whole_list<v1::BorderCrossing, v1::ListBorderRequest>(queries);
    page.metric("ramify_control_border_crossings", "Ways between domains, by this router's part.");
    for (const auto& [state, name] : {std::pair{v1::BORDER_STATE_FORWARDING, "forwarding"},
                                      std::pair{v1::BORDER_STATE_RETIRING, "retiring"},
                                      std::pair{v1::BORDER_STATE_STANDBY, "standby"}}) {
        page.add(std::ranges::count(crossings, state, &v1::BorderCrossing::state),
                 {{"state", name}});
    }
}

}  // namespace

metrics::Listener::Collect metrics_of(LiveRouter& router) {
    return [&router](metrics::Page& page) {
        const CallGate::Pass pass(router.gate(), [] {});
        const Queries queries(router.loop(), router.runtime());
        const v1::GetStatusResponse status = queries.status();
        page.metric("ramify_control_dataplane_connected", "Whether the data plane answers.")
            .add(status.dataplane() != v1::DATAPLANE_STATE_ABSENT);
        page.metric("ramify_control_dataplane_synchronized",
                    "Whether the data plane has had all entries.")
            .add(status.dataplane() == v1::DATAPLANE_STATE_SYNCHRONIZED);
        page.add_tables("ramify_control", status.tables());
        page.metric("ramify_control_mospf_trees_computed_total", "Trees that MOSPF has computed.")
            .add(status.ospf().trees_computed());
        page.metric("ramify_control_mospf_trees_evicted_total", "Trees that made room for others.")
            .add(status.ospf().evictions());
        measure_interfaces(page, queries);
        measure_counters(page, queries);
        measure_bridges(page, queries);
        measure_border(page, queries);
    };
}

}  // namespace ramify::control
