#pragma once

#include <boost/container/flat_map.hpp>

#include "controlplane/central/rules.hpp"
#include "controlplane/central/uplink.hpp"

namespace ramify::control::central {

/// Who receives and who sends: by the routers' reports, the registry and the root controllers.
class Census {
public:
    struct Membership {
        SourceFilter filter;
        std::vector<Address> reporters;
        bool is_stale = false;  ///< Its router has restarted, and not yet reported it again.
        std::shared_ptr<const Membership> former;  ///< Holds beside it until the grace is over.
    };
    /// What a border router says of a flow. A stale one is from before its control plane was lost.
    enum class Claim : std::uint8_t { live, stale, gone };
    struct Presence {
        boost::container::flat_map<PortId, Membership> members;
        Sightings sightings;
        std::vector<PortId> inherited;  ///< Leaves of an earlier gateway's trees.
        std::set<RouterIndex> wishes;   ///< The border routers whose other domains want it.
        std::map<std::pair<Address, RouterIndex>, Claim> entrances;
    };
    struct Count {
        Demand demand;
        bool is_wanted = false;  ///< By any host of the domain, admitted or not.
        bool has_admitted = false;
        std::set<Vertex> denied;
    };

    Census(Context& context, Topology& topology, const Registry& registry, Uplink& uplink);

    void set_members(RouterIndex router, std::vector<MemberReport> members);
    void change_member(RouterIndex router, MemberReport member);
    /// The topology must be settled. False if the router had reported the flow already.
    bool sight(PortId port, Flow flow);
    void idle(RouterIndex router, Flow flow);
    /// Keeps these networks on the group's trees for `restart_grace`, unless they have members.
    void inherit(Group group, const std::vector<PortId>& leaves);

    /// A border router's other domains want a group, or with none, all.
    void set_wish(RouterIndex router, std::optional<Group> group, bool is_wished);
    /// A flow of theirs can enter by it. A claim that is gone also ends the flow's sighting there.
    void set_entrance(RouterIndex router, Flow flow, Claim claim);
    /// Those who want the group by name, unless it is local. They hold until the next change.
    std::vector<Demand::Receiver> audience(Group group);

    /// Whether the domain has border routers, and they may pass the group on.
    bool may_leave(Group group);

    TreeKind kind_of(Group group) const;
    /// Those to other domains.
    std::vector<PortId> tunnels_of(Group group) const;
    /// With a `source`, no other sender is looked at. The demand holds until the next change.
    Count count(Group group, Address source = any_source);
    /// Lets `use` erase some of a group's sightings.
    void with_sightings(Group group, const std::function<void(Sightings&)>& use);

    bool has_records(Group group) const { return registry_.has_any(group); }
    const Presence* find(Group group) const;
    const std::map<Group, Presence>& all() const { return groups_; }
    std::size_t members() const { return member_count_; }
    std::size_t sightings() const { return sighting_count_; }

    /// Of one source only, or of `any_source`.
    Signal<Group, Address> changed;

private:
    struct Router {
        std::set<std::pair<Group, PortId>> memberships;
        std::unique_ptr<Timer> grace;
    };

    Presence* make(Group group);
    void tidy(Group group);
    void erase_member(Group group, PortId port);
    void end_grace(RouterIndex router);
    bool is_first_hop(PortId port, Flow flow) const;
    bool has_tunnel(Group group, PortId port) const;
    /// Moves one at the border to a tunnel that the group still has. False if it is void.
    bool review(Group group, Sighting& sighting) const;
    /// Empty if the group is open to all.
    std::function<bool(Address)> admission(Group group);
    void count_receivers(Group group, Count& count);
    void count_senders(Group group, Address source, Count& count);
    void sight_reservations(Group group);
    void count_outside(Group group, const std::set<RouterIndex>& routers, Count& count);
    void sight_entrances(Group group, Address source);

    Context& context_;
    Topology& topology_;
    const Registry& registry_;
    Uplink& uplink_;
    std::map<Group, Presence> groups_;
    std::vector<Router> routers_;
    bool has_borders_ =
        std::ranges::any_of(context_.settings.routers, &ManagedRouter::protocol_border);
    std::set<RouterIndex> wildcards_;
    std::size_t member_count_ = 0;
    std::size_t sighting_count_ = 0;
    Timer inheritance_;
};

}  // namespace ramify::control::central
