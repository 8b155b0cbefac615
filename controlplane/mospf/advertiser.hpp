#pragma once

#include "controlplane/mospf/labels.hpp"
#include "controlplane/mospf/leaves.hpp"
#include "controlplane/ospf/router.hpp"

namespace ramify::control::mospf {

/// Decides which links' members this router answers for, and has OSPF advertise them (section 10).
class Advertiser {
public:
    Advertiser(Core& core, ospf::Router& ospf, const Labels& labels);

    const Leaves& leaves() const { return leaves_; }
    /// The labels of a group have changed in an area.
    void summarise(AreaId area, Group group);
    /// Makes the router itself a member, for the sake of another domain.
    void join(Group group, bool is_joined);

private:
    /// The vertex that stands for a link's members.
    struct Duty {
        AreaId area;
        Vertex vertex;
        std::optional<Leaf> leaf;

        bool operator==(const Duty&) const = default;
    };

    std::optional<Duty> duty_on(const Link& link) const;
    bool carries_multicast(AreaId area, Address network) const;
    void follow_view();
    void follow_areas(const ospf::View& view);
    bool has_members_beyond(Group group) const;
    void review(const Link& link);
    void touch_members(const Link& link, AreaId area);
    void touch(AreaId area, Group group);
    std::vector<Vertex> vertices_of(AreaId area, Group group) const;

    Core& core_;
    ospf::Router& ospf_;
    const Labels& labels_;
    std::map<LinkId, Duty> duties_;
    Leaves leaves_;
    std::set<Group> joined_;
    /// The backbone if the router is in it, since it gets all that its other areas have.
    std::set<AreaId> join_areas_;
    bool is_area_border_ = false;
    /// Of a border router: the routers that it reaches in each area but the backbone.
    std::map<AreaId, std::set<RouterId>> reachable_;
    std::set<std::pair<AreaId, Group>> touched_;
    Timer advertising_;
};

}  // namespace ramify::control::mospf
