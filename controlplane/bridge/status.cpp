#include "controlplane/bridge/status.hpp"

#include <ranges>

namespace ramify::control::bridge {
namespace {

/// The first group after `last` that is learned or static. Routers' ports sort first, and are none.
std::optional<BridgeGroup> group_after(const Bridge& bridge, const BridgeGroup& last) {
    std::optional<BridgeGroup> first;
    const auto consider = [&](const auto& table) {
        const auto next = table.upper_bound(last);
        if (next != table.end() && (!first || next->first < *first)) {
            first = next->first;
        }
    };
    consider(bridge.groups().groups());
    consider(bridge.statics());
    return first;
}

void add_members(std::vector<MemberStatus>& list, const Bridge& bridge, const BridgeGroup& group) {
    const Context& context = bridge.context();
    const Time now = context.now();
    std::map<std::string, MemberStatus> by_port;
    const auto member = [&](const std::string& port) -> MemberStatus& {
        return by_port.try_emplace(port, MemberStatus{context.name, group, port}).first->second;
    };
    if (const auto ports = bridge.statics().find(group); ports != bridge.statics().end()) {
        for (const std::string& port : ports->second) {
            member(port).is_static = true;
        }
    }
    const GroupTable::Groups& learned = bridge.groups().groups();
    if (const auto branches = learned.find(group); branches != learned.end()) {
        for (const auto& [port, branch] : branches->second) {
            MemberStatus& status = member(port);
            const bool is_igmp = !branch.igmp.empty();
            status.learned_by =
                is_igmp ? fmt::format("igmpv{}", branch.igmp.version(now)) : "report";
            status.uptime = now - branch.since;
            status.expires = is_igmp ? branch.igmp.last_expiry() - now : branch.timer.remaining();
        }
    }
    std::ranges::move(by_port | std::views::values, std::back_inserter(list));
}

PortStatus status_of(const Bridge& bridge, const Port& port) {
    const SpanningTree::Segment& segment = bridge.tree().segment(port);
    PortStatus status{.bridge = bridge.context().name,
                      .name = port.name,
                      .id = segment.id,
                      .state = port.state,
                      .role = bridge.tree().role(port),
                      .cost = port.settings.cost,
                      .is_edge = port.is_edge,
                      .designated = segment.designated,
                      .is_leaf = bridge.reports() != nullptr && bridge.reports()->is_leaf(port),
                      .in_state = bridge.context().now() - port.since,
                      .counters = port.counters};
    const auto routers = bridge.statics().find({});
    status.is_router = routers != bridge.statics().end() && routers->second.contains(port.name);
    if (bridge.snooper() != nullptr && !status.is_router) {
        status.router_expires = bridge.snooper()->router_expires(port);
        status.is_router = status.router_expires.has_value();
    }
    return status;
}

}  // namespace

std::vector<BridgeStatus> list_bridges(const Router& router) {
    std::vector<BridgeStatus> list;
    for (const auto& [name, bridge] : router.bridges()) {
        const SpanningTree& tree = bridge->tree();
        const Snooper* snooper = bridge->snooper();
        const Querier::Station* querier =
            snooper != nullptr ? snooper->querier().elected() : nullptr;
        list.push_back({
            .name = name,
            .has_stp = tree.is_enabled(),
            .id = tree.id(),
            .root = tree.root(),
            .root_port = tree.root_port() != nullptr ? tree.root_port()->name : "",
            .root_cost = tree.root_cost(),
            .times = tree.times(),
            .is_changing = tree.is_changing(),
            .snoops = snooper != nullptr,
            .querier = querier != nullptr ? std::optional(querier->address) : std::nullopt,
            .is_querier = querier != nullptr && querier->is_local,
            .takes_reports = bridge->reports() != nullptr,
            .flooding = bridge->flooding(),
            .groups = bridge->groups().groups().size(),
            .max_groups = bridge->context().settings.max_groups,
        });
    }
    return list;
}

std::vector<PortStatus> list_ports(const Router& router) {
    std::vector<PortStatus> list;
    for (const auto& bridge : router.bridges() | std::views::values) {
        for (const Port& port : bridge->context().ports | std::views::values) {
            list.push_back(status_of(*bridge, port));
        }
    }
    return list;
}

std::vector<MemberStatus> list_members(const Router& router, const MemberStatus* after,
                                       std::size_t most) {
    std::vector<MemberStatus> list;
    const Router::Bridges& bridges = router.bridges();
    auto each = after != nullptr ? bridges.lower_bound(after->bridge) : bridges.begin();
    for (; each != bridges.end() && most != 0; ++each) {
        const Bridge& bridge = *each->second;
        const bool is_begun = after != nullptr && after->bridge == each->first;
        auto group = group_after(bridge, is_begun ? after->group : BridgeGroup());
        for (; group && most != 0; --most) {
            add_members(list, bridge, *group);
            group = group_after(bridge, *group);
        }
    }
    return list;
}

}  // namespace ramify::control::bridge
