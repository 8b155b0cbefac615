#pragma once

#include "controlplane/core/domains.hpp"
#include "controlplane/core/protocol.hpp"

namespace ramify::control {

/// Makes one route of all that the protocols say about a flow: the dispatcher of RFC 2715. Between
/// domains it applies their elections, filters, boundaries and thresholds.
class Dispatcher {
public:
    using Way = std::pair<Upstream, Protocol*>;

    struct Plan {
        std::optional<Mroute> route;   ///< None if the flow has no input.
        Protocol* protocol = nullptr;  ///< That chose the input.
        /// The others whose domains would send the flow here for nothing.
        std::vector<Protocol*> needless;
        bool is_early = false;  ///< A protocol is about to have more to say.
    };

    explicit Dispatcher(const DomainTable& domains) : domains_(domains) {}

    /// Of two ways back that are as good as each other, that of the earlier protocol wins.
    void add(Protocol& protocol) { protocols_.push_back(&protocol); }
    const std::vector<Protocol*>& protocols() const { return protocols_; }

    /// The longest route to `source`, and of those the nearest.
    std::optional<Way> upstream(Address source) const;
    /// In the order of their names.
    std::vector<Output> outputs(const Traffic& traffic) const;
    /// Whether the traffic may cross into a domain that has members of its group.
    bool has_members_beyond(const Traffic& traffic) const;

    /// Also tells each protocol whether the flow can enter its domain here.
    Plan plan(Flow flow) const;

private:
    using Exits = std::vector<Outputs::Exit>;

    static Region region_of(const Way& way);
    bool is_better(const Way& way, const Way& other) const;
    /// The best is first.
    std::vector<Way> ways_in(Flow flow) const;
    bool is_bystander(const Way& way, const Way& best) const;
    bool may_leave(const Way& way, DomainIndex to, Group group) const;
    bool may_cross(Region from, Region to, Prefix route, Group group) const;
    Prefix route_of(const Traffic& traffic) const;
    Exits exits(const Traffic& traffic, Prefix route) const;
    std::vector<Output> outputs_of(const Exits& exits, DomainIndex from) const;

    const DomainTable& domains_;
    std::vector<Protocol*> protocols_;
};

}  // namespace ramify::control
