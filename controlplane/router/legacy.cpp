#include "controlplane/router/legacy.hpp"

#include <algorithm>

#include "controlplane/igmp/interface.hpp"
#include "controlplane/igmp/router.hpp"

namespace ramify::control {
namespace {

std::set<Channel> beyond_the_file(std::set<Channel> all, const std::vector<Channel>& stated) {
    for (const Channel channel : stated) {
        all.erase(channel);
    }
    return all;
}

bool is_among(const std::vector<Prefix>& groups, Group group) {
    return std::ranges::any_of(groups, [&](Prefix each) { return each.contains(group.address()); });
}

void warn_of_lost_group(const Result<>& result) {
    if (!result) {
        log::warning("dropping a group that was added at run time: {}", result.error().message);
    }
}

}  // namespace

Legacy::Legacy(Node& node) : pervasive_groups_(node.core().config.pervasive_groups) {
    for (const auto& [name, interface] : node.igmp().interfaces()) {
        const Link& link = interface->context().link;
        const igmp::GroupTable& groups = interface->groups();
        Estate& estate = estates_[name];
        for (const auto& [group, entry] : groups.entries()) {
            estate.members.emplace(group, groups.filter(group, entry));
            if (!entry.learned.empty()) {
                estate.learned.emplace(group, igmp::GroupTable::Learned{
                                                  entry.learned, entry.listeners, entry.reporters,
                                                  entry.last_reporter, entry.since});
            }
        }
        estate.added_statics =
            beyond_the_file(groups.statics().all(), link.settings.igmp.static_groups);
        estate.added_joins =
            beyond_the_file(interface->host().joined().all(), link.settings.igmp.join_groups);
        estate.counters = link.counters;
    }
}

void Legacy::trim(std::vector<Mroute>& routes, const ControlConfig& config) const {
    std::map<std::string, std::set<Channel>> statics;
    for (const auto& [name, estate] : estates_) {
        const std::vector<Channel>& stated = config.settings_for(name).igmp.static_groups;
        (statics[name] = estate.added_statics).insert(stated.begin(), stated.end());
    }
    for (Mroute& route : routes) {
        const Flow flow{route.key.source.value_or(Address()), Group(route.key.groups.address())};
        if (is_among(config.pervasive_groups, flow.group)) {
            continue;
        }
        const bool was_pervasive = is_among(pervasive_groups_, flow.group);
        std::erase_if(route.outputs, [&](const Output& output) {
            const auto found = estates_.find(output.interface);
            if (found == estates_.end()) {
                return false;
            }
            const auto& [name, estate] = *found;
            const auto members = estate.members.find(flow.group);
            const bool was_wanted =
                was_pervasive || (members != estate.members.end() &&
                                  members->second.wants_any(Prefix(flow.source, 32)));
            return was_wanted &&
                   !still_wants(estate, config.settings_for(name).igmp, statics.at(name), flow);
        });
    }
}

bool Legacy::still_wants(const Estate& estate, const IgmpSettings& settings,
                         const std::set<Channel>& statics, Flow flow) {
    if (!passes(settings.filter, flow.group)) {
        return false;
    }
    if (statics.contains({flow.group, std::nullopt}) ||
        statics.contains({flow.group, flow.source})) {
        return true;
    }
    const auto learned = estate.learned.find(flow.group);
    if (!settings.enabled || learned == estate.learned.end()) {
        return false;
    }
    const SourceFilter filter = learned->second.membership.filter();
    return filter.wants_any(Prefix(flow.source, 32)) &&
           !(filter.exclude && is_among(settings.ssm_groups, flow.group));
}

void Legacy::hand_to(Node& node) const {
    for (const auto& [name, estate] : estates_) {
        const Link* link = node.core().links.find(name);
        if (link == nullptr) {
            continue;
        }
        for (const auto& [counter, count] : estate.counters) {
            link->counters[counter] += count;
        }
        igmp::Interface& interface = *node.igmp().interfaces().at(name);
        for (const auto& [group, learned] : estate.learned) {
            interface.restore(group, learned);
        }
        for (const Channel channel : estate.added_statics) {
            warn_of_lost_group(node.igmp().add_static(*link, channel));
        }
        for (const Channel channel : estate.added_joins) {
            warn_of_lost_group(node.igmp().join(*link, channel));
        }
    }
}

}  // namespace ramify::control
