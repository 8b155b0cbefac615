#include "controlplane/sim/link_state.hpp"

#include <algorithm>
#include <ranges>

namespace ramify::sim {
namespace {

/// A router's index, or a link's after those of all routers.
using Vertex = std::size_t;
/// By vertex.
using Distances = std::vector<unsigned>;
constexpr unsigned endless = 1U << 30U;

struct Arc {
    Vertex from = 0;
    Vertex to = 0;
    LinkIndex link = 0;
    unsigned cost = endless;
    unsigned cost_back = endless;
};
/// `&Arc::cost` or `&Arc::cost_back`.
using Weight = unsigned Arc::*;

/// The ends of a link that work, from the lowest address.
std::vector<End> working_ends(const World& world, LinkIndex link) {
    std::vector<End> ends = world.topology.links[link].ends;
    std::erase_if(ends, [&](const End& end) { return !world.joins(link, end.router); });
    return ends;
}

bool is_transit(const World& world, LinkIndex link) {
    const Link& lan = world.topology.links[link];
    return lan.is_lan && !lan.is_passive && working_ends(world, link).size() > 1;
}

/// What works of the backbone, or of all other areas, which do not touch each other.
class Tier {
public:
    Tier(const World& world, bool is_backbone) : is_attached(world.topology.routers.size()) {
        for (LinkIndex link = 0; link < world.topology.links.size(); ++link) {
            const Link& each = world.topology.links[link];
            if ((each.area == backbone) != is_backbone) {
                continue;
            }
            for (const End& end : each.ends) {
                if (world.has_carrier(link, end.router)) {
                    is_attached[end.router] = true;
                }
            }
            const std::vector<End> ends = working_ends(world, link);
            if (is_transit(world, link)) {
                for (const End& end : ends) {
                    connect(link, end.router, end.metric, is_attached.size() + link, 0);
                }
            } else if (!each.is_lan && ends.size() == 2) {
                connect(link, ends[0].router, ends[0].metric, ends[1].router, ends[1].metric);
            }
        }
    }

    auto arcs() const { return arcs_ | std::views::values; }

    /// By Bellman and Ford, so as to have not even the method in common with the routers.
    Distances spread(Distances distances, Weight weight) const {
        for (bool has_changed = true; std::exchange(has_changed, false);) {
            for (const Arc& arc : arcs()) {
                if (distances[arc.from] + arc.*weight < distances[arc.to]) {
                    distances[arc.to] = distances[arc.from] + arc.*weight;
                    has_changed = true;
                }
            }
        }
        return distances;
    }

    std::vector<bool> is_attached;  ///< By router.

private:
    void connect(LinkIndex link, Vertex one, unsigned its_cost, Vertex other, unsigned others) {
        add({one, other, link, its_cost, others});
        add({other, one, link, others, its_cost});
    }

    /// Of parallel links the sender's cheapest is used, and of those the last.
    void add(const Arc& arc) {
        Arc& known = arcs_[{arc.from, arc.to}];
        const unsigned cost_back = std::min(known.cost_back, arc.cost_back);
        known = arc.cost <= known.cost ? arc : known;
        known.cost_back = cost_back;
    }

    std::map<std::pair<Vertex, Vertex>, Arc> arcs_;
};

/// Each vertex hangs from the one that ranks highest, of those that a shortest path comes through.
struct SourceTree {
    SourceTree(const Tier& tier, const Distances& seeds, Weight weight,
               const std::vector<std::uint64_t>& ranks)
        : distances(tier.spread(seeds, weight)), branches(seeds.size()) {
        std::vector<const Arc*> ways_in(seeds.size());
        for (const Arc& arc : tier.arcs()) {
            const Arc*& best = ways_in[arc.to];
            if (has(arc.from) && distances[arc.from] + arc.*weight == distances[arc.to] &&
                (best == nullptr || ranks[arc.from] > ranks[best->from])) {
                best = &arc;
            }
        }
        for (Vertex vertex = 0; vertex < seeds.size(); ++vertex) {
            if (const Arc* arc = ways_in[vertex]) {
                branches[arc->from].push_back(*arc);
            } else if (has(vertex)) {
                order.push_back(vertex);
            }
        }
        for (std::size_t next = 0; next < order.size(); ++next) {
            for (const Arc& arc : branches[order[next]]) {
                order.push_back(arc.to);
            }
        }
    }

    bool has(Vertex vertex) const { return distances[vertex] != endless; }

    Distances distances;
    std::vector<std::vector<Arc>> branches;  ///< By the vertex that they leave.
    std::vector<Vertex> order;               ///< Parents come first.
};

/// Follows one packet through its source's area, then the backbone, and then the other areas.
class Descent {
public:
    Descent(const World& world, const Stream& stream, bool is_pervasive, std::uint8_t ttl)
        : world_(world),
          stream_(stream),
          is_pervasive_(is_pervasive),
          routers_(world.topology.routers.size()),
          backbone_(world, true),
          others_(world, false),
          ranks_(routers_ + world.topology.links.size()),
          inputs_(routers_),
          is_served_(world.topology.links.size()) {
        rank_vertices();
        find_members();
        if (world.carries(stream.source.link)) {
            copies_[stream.source.link] = {ttl, true};
            descend();
            serve_stubs();
        }
    }

    Expectation expectation() && {
        for (const auto& [key, filter] : world_.members) {
            const auto& [group, host] = key;
            if (group != stream_.group || !admits(filter, stream_.source.address)) {
                continue;
            }
            // A member on a tree is owed its copy, even if the walk above has found no way for it.
            const auto copy = copies_.find(host.link);
            const bool is_owed = copy != copies_.end() && copy->second.ttl > 0;
            expected_.copies[host] = is_owed ? 1 : 0;
            if (!is_owed) {
                (copy != copies_.end() ? expected_.out_of_reach : expected_.cut_off)
                    .push_back(host);
            }
        }
        expected_.allowed = expected_.required;
        return std::move(expected_);
    }

private:
    /// What a link of a tree carries, or would.
    struct Copy {
        int ttl = 0;
        bool is_sent = false;
    };

    /// Networks rank above routers. A network's id is an address on it, and a router's is its
    /// highest address.
    void rank_vertices() {
        for (LinkIndex link = 0; link < world_.topology.links.size(); ++link) {
            ranks_[routers_ + link] = (1ULL << 32U) + link;
            const std::vector<End>& ends = world_.topology.links[link].ends;
            for (std::size_t place = 0; place < ends.size(); ++place) {
                ranks_[ends[place].router] = address_on(link, place).bits();
            }
        }
    }

    void find_members() {
        for (const auto& [key, filter] : world_.members) {
            const auto& [group, host] = key;
            if (group == stream_.group) {
                with_members_.insert(host.link);
                if (admits(filter, stream_.source.address)) {
                    with_takers_.insert(host.link);
                }
            }
        }
    }

    const Tier& tier_of(LinkIndex link) const {
        return world_.topology.links[link].area == backbone ? backbone_ : others_;
    }
    bool is_border(Vertex vertex) const {
        return vertex < routers_ && backbone_.is_attached[vertex] && others_.is_attached[vertex];
    }
    bool is_wanted_on(LinkIndex link) const { return is_pervasive_ || with_takers_.contains(link); }
    Distances nowhere() const {
        Distances distances(ranks_.size(), endless);
        return distances;
    }

    /// The vertex that stands for a LAN's hosts: itself, or else the querier.
    std::optional<Vertex> vertex_of(LinkIndex lan) const {
        if (is_transit(world_, lan)) {
            return routers_ + lan;
        }
        const std::vector<End> ends = working_ends(world_, lan);
        return ends.empty() ? std::nullopt : std::optional(ends.front().router);
    }

    void descend() {
        const LinkIndex home = stream_.source.link;
        const Tier& tier = tier_of(home);
        const std::vector<End> ends = working_ends(world_, home);
        Distances roots = nowhere();
        Distances exits = nowhere();
        for (const End& end : ends) {
            roots[is_transit(world_, home) ? routers_ + home : end.router] = 0;
            exits[end.router] = end.metric;
            inputs_[end.router] = home;
        }
        follow(tier, SourceTree(tier, roots, &Arc::cost, ranks_));

        // Summaries have the cost of unicast toward the source, which its own routers send
        // directly.
        Distances toward = tier.spread(exits, &Arc::cost_back);
        for (const End& end : ends) {
            toward[end.router] = end.metric;
        }
        if (&tier != &backbone_) {
            const SourceTree tree(backbone_, at_borders(toward), &Arc::cost_back, ranks_);
            follow(backbone_, tree);
            // The source's own area hears no summary of it.
            std::ranges::transform(toward, tree.distances, toward.begin(),
                                   [](unsigned inside, unsigned across) {
                                       return inside == endless ? across : endless;
                                   });
        }
        follow(others_, SourceTree(others_, at_borders(toward), &Arc::cost_back, ranks_));
    }

    Distances at_borders(Distances distances) const {
        for (Vertex vertex = 0; vertex < distances.size(); ++vertex) {
            distances[vertex] = is_border(vertex) ? distances[vertex] : endless;
        }
        return distances;
    }

    /// Zero at each vertex that has members on a link of the tier.
    Distances members_in(const Tier& tier) const {
        Distances members = nowhere();
        for (const LinkIndex link : with_members_) {
            if (const auto vertex = vertex_of(link); vertex && &tier_of(link) == &tier) {
                members[*vertex] = 0;
            }
        }
        return members;
    }

    /// A border router takes everything from its area, and from the backbone what its area wants.
    std::vector<bool> labels_in(const Tier& tier) const {
        const Distances members = members_in(tier);
        const Distances beyond = others_.spread(members_in(others_), &Arc::cost);
        std::vector<bool> labels(members.size());
        for (Vertex vertex = 0; vertex < members.size(); ++vertex) {
            labels[vertex] =
                is_pervasive_ || members[vertex] == 0 ||
                (is_border(vertex) && (&tier == &others_ || beyond[vertex] != endless));
        }
        return labels;
    }

    void follow(const Tier& tier, const SourceTree& tree) {
        // How many routers forward a packet from a vertex to the nearest label: any, or a further.
        Distances to_any = nowhere();
        Distances to_further = nowhere();
        const std::vector<bool> labels = labels_in(tier);
        for (const Vertex vertex : tree.order | std::views::reverse) {
            for (const Arc& arc : tree.branches[vertex]) {
                to_further[vertex] = std::min(to_further[vertex], to_any[arc.to]);
            }
            to_any[vertex] =
                (labels[vertex] ? 0 : to_further[vertex]) + (vertex < routers_ ? 1 : 0);
        }
        for (const Vertex vertex : tree.order) {
            for (const Arc& arc : tree.branches[vertex]) {
                if (arc.to >= routers_) {
                    // Only a network's parent knows which sources its members want.
                    send(vertex, arc.link, is_wanted_on(arc.link) ? 0 : to_further[arc.to]);
                    continue;
                }
                if (vertex < routers_) {
                    send(vertex, arc.link, to_any[arc.to]);
                }
                inputs_[arc.to] = inputs_[arc.to].value_or(arc.link);
            }
        }
        for (LinkIndex link = 0; link < world_.topology.links.size(); ++link) {
            if (const auto vertex = vertex_of(link); vertex && &tier_of(link) == &tier) {
                is_served_[link] = is_served_[link] || tree.has(*vertex);
            }
        }
    }

    /// A border router that is cut off from the backbone may have a packet by way of its area.
    /// Members on its backbone links then get it, though they cannot ask for it.
    void serve_stubs() {
        for (LinkIndex link = 0; link < world_.topology.links.size(); ++link) {
            const auto vertex = vertex_of(link);
            if (!world_.topology.links[link].is_lan || link == stream_.source.link || !vertex ||
                *vertex >= routers_ || !inputs_[*vertex] || !is_wanted_on(link)) {
                continue;
            }
            send(*vertex, link, 0);
            if (!is_served_[link] && !copies_.at(link).is_sent) {
                copies_.erase(link);
            }
        }
    }

    /// The packet goes if its TTL lasts through `more` routers after this one.
    void send(RouterIndex router, LinkIndex output, unsigned more) {
        const std::optional<LinkIndex> input = inputs_[router];
        if (!input) {
            return;
        }
        const Copy taken = copies_.at(*input);
        const Copy copy{taken.ttl - 1, taken.is_sent && std::cmp_greater(taken.ttl - 1, more)};
        copies_[output] = copy;
        if (copy.is_sent) {
            expected_.required.insert({output, router, *input, std::uint8_t(copy.ttl)});
        }
    }

    const World& world_;
    const Stream& stream_;
    bool is_pervasive_;
    std::size_t routers_;
    Tier backbone_;
    Tier others_;
    std::vector<std::uint64_t> ranks_;
    std::set<LinkIndex> with_members_;
    std::set<LinkIndex> with_takers_;  ///< Of this source.

    std::vector<std::optional<LinkIndex>> inputs_;  ///< From the first tree that has the router.
    std::vector<bool> is_served_;                   ///< By link: a tree of its area has its vertex.
    std::map<LinkIndex, Copy> copies_;
    Expectation expected_;
};

}  // namespace

Expectation expect_link_state(const World& world, const Stream& stream, bool is_pervasive,
                              std::uint8_t ttl) {
    return Descent(world, stream, is_pervasive, ttl).expectation();
}

}  // namespace ramify::sim
