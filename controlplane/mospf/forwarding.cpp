#include "controlplane/mospf/forwarding.hpp"

#include <algorithm>

namespace ramify::control::mospf {
namespace {

/// The hops to the nearest member by each of a few ways.
template <class Way>
class FewestHops {
public:
    void add(Way way, std::uint8_t hops) {
        const auto known = std::ranges::find(hops_, way, &std::pair<Way, std::uint8_t>::first);
        if (known == hops_.end()) {
            hops_.emplace_back(way, hops);
        } else {
            known->second = std::min(known->second, hops);
        }
    }
    auto begin() const { return hops_.begin(); }
    auto end() const { return hops_.end(); }

private:
    std::vector<std::pair<Way, std::uint8_t>> hops_;
};

/// A second way onto the source's own link would send its packets round and round. Even a tree can
/// lead there, while the link has two designated routers.
bool is_home(const Link& link, Prefix sources) {
    return std::ranges::any_of(
        link.entry.addresses, [&](InterfaceAddress own) { return own.subnet().contains(sources); });
}

}  // namespace

class Forwarding::Nearest : public FewestHops<const Link*> {};

Forwarding::Forwarding(Core& core, DomainIndex domain, Forest& forest, const Labels& labels,
                       const Leaves& leaves)
    : core_(core), domain_(domain), forest_(forest), labels_(labels), leaves_(leaves) {
    core.mroutes.add(*this);
}

std::optional<Upstream> Forwarding::upstream(Address source) const {
    const auto found = forest_.find(source);
    const Link* input = found ? link_at(found->map, found->tree.input) : nullptr;
    if (!found || input == nullptr || !input->up) {
        return std::nullopt;
    }
    return Upstream{.sources = found->source.network,
                    .link = input,
                    .neighbor = found->tree.neighbor,
                    .metric = found->map.metric_of(found->source)};
}

void Forwarding::add_outputs(const Traffic& traffic, Outputs& outputs) const {
    Nearest nearest;
    if (const auto found = forest_.find(traffic.sources.address());
        found && is_fed(*found, traffic.input)) {
        add_branches(*found, traffic, nearest);
    }
    add_leaves(traffic, nearest);
    for (const auto& [link, hops] : nearest) {
        if (!is_home(*link, traffic.sources)) {
            outputs.add(*link, hops);
        }
    }
}

Obstacle Forwarding::obstacle(Flow flow, const Link* output) const {
    if (output == nullptr || output->settings.domain() != domain_ || leaves_.contains(output->id)) {
        return Obstacle::none;
    }
    const auto found = forest_.find(flow.source);
    const auto is_output = [&](Tree::Reach reach) {
        return link_at(found->map, reach.port) == output;
    };
    return !found || std::ranges::any_of(found->tree.reach | std::views::join, is_output)
               ? Obstacle::none
               : Obstacle::other_forwarder;
}

/// Section 12.2.6.
void Forwarding::add_branches(const Forest::Found& found, const Traffic& traffic,
                              Nearest& nearest) const {
    const bool is_pervasive = core_.is_pervasive(traffic.group);
    FewestHops<Tree::Port> ports;
    // The members on a network of the router's own are known better from IGMP, with their sources.
    const auto add = [&](Tree::Reach reach) {
        const Link* own =
            reach.hops == 1 && !is_pervasive ? link_at(found.map, reach.port) : nullptr;
        if (reach.port != Tree::no_port &&
            (own == nullptr || !core_.members.has(*own, traffic.group))) {
            ports.add(reach.port, reach.hops);
        }
    };
    for (std::size_t index = 0; index < found.map.areas().size(); ++index) {
        const Map::Area& area = found.map.areas()[index];
        const std::vector<Tree::Reach>& reach = found.tree.reach[index];
        if (is_pervasive) {
            std::ranges::for_each(reach, add);
            continue;
        }
        const auto add_vertex = [&](Graph::Index vertex) { add(reach[vertex]); };
        std::ranges::for_each(area.graph.wildcards(), add_vertex);
        labels_.for_each_vertex(traffic.group, area.view.id, area.graph, add_vertex);
    }
    for (const auto& [link, filter] : core_.members.of(traffic.group)) {
        if (filter.wants_any(traffic.sources) &&
            std::ranges::count(found.tree.networks, link->id) != 0) {
            nearest.add(link, 1);
        }
    }
    for (const auto& [port, hops] : ports) {
        if (const Link* link = link_at(found.map, port)) {
            nearest.add(link, hops);
        }
    }
}

/// Section 12.3, but not for a transit network: its parent on the tree delivers there, and a
/// designated router that did so too would send a second copy.
void Forwarding::add_leaves(const Traffic& traffic, Nearest& nearest) const {
    for (const auto& [link, filter] : core_.members.of(traffic.group)) {
        if (filter.wants_any(traffic.sources) && leaves_.contains(link->id)) {
            nearest.add(link, 1);
        }
    }
    if (!core_.is_pervasive(traffic.group)) {
        return;
    }
    for (const Link& link : core_.links.all()) {
        const auto leaf = leaves_.find(link.id);
        if (leaf != leaves_.end() && leaf->second == Leaf::lan) {
            nearest.add(&link, 1);
        }
    }
}

/// Whether packets that arrive on `input` are those that the tree has the router pass on.
bool Forwarding::is_fed(const Forest::Found& found, const Link& input) const {
    return input.settings.domain() != domain_ || link_at(found.map, found.tree.input) == &input;
}

const Link* Forwarding::link_at(const Map& map, Tree::Port port) const {
    if (port == Tree::no_port) {
        return nullptr;
    }
    const ospf::View::Port& known = map.view().ports[port];
    const Link* link = core_.links.find(known.name);
    return link != nullptr && link->id == known.link ? link : nullptr;
}

}  // namespace ramify::control::mospf
