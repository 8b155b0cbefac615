#include "controlplane/central/census.hpp"

namespace ramify::control::central {

Census::Census(Context& context, Topology& topology, const Registry& registry, Uplink& uplink)
    : context_(context),
      topology_(topology),
      registry_(registry),
      uplink_(uplink),
      routers_(context.settings.routers.size()),
      inheritance_(context.scheduler, [this] {
          for (auto each = groups_.begin(); each != groups_.end();) {
              auto& [group, presence] = *each++;
              for (const PortId port : std::exchange(presence.inherited, {})) {
                  --topology_.ports[port].members;
                  changed(group, any_source);
              }
              tidy(group);
          }
      }) {}

/// A control plane that has restarted needs a query's time to learn its members again.
void Census::set_members(RouterIndex router, std::vector<MemberReport> members) {
    Router& known = routers_[router];
    for (const auto& [group, port] : known.memberships) {
        groups_.at(group).members.at(port).is_stale = true;
    }
    if (!known.memberships.empty()) {
        known.grace =
            std::make_unique<Timer>(context_.scheduler, [this, router] { end_grace(router); });
        known.grace->start(context_.settings.restart_grace);
    }
    for (MemberReport& member : members) {
        change_member(router, std::move(member));
    }
}

void Census::change_member(RouterIndex router, MemberReport member) {
    const Group group = member.group;
    if (member.filter.empty()) {
        erase_member(group, topology_.ports.find(router, member.interface));
        return;
    }
    const PortId port = topology_.ports.name(router, member.interface);
    const bool is_new = !routers_[router].memberships.contains({group, port});
    if (port == none || (is_new && member_count_ >= context_.settings.max_members)) {
        context_.journal.complain("too_many_members", "a membership is ignored; raise max_members");
        return;
    }
    Presence* presence = make(group);
    if (presence == nullptr) {
        return;
    }
    if (is_new) {
        routers_[router].memberships.emplace(group, port);
        ++topology_.ports[port].members;
        ++member_count_;
    }
    Membership& known = presence->members[port];
    Membership fresh{std::move(member.filter), std::move(member.reporters), false,
                     std::move(known.former)};
    if (known.is_stale && (known.filter != fresh.filter || known.reporters != fresh.reporters)) {
        fresh.former = std::make_shared<Membership>(known);
    }
    known = std::move(fresh);
    changed(group, any_source);
}

bool Census::sight(PortId port, Flow flow) {
    const std::pair key(flow.source, topology_.ports[port].router);
    const bool is_first = is_first_hop(port, flow);
    if (const Presence* known = find(flow.group);
        known != nullptr && known->sightings.contains(key)) {
        const Sighting& before = known->sightings.at(key);
        if (before.port == port || (before.is_first_hop && !is_first)) {
            return false;
        }
    } else if (sighting_count_ >= context_.settings.max_flows) {
        context_.journal.complain("too_many_flows", "a new flow is ignored; raise max_flows");
        return true;
    }
    if (Presence* presence = make(flow.group)) {
        sighting_count_ +=
            presence->sightings.insert_or_assign(key, Sighting{port, is_first}).second ? 1 : 0;
        changed(flow.group, flow.source);
    }
    return true;
}

void Census::idle(RouterIndex router, Flow flow) {
    with_sightings(flow.group, [&](Sightings& sightings) {
        if (sightings.erase({flow.source, router}) != 0) {
            changed(flow.group, flow.source);
        }
    });
}

void Census::inherit(Group group, const std::vector<PortId>& leaves) {
    const Graph& graph = topology_.graph();
    std::set<Vertex> explained;
    const Demand demand = count(group).demand;
    std::ranges::transform(demand.receivers, std::inserter(explained, explained.end()),
                           &Demand::Receiver::network);
    std::ranges::transform(demand.senders, std::inserter(explained, explained.end()),
                           &Demand::Sender::network);
    for (const PortId port : leaves) {
        Presence* presence =
            explained.insert(graph.network_of(port)).second ? make(group) : nullptr;
        if (presence != nullptr) {
            presence->inherited.push_back(port);
            ++topology_.ports[port].members;
            inheritance_.start(context_.settings.restart_grace);
        }
    }
}

/// Other protocols know only (S,G), so a group that can reach them has no shared tree.
TreeKind Census::kind_of(Group group) const {
    if (has_borders_ && !uplink_.is_local(group)) {
        return TreeKind::source;
    }
    if (const GroupRecord* record = registry_.group(group)) {
        return record->tree;
    }
    return is_in_any(context_.settings.source_trees, group) ? TreeKind::source : TreeKind::shared;
}

Census::Count Census::count(Group group, Address source) {
    Count result{{kind_of(group)}};
    count_receivers(group, result);
    count_outside(group, wildcards_, result);
    sight_reservations(group);
    sight_entrances(group, source);
    count_senders(group, source, result);
    return result;
}

void Census::with_sightings(Group group, const std::function<void(Sightings&)>& use) {
    Sightings nothing;
    const auto found = groups_.find(group);
    Sightings& list = found != groups_.end() ? found->second.sightings : nothing;
    sighting_count_ -= list.size();
    use(list);
    sighting_count_ += list.size();
    tidy(group);
}

const Census::Presence* Census::find(Group group) const {
    const auto found = groups_.find(group);
    return found != groups_.end() ? &found->second : nullptr;
}

Census::Presence* Census::make(Group group) {
    if (groups_.size() >= context_.settings.max_groups && !groups_.contains(group)) {
        context_.journal.complain("too_many_groups", "a new group is ignored; raise max_groups");
        return nullptr;
    }
    return &groups_[group];
}

void Census::tidy(Group group) {
    const Presence* presence = find(group);
    if (presence != nullptr && presence->members.empty() && presence->sightings.empty() &&
        presence->inherited.empty() && presence->wishes.empty() && presence->entrances.empty()) {
        groups_.erase(group);
    }
}

void Census::erase_member(Group group, PortId port) {
    if (port != none &&
        routers_[topology_.ports[port].router].memberships.erase({group, port}) != 0) {
        groups_.at(group).members.erase(port);
        --topology_.ports[port].members;
        --member_count_;
        tidy(group);
        changed(group, any_source);
    }
}

void Census::end_grace(RouterIndex router) {
    for (const auto& [group, port] : std::set(routers_[router].memberships)) {
        if (Membership& member = groups_.at(group).members.at(port); member.is_stale) {
            erase_member(group, port);
        } else if (std::exchange(member.former, nullptr)) {
            changed(group, any_source);
        }
    }
}

/// A source that is on none of the domain's subnets can only have come in at its edge. It stays
/// where it was seen first.
bool Census::is_first_hop(PortId port, Flow flow) const {
    const Port& input = topology_.ports[port];
    if (input.has_on_subnet(flow.source)) {
        return true;
    }
    const Graph& graph = topology_.graph();
    const Presence* presence = find(flow.group);
    if (topology_.is_inside(flow.source) ||
        (presence != nullptr &&
         std::ranges::any_of(sightings_of(presence->sightings, flow.source),
                             [](const auto& each) { return each.second.is_first_hop; }))) {
        return false;
    }
    if (input.kind == Port::Kind::border) {
        return kind_of(flow.group) == TreeKind::source && has_tunnel(flow.group, port);
    }
    return input.kind == Port::Kind::link && graph.ports_at[graph.network_of(port)].size() == 1;
}

std::vector<PortId> Census::tunnels_of(Group group) const {
    std::vector<PortId> ports;
    if (const Order* order = uplink_.order(group)) {
        for (const Order::Peer& peer : order->peers) {
            if (const PortId port = topology_.port_to(peer.border); port != none) {
                ports.push_back(port);
            }
        }
    }
    return ports;
}

bool Census::has_tunnel(Group group, PortId port) const {
    return std::ranges::count(tunnels_of(group), port) != 0;
}

bool Census::review(Group group, Sighting& sighting) const {
    const Port& port = topology_.ports[sighting.port];
    if (port.kind != Port::Kind::border || has_tunnel(group, sighting.port)) {
        return topology_.graph().has(sighting.port);
    }
    const std::vector<PortId> others = tunnels_of(group);
    if (others.empty() || port.router != topology_.border()) {
        return false;
    }
    sighting.port = others.front();
    return true;
}

std::function<bool(Address)> Census::admission(Group group) {
    if (const GroupRecord* record = registry_.group(group)) {
        if (record->is_restricted()) {
            return [=, this](Address host) {
                return record->allows(host) || registry_.admission(group, host) != nullptr;
            };
        }
    } else if (const Order* order = uplink_.order(group);
               order != nullptr && order->restricted &&
               order->creator != context_.settings.domain) {
        return [=, this](Address host) {
            return registry_.admission(group, host, order->created) != nullptr ||
                   uplink_.admits(group, host);
        };
    }
    return {};
}

void Census::count_receivers(Group group, Count& count) {
    const Graph& graph = topology_.graph();
    const auto add = [&](Vertex network, const SourceFilter* filter) {
        if (network != none) {
            count.demand.receivers.push_back({network, filter});
        }
    };
    const auto admits = admission(group);
    const auto add_member = [&](PortId port, const Membership& member) {
        if (!admits || std::ranges::count_if(member.reporters, admits) != 0) {
            add(graph.network_of(port), &member.filter);
        } else if (graph.has(port)) {
            count.denied.insert(graph.network_of(port));
        }
    };
    if (const Presence* presence = find(group)) {
        count.demand.receivers.reserve(presence->members.size());
        for (const auto& [port, member] : presence->members) {
            add_member(port, member);
            if (member.former) {
                add_member(port, *member.former);
            }
        }
        for (const PortId port : presence->inherited) {
            add(graph.network_of(port), nullptr);
        }
        count_outside(group, presence->wishes, count);
    }
    for (const auto& [key, entry] : registry_.of(group, RecordKey::Kind::join)) {
        const Vertex network = topology_.locate(key.host);
        if (!admits || admits(key.host)) {
            add(network, &std::get<JoinRecord>(entry.record.body).filter);
        } else if (network != none) {
            count.denied.insert(network);
        }
    }
    count.has_admitted = !count.demand.receivers.empty();
    count.is_wanted = count.has_admitted || !count.denied.empty();
    for (const PortId port : tunnels_of(group)) {
        add(graph.network_of(port), nullptr);
    }
}

namespace {

/// The route of a router that has overheard a flow hides the miss on the sender's own network. So
/// if the router is on that network, it must count as the first hop.
void find_first_hop(const Topology& topology, Address source, Sighting& sighting) {
    if (sighting.is_first_hop) {
        return;
    }
    for (const PortId port : topology.graph().ports_at[topology.ports[sighting.port].router]) {
        if (topology.ports[port].has_on_subnet(source)) {
            sighting = {port, true};
        }
    }
}

}  // namespace

void Census::count_senders(Group group, Address source, Count& count) {
    const Graph& graph = topology_.graph();
    const auto admits = admission(group);
    const auto note = [&](Address address, Sighting& sighting) {
        const bool is_foreign = topology_.ports[sighting.port].kind == Port::Kind::border;
        const auto* reservation = registry_.find({group, RecordKey::Kind::reservation, address});
        sighting.policer = reservation != nullptr
                               ? std::optional(std::get<Policer>(reservation->record.body))
                               : std::nullopt;
        sighting.is_denied =
            (!is_foreign && admits && !admits(address)) ||
            (topology_.ports[sighting.port].is_outside() && uplink_.is_local(group));
        count.is_wanted |= !is_foreign;
        count.has_admitted |= !is_foreign && !sighting.is_denied;
        std::vector<Demand::Sender>& senders = count.demand.senders;
        if (!sighting.is_denied && (senders.empty() || senders.back().address != address)) {
            senders.push_back({address, graph.network_of(sighting.port),
                               sighting.policer.value_or(Policer()).rate_bps});
        }
    };
    with_sightings(group, [&](Sightings& list) {
        for (auto [each, end] = sightings_of(list, source); each != end;) {
            if (!review(group, each->second)) {
                each = list.erase(each);
                continue;
            }
            find_first_hop(topology_, each->first.first, each->second);
            if (each->second.is_first_hop) {
                note(each->first.first, each->second);
            }
            ++each;
        }
    });
}

/// A sender with a reservation has its tree before its first packet, and a policer at each router
/// on its network.
void Census::sight_reservations(Group group) {
    for (const RecordKey& key :
         registry_.of(group, RecordKey::Kind::reservation) | std::views::keys) {
        const Vertex network = topology_.locate(key.host);
        if (network == none) {
            continue;
        }
        for (const PortId port : topology_.graph().ports_at[network]) {
            const std::pair place(key.host, topology_.ports[port].router);
            sighting_count_ +=
                groups_[group].sightings.insert_or_assign(place, Sighting{port, true}).second ? 1
                                                                                              : 0;
        }
    }
}

}  // namespace ramify::control::central
