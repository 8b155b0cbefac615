#pragma once

#include <ranges>

#include <boost/container/small_vector.hpp>

#include "controlplane/central/planner.hpp"
#include "controlplane/central/steps.hpp"

/// From trees to routes.
namespace ramify::control::central {

/// A router has reported a flow that it had no route for, or none that accepted it.
struct Sighting {
    PortId port = none;
    bool is_first_hop = false;
    bool is_denied = false;
    std::optional<Policer> policer;
};
using Sightings = std::map<std::pair<Address, RouterIndex>, Sighting>;

/// Those of one source, or all.
inline auto sightings_of(auto& sightings, Address source) {
    return source == any_source ? std::ranges::subrange(sightings.begin(), sightings.end())
                                : std::ranges::subrange(sightings.lower_bound({source, 0}),
                                                        sightings.upper_bound({source, none}));
}

/// A route, in a form that is quick to make and to compare.
struct Rule {
    using PortList = boost::container::small_vector<PortId, 4>;

    Address source;
    RouterIndex router = 0;
    PortList inputs;  ///< None for an io-set, and two while a tree changes.
    PortList outputs;
    bool is_watched = false;  ///< The data plane tells when its flow stops.
    std::optional<Policer> policer;

    std::pair<Address, RouterIndex> key() const { return {source, router}; }
    bool operator==(const Rule&) const = default;
};
/// In the order of their keys.
using Rules = std::vector<Rule>;

/// An io-set on each router of the tree. A sender's first hop has a copy for that sender, to police
/// it and to notice its end. So has a router that only overhears a flow, which would else be
/// reported for ever. Sightings that need no rule are erased.
Rules shared_rules(const Graph& graph, const Step& step, Sightings& sightings);

/// The same for one source's tree. `root` may be `none`. If it is one of the `tunnels` to other
/// domains, the others are accepted too, since the way there can change unseen.
Rules source_rules(const Graph& graph, const Step& step, Address source, Vertex root,
                   std::span<const PortId> tunnels, Sightings& sightings);

/// Tells each border router that it may pass on what it has, whether or not it has asked for it.
void let_out(Rules& rules, const Topology& topology);

/// Writes what differs, and returns the routers concerned.
std::set<RouterIndex> replace_rules(Group group, Rules& rules, Rules wanted, Topology& topology,
                                    Feeds& feeds, std::chrono::seconds flow_timeout);

inline MrouteKey route_key(Address source, Group group) {
    return MrouteKey::of(source != any_source ? std::optional(source) : std::nullopt, group);
}

}  // namespace ramify::control::central
