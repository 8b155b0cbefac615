#include "controlplane/mospf/advertiser.hpp"

#include <algorithm>

namespace ramify::control::mospf {

Advertiser::Advertiser(Core& core, ospf::Router& ospf, const Labels& labels)
    : core_(core), ospf_(ospf), labels_(labels), advertising_(core.scheduler, [this] {
          for (const auto& [area, group] : std::exchange(touched_, {})) {
              ospf_.advertise_group(area, group, vertices_of(area, group));
          }
      }) {
    core.members.changed.connect([this](const Link& link, Group group, const SourceFilter&) {
        if (const auto duty = duties_.find(link.id); duty != duties_.end()) {
            touch(duty->second.area, group);
        }
    });
    const auto on_link = [this](const Link& link) { review(link); };
    core.members.rank_changed.connect(on_link);
    ospf.role_changed.connect(on_link);
    core.links.removed.connect(on_link);
    core.links.changed.connect([this](const Link& link) {
        // Its boundaries may be new, so the same duty can mean other groups.
        if (const auto duty = duties_.find(link.id); duty != duties_.end()) {
            touch_members(link, duty->second.area);
        }
        review(link);
    });
    ospf.calculated.connect([this] { follow_view(); });
}

void Advertiser::summarise(AreaId area, Group group) {
    if (area != backbone && is_area_border_) {
        touch(backbone, group);
    }
}

void Advertiser::join(Group group, bool is_joined) {
    if (is_joined) {
        joined_.insert(group);
    } else {
        joined_.erase(group);
    }
    for (const AreaId area : join_areas_) {
        touch(area, group);
    }
}

/// Where no designated router can speak for a link, IGMP's querier does.
std::optional<Advertiser::Duty> Advertiser::duty_on(const Link& link) const {
    using enum ospf::InterfaceState;
    const std::optional<ospf::Role> role = ospf_.role_on(link);
    const std::optional<RouterId> id = ospf_.id();
    if (!role || !id || !link.up) {
        return std::nullopt;
    }
    const Duty as_leaf{role->area,
                       {Vertex::Type::router, Address(id->bits)},
                       role->state == point_to_point ? Leaf::point_to_point : Leaf::lan};
    if (role->state == dr) {
        return role->transit ? Duty{role->area, {Vertex::Type::network, *role->transit}} : as_leaf;
    }
    const bool has_no_dr = role->state == passive || role->state == point_to_point ||
                           (role->transit && !carries_multicast(role->area, *role->transit));
    return has_no_dr && !core_.members.is_outranked(link) ? std::optional(as_leaf) : std::nullopt;
}

/// True until the network's LSA says otherwise.
bool Advertiser::carries_multicast(AreaId area, Address network) const {
    const auto view = ospf_.view();
    const auto found = std::ranges::find(view->areas, area, &ospf::View::Area::id);
    if (found == view->areas.end()) {
        return true;
    }
    const auto lsas = std::ranges::equal_range(
        found->lsas, std::pair(ospf::LsaType::network, network), {}, [](const ospf::LsaPtr& lsa) {
            return std::pair(lsa->header.key.type, lsa->header.key.id);
        });
    return lsas.empty() || std::ranges::any_of(lsas, &ospf::Lsa::is_multicast);
}

void Advertiser::follow_view() {
    for (const Link& link : core_.links.all()) {
        review(link);
    }
    std::map<AreaId, std::set<RouterId>> reachable;
    const auto view = ospf_.view();
    follow_areas(*view);
    for (const ospf::View::Area& area : view->areas) {
        if (is_area_border_ && area.id != backbone) {
            reachable[area.id] = area.reachable;
        }
    }
    if (reachable != reachable_) {
        reachable_ = std::move(reachable);
        for (const Group group : labels_.groups()) {
            touch(backbone, group);
        }
    }
}

void Advertiser::follow_areas(const ospf::View& view) {
    std::set<AreaId> areas;
    for (const ospf::View::Area& area : view.areas) {
        if (!areas.contains(backbone)) {
            areas.insert(area.id);
        }
    }
    std::vector<AreaId> changed;
    std::ranges::set_symmetric_difference(areas, join_areas_, std::back_inserter(changed));
    join_areas_ = std::move(areas);
    for (const AreaId area : changed) {
        for (const Group group : joined_) {
            touch(area, group);
        }
    }
}

/// A router that has gone cannot withdraw its LSAs, and they stay for up to an hour.
bool Advertiser::has_members_beyond(Group group) const {
    return std::ranges::any_of(labels_.of(group), [&](const Labels::Label& label) {
        const auto routers = reachable_.find(label.area);
        return routers != reachable_.end() && routers->second.contains(label.advertiser);
    });
}

void Advertiser::review(const Link& link) {
    if (std::exchange(is_area_border_, ospf_.is_area_border()) != ospf_.is_area_border()) {
        for (const Group group : labels_.groups()) {
            touch(backbone, group);
        }
    }
    const std::optional<Duty> duty = duty_on(link);
    const auto known = duties_.find(link.id);
    const std::optional<Duty> old =
        known != duties_.end() ? std::optional(known->second) : std::nullopt;
    if (duty == old) {
        return;
    }
    if (old) {
        touch_members(link, old->area);
        duties_.erase(known);
        leaves_.erase(link.id);
    }
    if (duty) {
        touch_members(link, duty->area);
        duties_.emplace(link.id, *duty);
    }
    if (duty && duty->leaf) {
        leaves_.emplace(link.id, *duty->leaf);
    }
    core_.mroutes.refresh({});
}

void Advertiser::touch_members(const Link& link, AreaId area) {
    for (const auto& [group, id] : core_.members.all() | std::views::keys) {
        if (id == link.id) {
            touch(area, group);
        }
    }
}

void Advertiser::touch(AreaId area, Group group) {
    if (!core_.is_pervasive(group)) {
        touched_.emplace(area, group);
        advertising_.start_within({});
    }
}

/// Section 10.1.
std::vector<Vertex> Advertiser::vertices_of(AreaId area, Group group) const {
    std::set<Vertex> vertices;
    for (const auto& [link, filter] : core_.members.of(group)) {
        const auto duty = duties_.find(link->id);
        if (duty != duties_.end() && duty->second.area == area && link->passes(group)) {
            vertices.insert(duty->second.vertex);
        }
    }
    const bool is_for_others = (joined_.contains(group) && join_areas_.contains(area)) ||
                               (area == backbone && is_area_border_ && has_members_beyond(group));
    if (const auto id = ospf_.id(); id && is_for_others) {
        vertices.insert({Vertex::Type::router, Address(id->bits)});
    }
    return {vertices.begin(), vertices.end()};
}

}  // namespace ramify::control::mospf
