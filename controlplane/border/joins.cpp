#include "controlplane/border/joins.hpp"

#include <algorithm>

namespace ramify::control::border {

/// Asks each component that the router forwards to from `domain`.
bool Joins::any_beyond(DomainIndex domain, const auto& wants) const {
    return std::ranges::any_of(core_.domains.components(), [&](const auto& each) {
        const auto& [other, component] = each;
        return other != domain && domains_.contains(other) &&
               core_.domains.leads({domain}, {other}) && wants(other, *component);
    });
}

std::size_t Joins::review(const std::set<DomainIndex>& domains) {
    domains_ = domains.size() > 1 ? domains : std::set<DomainIndex>();
    std::set<Group> groups;
    for (const auto& [domain, component] : core_.domains.components()) {
        if (!component->takes_joins() || !(domains_.contains(domain) || joined_.contains(domain))) {
            continue;
        }
        Joined& joined = joined_[domain];
        const bool is_wildcard =
            domains_.contains(domain) &&
            any_beyond(domain, [](DomainIndex, const Component& each) { return each.wants_all(); });
        if (std::exchange(joined.is_wildcard, is_wildcard) != is_wildcard) {
            component->join(std::nullopt, is_wildcard);
        }
        groups.insert(joined.groups.begin(), joined.groups.end());
        std::ranges::copy(component->wanted_groups(), std::inserter(groups, groups.end()));
    }
    if (joined_.empty()) {
        return 0;
    }
    for (const auto& key : core_.members.all() | std::views::keys) {
        groups.insert(key.first);
    }
    for (const Group group : groups) {
        review(group);
    }
    std::erase_if(joined_, [this](const auto& each) { return !domains_.contains(each.first); });
    return groups.size();
}

void Joins::review(Group group) {
    for (const DomainIndex domain : joined_ | std::views::keys) {
        set(domain, group, domains_.contains(domain) && is_wanted_beyond(domain, group));
    }
}

/// Members on central links are the gateway's to admit, and it tells of them.
bool Joins::is_wanted_beyond(DomainIndex domain, Group group) const {
    const DomainTable& table = core_.domains;
    const auto has_members = [&](const MemberTable::Members& members) {
        const Link& link = *members.link;
        const Region to = Region::of(link);
        return to.domain != domain && link.settings.protocol != ProtocolKind::central && link.up &&
               link.passes(group) && table.leads({domain}, to, group) &&
               table.passes(domain, to.domain, group);
    };
    return std::ranges::any_of(core_.members.of(group), has_members) ||
           any_beyond(domain, [&](DomainIndex other, const Component& component) {
               return table.passes(domain, other, group) && component.wants(group);
           });
}

void Joins::set(DomainIndex domain, Group group, bool is_joined) {
    std::set<Group>& groups = joined_.at(domain).groups;
    if (is_joined ? groups.insert(group).second : groups.erase(group) != 0) {
        core_.domains.components().at(domain)->join(group, is_joined);
    }
}

}  // namespace ramify::control::border
