#include "controlplane/central/views.hpp"

namespace ramify::control::central {
namespace {

std::vector<TreeStatus::Branch> branches_of(const Topology& map, const Tree& tree,
                                            const Demand& demand, Address source) {
    std::set<Vertex> members;
    for (const Demand::Receiver& receiver : demand.receivers) {
        if (receiver.wants(source)) {
            members.insert(receiver.network);
        }
    }
    std::vector<Vertex> roots;
    for (const Demand::Sender& sender : demand.senders) {
        if (source == any_source || source == sender.address) {
            roots.push_back(sender.network);
        }
    }
    const std::set<Vertex> senders(roots.begin(), roots.end());
    if (source == any_source) {
        std::ranges::copy(members, std::back_inserter(roots));
    }
    const Layout layout(map.graph(), tree, roots);
    const std::vector<Layout::Node>& nodes = layout.nodes();
    std::vector<std::vector<Layout::Place>> children(nodes.size());
    std::vector<Layout::Place> stack;
    for (Layout::Place place = nodes.size(); place-- > 0;) {
        (nodes[place].parent != none ? children[nodes[place].parent] : stack).push_back(place);
    }
    std::vector<TreeStatus::Branch> branches;
    std::vector<std::size_t> shown_at(nodes.size());
    while (!stack.empty()) {
        const Layout::Place place = stack.back();
        stack.pop_back();
        std::ranges::sort(children[place], std::greater(),
                          [&](Layout::Place child) { return nodes[child].vertex; });
        std::ranges::copy(children[place], std::back_inserter(stack));
        const auto [vertex, parent, port, top] = nodes[place];
        TreeStatus::Branch branch{.is_router = map.graph().is_router(vertex),
                                  .name = map.name_of(vertex),
                                  .has_members = members.contains(vertex),
                                  .has_senders = senders.contains(vertex)};
        if (parent != none) {
            branch.parent = shown_at[parent];
            branch.interface = map.ports[port].name;
            branch.cost =
                branches[shown_at[parent]].cost + map.graph().cost(port, nodes[parent].vertex);
        }
        shown_at[place] = branches.size();
        branches.push_back(std::move(branch));
    }
    return branches;
}

GroupStatus describe_group(const Views& views, Group group) {
    const Census::Count count = views.census.count(group);
    GroupStatus status{.group = group, .tree = count.demand.kind};
    status.local = !views.uplink.is_global(group);
    if (const Order* order = views.uplink.order(group)) {
        status.creator = order->creator;
        status.restricted = order->restricted;
        status.tunnels = order->peers;
    }
    if (const GroupRecord* record = views.registry.group(group)) {
        status.is_created = true;
        status.creator = views.context.settings.domain;
        status.urgent = record->urgent;
        status.restricted = record->is_restricted();
        status.has_password = record->password.has_value();
        status.access = record->access;
        status.expires = views.registry.find({group})->expires();
    }
    std::set<Vertex> networks;
    for (const Demand::Receiver& receiver : count.demand.receivers) {
        const PortId port = views.map.graph().ports_at[receiver.network].front();
        if (views.map.ports[port].kind != Port::Kind::border) {
            networks.insert(receiver.network);
        }
    }
    status.member_networks = networks.size();
    status.denied_networks =
        std::ranges::count_if(count.denied, [&](Vertex each) { return !networks.contains(each); });
    std::ranges::transform(count.demand.senders, std::back_inserter(status.senders),
                           &Demand::Sender::address);
    for (const auto& [key, entry] : views.registry.of(group, RecordKey::Kind::join)) {
        status.joins.push_back(
            {key.host, std::get<JoinRecord>(entry.record.body).filter.sources, entry.expires()});
    }
    return status;
}

}  // namespace

TopologyStatus Views::topology() const {
    TopologyStatus status;
    const Graph& graph = map.graph();
    for (Vertex network = graph.routers; network < graph.size(); ++network) {
        TopologyStatus::Network shown{map.name_of(network)};
        for (const PortId id : graph.ports_at[network]) {
            if (const Port& port = map.ports[id]; port.kind == Port::Kind::link || port.is_made) {
                shown.ports.push_back({context.name_of(port.router), port.name, port.address(),
                                       static_cast<std::uint16_t>(graph.ports[id].cost),
                                       port.settings.capacity_bps, port.booked_bps});
            }
        }
        if (!shown.ports.empty()) {
            status.networks.push_back(std::move(shown));
        }
    }
    return status;
}

Result<std::vector<TreeStatus>> Views::trees(Group group, std::optional<Address> source) const {
    const Census::Count count = census.count(group);
    const Demand& demand = count.demand;
    if (!count.is_wanted && demand.receivers.empty() && !registry.has_any(group)) {
        return fail(ErrorCode::not_found,
                    "{} has no members and no senders; see: ramify group list", group);
    }
    std::vector<Address> sources(demand.kind == TreeKind::shared ? 1 : 0, any_source);
    for (const Demand::Sender& sender : demand.senders) {
        if (demand.kind == TreeKind::source && source.value_or(sender.address) == sender.address) {
            sources.push_back(sender.address);
        }
    }
    if (source && sources.empty()) {
        return fail(ErrorCode::not_found, "{} does not send to {}, so it has no tree", *source,
                    group);
    }
    std::vector<TreeStatus> list;
    for (const Address each : sources) {
        const Forest::Course* course = forest.course(group, each);
        const Tree tree = course != nullptr ? course->step.tree : Tree();
        TreeStatus& status =
            list.emplace_back(group, demand.kind, route_key(each, group).source,
                              forest.is_changing(group), branches_of(map, tree, demand, each));
        for (const Vertex network : forest.planner().unreached(tree, demand, each)) {
            status.unreached.push_back(map.name_of(network));
        }
    }
    return list;
}

std::vector<GroupStatus> Views::groups(Group first, std::size_t most) const {
    std::vector<GroupStatus> list;
    for (const Group group : forest.groups(first, most)) {
        list.push_back(describe_group(*this, group));
    }
    return list;
}

std::vector<ReservationStatus> Views::reservations() const {
    std::vector<ReservationStatus> list;
    for (const auto& [key, entry] : registry.all()) {
        if (key.kind != RecordKey::Kind::reservation) {
            continue;
        }
        const Demand demand = census.count(key.group, key.host).demand;
        const Address source = demand.kind == TreeKind::shared ? any_source : key.host;
        const Forest::Course* course = forest.course(key.group, source);
        const Tree tree = course != nullptr ? course->plan.goal : Tree();
        list.push_back({key.group, key.host, std::get<Policer>(entry.record.body), entry.expires(),
                        loads_on(map.graph(), tree, demand.loads(source)).size(),
                        forest.planner().unreached(tree, demand, source).size()});
    }
    return list;
}

DomainsStatus Views::domains() const {
    const GatewaySettings& settings = context.settings;
    DomainsStatus status{{{settings.domain, map.border_address()}}};
    for (std::size_t root = 0; root < settings.roots.size(); ++root) {
        status.roots.push_back({settings.roots[root].name, uplink.root() == root});
        if (uplink.root() == root) {
            status.domains.front().root = settings.roots[root].name;
        }
    }
    std::map<Order::Peer, std::vector<Group>> tunnels;
    for (const Order& order : uplink.orders()) {
        ++status.domains.front().groups;
        for (const Order::Peer& peer : order.peers) {
            tunnels[peer].push_back(order.group);
        }
    }
    for (auto& [peer, list] : tunnels) {
        const std::string name = peer.domain.empty() ? peer.border.to_string() : peer.domain;
        status.domains.push_back({name, peer.border, "", list.size()});
        status.tunnels.push_back({settings.domain, name, std::move(list)});
    }
    return status;
}

}  // namespace ramify::control::central
