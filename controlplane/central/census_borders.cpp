#include "controlplane/central/census.hpp"

/// The part of the census that border routers to other protocols report.
namespace ramify::control::central {

void Census::set_wish(RouterIndex router, std::optional<Group> group, bool is_wished) {
    const auto set = [&](std::set<RouterIndex>& routers) {
        return is_wished ? routers.insert(router).second : routers.erase(router) != 0;
    };
    if (!group) {
        if (set(wildcards_)) {
            for (const Group each : groups_ | std::views::keys) {
                changed(each, any_source);
            }
        }
    } else if (Presence* presence = is_wished || groups_.contains(*group) ? make(*group) : nullptr;
               presence != nullptr && set(presence->wishes)) {
        tidy(*group);
        changed(*group, any_source);
    }
}

void Census::set_entrance(RouterIndex router, Flow flow, Claim claim) {
    const std::pair key(flow.source, router);
    if (claim == Claim::gone) {
        if (const auto found = groups_.find(flow.group); found != groups_.end()) {
            found->second.entrances.erase(key);
        }
        idle(router, flow);
    } else if (Presence* presence = make(flow.group)) {
        presence->entrances[key] = claim;
    }
    changed(flow.group, flow.source);
}

std::vector<Demand::Receiver> Census::audience(Group group) {
    Count count;
    if (!uplink_.is_local(group)) {
        count_receivers(group, count);
    }
    return std::move(count.demand.receivers);
}

/// The hosts of other domains cannot be admitted one by one, so a closed group stays inside.
bool Census::may_leave(Group group) {
    return has_borders_ && !uplink_.is_local(group) && !admission(group);
}

void Census::count_outside(Group group, const std::set<RouterIndex>& routers, Count& count) {
    if (routers.empty() || !may_leave(group)) {
        return;
    }
    for (const RouterIndex router : routers) {
        if (const Vertex network = topology_.graph().network_of(topology_.outside_of(router));
            network != none) {
            count.demand.receivers.push_back({network});
        }
    }
}

/// A flow enters where it can, unless its sender is inside. A router whose control plane is away
/// gives way to any other.
void Census::sight_entrances(Group group, Address source) {
    const auto found = groups_.find(group);
    if (found == groups_.end()) {
        return;
    }
    Presence& presence = found->second;
    const auto works = [this](RouterIndex router) {
        return topology_.graph().has(topology_.outside_of(router));
    };
    const auto is_inside = [this](const auto& each) {
        return each.second.is_first_hop && !topology_.ports[each.second.port].is_outside();
    };
    const auto is_live = [&](const auto& each) {
        return each.second == Claim::live && works(each.first.second);
    };
    sighting_count_ -= presence.sightings.size();
    for (const auto& [key, claim] : sightings_of(presence.entrances, source)) {
        const Sighting entrance{topology_.outside_of(key.second), true};
        const auto known = presence.sightings.find(key);
        if (works(key.second) &&
            std::ranges::none_of(sightings_of(presence.sightings, key.first), is_inside) &&
            (claim == Claim::live ||
             std::ranges::none_of(sightings_of(presence.entrances, key.first), is_live))) {
            presence.sightings.insert_or_assign(key, entrance);
        } else if (known != presence.sightings.end() && known->second.port == entrance.port) {
            presence.sightings.erase(known);
        }
    }
    sighting_count_ += presence.sightings.size();
}

}  // namespace ramify::control::central
