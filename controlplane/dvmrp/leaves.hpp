#pragma once

#include "controlplane/dvmrp/route_table.hpp"

namespace ramify::control::dvmrp {

/// RFC 1075's leaf hold-down (its section 6). A link counts as a leaf for a route only after every
/// router on it has had time to claim otherwise, and until then it gets all groups.
class LeafHoldDown {
public:
    LeafHoldDown(Core& core, const Interfaces& interfaces, RouteTable& routes);

    /// For all routes, on an interface that has begun to run.
    void start(const Interface& interface);
    void stop(const Interface& interface);

    /// The links that may not yet be taken for leaves.
    std::vector<const Interface*> in_doubt(Prefix route) const;
    /// Whether there is any such link but `upstream`, for any route.
    bool has_doubt_beyond(const Interface& upstream) const;

private:
    /// By route; the one with no route is for all.
    using Doubts = std::map<std::optional<Prefix>, Timer>;

    void doubt(const Interface& interface, std::optional<Prefix> route);

    Core& core_;
    const Interfaces& interfaces_;
    std::map<LinkId, Doubts> links_;
};

}  // namespace ramify::control::dvmrp
