#include "controlplane/router/watches.hpp"

#include "controlplane/router/fact_messages.hpp"

namespace ramify::control {
namespace {

constexpr std::size_t snapshot_slice = 512;

std::size_t weight_of(const v1::Membership& membership) {
    return 1 + membership.sources().size() + membership.reporters().size();
}

std::string name_of(ProtocolKind protocol) {
    return std::string(protocol_names.at(std::to_underlying(protocol)));
}

v1::Membership membership_of(const MemberTable& members, const Link& link, Group group,
                             const SourceFilter& filter) {
    v1::Membership message;
    message.set_interface(link.name());
    message.set_group(group.to_string());
    message.set_mode(filter.exclude ? v1::FILTER_MODE_EXCLUDE : v1::FILTER_MODE_INCLUDE);
    for (const Address source : filter.sources) {
        message.add_sources(source.to_string());
    }
    for (const Address reporter : members.reporters(link, group)) {
        message.add_reporters(reporter.to_string());
    }
    message.set_removed(filter.empty());
    return message;
}

v1::TopologyChange change_of(const Link& link, bool removed) {
    v1::TopologyChange change;
    v1::Link& message = *change.mutable_link();
    encode(link.entry, *message.mutable_interface());
    message.set_protocol(name_of(link.settings.protocol));
    message.set_up(link.up);
    message.set_removed(removed);
    if (link.settings.protocol == ProtocolKind::central) {
        const auto [cost, capacity] = link.settings.central;
        message.set_cost(cost);
        message.set_capacity_bps(capacity != 0 ? capacity : link.entry.rate_limit_bps);
    }
    return change;
}

v1::TopologyChange change_of(const auto& adjacency, bool up) {
    const auto& [interface, neighbor, protocol] = adjacency;
    v1::TopologyChange change;
    v1::Adjacency& message = *change.mutable_adjacency();
    message.set_interface(interface);
    message.set_neighbor(neighbor.to_string());
    message.set_protocol(name_of(protocol));
    message.set_removed(!up);
    return change;
}

/// Visits the watches that are still held, and drops the others.
template <class Watch>
void for_each_watch(std::list<std::weak_ptr<Watch>>& watches, auto&& visit) {
    watches.remove_if([&](const std::weak_ptr<Watch>& each) {
        const auto watch = each.lock();
        if (watch) {
            visit(*watch);
        }
        return !watch;
    });
}

template <class Watch>
void keep(std::list<std::weak_ptr<Watch>>& watches, const std::shared_ptr<Watch>& watch) {
    watches.remove_if(std::mem_fn(&std::weak_ptr<Watch>::expired));
    watches.push_back(watch);
}

template <class Change>
void tell_all(std::list<std::weak_ptr<WholeWatch<Change>>>& watches, Change change) {
    const auto shared = std::make_shared<const Change>(std::move(change));
    for_each_watch(watches, [&](WholeWatch<Change>& watch) {
        if (watch.has_snapshot) {
            watch.backlog.add(shared, 1);
        }
    });
}

}  // namespace

Watches::Watches(Core& core, border::Central& central) {
    follow(core, central);
}

void Watches::suspend() {
    for (const Adjacency& adjacency : std::exchange(adjacencies_, {})) {
        tell(change_of(adjacency, false));
    }
    for_each_watch(border_watches_, [](BorderWatch& watch) {
        watch.backlog.end({ErrorCode::unavailable, "the router has been reloaded; watch again"});
    });
    border_watches_.clear();
    told_ = present();
}

void Watches::resume() {
    Told before = std::exchange(told_, std::nullopt).value_or(Told());
    const auto tell_membership = [&](const v1::Membership& membership) {
        const auto change = std::make_shared<const v1::Membership>(membership);
        for_each_watch(membership_watches_, [&](MembershipWatch& watch) {
            watch.backlog.add(change, weight_of(membership));
        });
    };
    Told now = present();
    for (auto& [name, change] : now.links) {
        if (before.links[name].SerializeAsString() != change.SerializeAsString()) {
            tell(std::move(change));
        }
        before.links.erase(name);
    }
    for (const auto& [key, membership] : now.memberships) {
        if (before.memberships[key].SerializeAsString() != membership.SerializeAsString()) {
            tell_membership(membership);
        }
        before.memberships.erase(key);
    }
    for (v1::Membership& gone : before.memberships | std::views::values) {
        gone.set_mode(v1::FILTER_MODE_INCLUDE);
        gone.clear_sources();
        gone.clear_reporters();
        gone.set_removed(true);
        tell_membership(gone);
    }
    for (v1::TopologyChange& gone : before.links | std::views::values) {
        gone.mutable_link()->set_up(false);
        gone.mutable_link()->set_removed(true);
        tell(std::move(gone));
    }
}

Watches::Told Watches::present() const {
    Told told;
    for (const Link& link : core_->links.all()) {
        told.links.emplace(link.name(), change_of(link, false));
    }
    if (membership_watches_.empty()) {
        return told;
    }
    for (const auto& [key, members] : core_->members.all()) {
        told.memberships.emplace(
            std::pair(members.link->name(), key.first),
            membership_of(core_->members, *members.link, key.first, members.filter));
    }
    return told;
}

void Watches::follow(Core& core, border::Central& central) {
    core_ = &core;
    central_ = &central;
    central.told.connect([this](const border::FactChange& change) {
        tell_all(border_watches_, border::message_of(change));
    });
    core.members.changed.connect([this](const Link& link, Group group, const SourceFilter& filter) {
        if (!told_) {
            tell(link, group, filter);
        }
    });
    const auto tell_link = [this](const Link& link, bool removed) {
        if (!told_) {
            tell(change_of(link, removed));
        }
    };
    core.links.changed.connect([=](const Link& link) { tell_link(link, false); });
    core.links.removed.connect([=](const Link& link) { tell_link(link, true); });
    core.adjacency_changed.connect([this](const AdjacencyChange& change) { follow(change); });
}

void Watches::add(const std::shared_ptr<MembershipWatch>& watch) {
    keep(membership_watches_, watch);
}

void Watches::add(const std::shared_ptr<TopologyWatch>& watch) {
    keep(topology_watches_, watch);
}

void Watches::add(const std::shared_ptr<BorderWatch>& watch) {
    keep(border_watches_, watch);
}

std::vector<v1::Membership> Watches::continue_snapshot(MembershipWatch& watch) const {
    const MemberTable::Table& table = core_->members.all();
    std::vector<v1::Membership> page;
    auto each = table.lower_bound(watch.next);
    for (std::size_t weight = 0; each != table.end() && weight < snapshot_slice; ++each) {
        const auto& [link, filter] = each->second;
        page.push_back(membership_of(core_->members, *link, each->first.first, filter));
        weight += weight_of(page.back());
    }
    if (each == table.end()) {
        watch.has_snapshot = true;
    } else {
        watch.next = each->first;
    }
    return page;
}

std::vector<v1::TopologyChange> Watches::continue_snapshot(TopologyWatch& watch) const {
    std::vector<v1::TopologyChange> all;
    for (const Link& link : core_->links.all()) {
        all.push_back(change_of(link, false));
    }
    for (const Adjacency& adjacency : adjacencies_) {
        all.push_back(change_of(adjacency, true));
    }
    watch.has_snapshot = true;
    return all;
}

std::vector<v1::BorderFact> Watches::continue_snapshot(BorderWatch& watch) const {
    std::vector<v1::BorderFact> all;
    for (border::Fact& fact : central_->snapshot()) {
        all.push_back(border::message_of(border::FactChange{std::move(fact)}));
    }
    watch.has_snapshot = true;
    return all;
}

void Watches::tell(const Link& link, Group group, const SourceFilter& filter) {
    std::shared_ptr<const v1::Membership> change;
    for_each_watch(membership_watches_, [&](MembershipWatch& watch) {
        if (watch.has_snapshot || std::pair(group, link.id) < watch.next) {
            if (!change) {
                change = std::make_shared<v1::Membership>(
                    membership_of(core_->members, link, group, filter));
            }
            watch.backlog.add(change, weight_of(*change));
        }
    });
}

void Watches::tell(v1::TopologyChange change) {
    tell_all(topology_watches_, std::move(change));
}

void Watches::follow(const AdjacencyChange& change) {
    const Adjacency adjacency{change.link.name(), change.neighbor, change.protocol};
    if (change.up ? adjacencies_.insert(adjacency).second : adjacencies_.erase(adjacency) != 0) {
        tell(change_of(adjacency, change.up));
    }
}

}  // namespace ramify::control
