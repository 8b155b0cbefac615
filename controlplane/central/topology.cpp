#include "controlplane/central/topology.hpp"

#include <ranges>

namespace ramify::control::central {
namespace {

/// A link that has just come up may not forward yet, as behind a switch that runs spanning tree.
constexpr std::uint32_t unproven_cost = 1U << 20;
constexpr Duration tunnel_linger = std::chrono::seconds(1);

std::string network_name(const Port& port) {
    if (port.tunnel) {
        const auto [low, high] = std::minmax(port.tunnel->local, port.tunnel->remote);
        return fmt::format("tunnel {} - {}", low, high);
    }
    if (port.is_outside()) {
        return "other domains";
    }
    return port.addresses.empty() ? "no subnet" : port.addresses.front().subnet().to_string();
}

bool are_equal(const Graph& one, const Graph& other) {
    return one.ports_at == other.ports_at &&
           std::ranges::equal(one.ports, other.ports, {}, &Graph::Port::cost, &Graph::Port::cost);
}

}  // namespace

Topology::Topology(Context& context, Feeds& feeds)
    : ports(context.settings.routers.size()),
      underlay(context, [this] { unsettle(); }),
      prober(context, ports, [this] { unsettle(); }),
      context_(context),
      feeds_(feeds),
      routers_(context.settings.routers.size()),
      graph_(routers_.size()),
      tidying_(context.scheduler, [this] { remove_idle_tunnels(); }) {}

void Topology::set_connected(RouterIndex router, bool is_connected) {
    if (std::exchange(routers_[router].is_connected, is_connected) != is_connected) {
        unsettle();
    }
}

void Topology::set_links(RouterIndex router, const std::vector<LinkReport>& links) {
    std::set<PortId> absent;
    for (const PortId port : ports.of(router) | std::views::values) {
        if (ports[port].kind == Port::Kind::link && std::exchange(ports[port].is_present, false)) {
            absent.insert(port);
        }
    }
    Router& known = routers_[router];
    known.has_links = true;
    note_addresses(router, links);
    bool has_new_link = false;
    for (const auto& [entry, protocol, up, settings] : links) {
        if (protocol != ProtocolKind::central || entry.name.starts_with(central_tunnel_prefix)) {
            continue;
        }
        const PortId id = ports.name(router, entry.name);
        if (id == none) {
            context_.journal.complain("too_many_ports", "there is no room for another interface");
            continue;
        }
        has_new_link |= !absent.contains(id);
        Port& port = ports[id];
        port.is_present = true;
        port.up = up;
        port.addresses = entry.addresses;
        port.settings = settings;
        const auto* tunnel = std::get_if<TunnelLink>(&entry.link);
        port.tunnel = tunnel != nullptr ? std::optional(*tunnel) : std::nullopt;
    }
    if (const PortId id = context_.settings.routers[router].protocol_border
                              ? ports.name(router, border::outside)
                              : none;
        id != none) {
        ports[id].is_present = ports[id].up = true;
    }
    if (has_new_link) {  // If it was deleted and made again, routes have lost it.
        feeds_.restate(router);
    }
    underlay.set_links(router, links);
    has_new_links_ = true;
    unsettle();
}

void Topology::count_peer(Address peer, int change) {
    const std::size_t count = peers_[peer] += change;
    if (count == 0) {
        peers_.erase(peer);
    }
    if (count == 0 || !border_ports_.contains(peer)) {
        unsettle();
    }
}

std::optional<Address> Topology::border_address() const {
    return border_ != none ? context_.settings.routers[border_].border_address : std::nullopt;
}

PortId Topology::port_to(Address peer) const {
    const auto found = border_ports_.find(peer);
    return found != border_ports_.end() ? found->second : none;
}

void Topology::count_route(PortId port, int change) {
    ports[port].routes += change;
    if (ports[port].kind == Port::Kind::link) {
        return;
    }
    if (ports[port].routes == 0) {
        tidying_.start_within(tunnel_linger);
    } else if (!ports[port].is_made) {
        make(port, true);
        unsettle();
    }
}

bool Topology::settle() {
    if (std::exchange(is_settled_, true)) {
        return false;
    }
    for (RouterIndex router = 0; router < routers_.size(); ++router) {
        for (const PortId port : ports.of(router) | std::views::values) {
            ports[port].is_present = ports[port].is_present && ports[port].kind == Port::Kind::link;
        }
    }
    std::vector<Segment> segments = link_segments();
    tunnels_ = tunnel_segments();
    std::vector<Segment> probed = segments;
    std::ranges::copy_if(tunnels_, std::back_inserter(probed), [&](const Segment& ends) {
        return ports[ends.front()].is_made && ports[ends.back()].is_made;
    });
    prober.watch(probed);

    Graph graph(routers_.size());
    network_names_.clear();
    std::ranges::copy(tunnels_, std::back_inserter(segments));
    for (const Segment& segment : segments) {
        add_networks(graph, segment);
    }
    choose_border(graph);
    add_borders(graph);
    std::map<std::string, std::size_t> uses;
    for (std::string& name : network_names_) {
        if (const std::size_t use = ++uses[name]; use > 1) {
            name += fmt::format(" #{}", use);
        }
    }
    tidying_.start_within(tunnel_linger);
    if (!std::exchange(has_new_links_, false) && are_equal(graph, graph_)) {
        return false;
    }
    graph_ = std::move(graph);
    paths_.clear();
    context_.journal.count("topology_changes");
    changed();
    return true;
}

const Paths& Topology::paths_from(Vertex source) {
    if (paths_.size() == most_cached_paths && !paths_.contains(source)) {
        paths_.clear();
    }
    return paths_.try_emplace(source, graph_, source).first->second;
}

Vertex Topology::locate(Address host) const {
    const auto works = [&](PortId port) { return graph_.has(port); };
    const auto* subnet = subnets_.longest_match(
        host, [&](const std::vector<PortId>& list) { return std::ranges::any_of(list, works); });
    return subnet != nullptr ? graph_.network_of(*std::ranges::find_if(subnet->second, works))
                             : none;
}

const std::string& Topology::name_of(Vertex vertex) const {
    return graph_.is_router(vertex) ? context_.name_of(vertex)
                                    : network_names_[vertex - graph_.routers];
}

/// An address that no link has ever had may be Linux's alone, and counts as up.
void Topology::note_addresses(RouterIndex router, const std::vector<LinkReport>& links) {
    const ManagedRouter& settings = context_.settings.routers[router];
    std::map<Address, bool>& states = routers_[router].addresses;
    std::erase_if(states, [&](const auto& each) {
        return each.first != settings.border_address && each.first != settings.tunnel_address;
    });
    std::ranges::fill(states | std::views::values, false);
    for (const LinkReport& link : links) {
        for (const InterfaceAddress address : link.entry.addresses) {
            states[address.address] |= link.up;
        }
    }
}

bool Topology::can_end_tunnels(RouterIndex router, Address address) const {
    const auto found = routers_[router].addresses.find(address);
    return works(router) && (found == routers_[router].addresses.end() || found->second);
}

void Topology::unsettle() {
    is_settled_ = false;
    unsettled();
}

/// `none` if there is no room, or it is on offer already.
PortId Topology::offer(RouterIndex router, Port::Kind kind, Address local, Address remote) {
    const Interface entry = tunnel_between(local, remote);
    const PortId id = ports.name(router, entry.name);
    if (id == none || ports[id].is_present) {
        return none;
    }
    Port& port = ports[id];
    port.kind = kind;
    port.is_present = port.up = true;
    port.tunnel = std::get<TunnelLink>(entry.link);
    return id;
}

void Topology::make(PortId port, bool is_made) {
    Port& end = ports[port];
    if (std::exchange(end.is_made, is_made) == is_made || !end.tunnel) {
        return;
    }
    if (is_made) {
        feeds_.put(end.router, tunnel_between(end.tunnel->local, end.tunnel->remote));
    } else {
        feeds_.erase_tunnel(end.router, end.name);
    }
}

/// Links are together if they share any subnet, or are the two ends of a tunnel.
std::vector<Segment> Topology::link_segments() {
    subnets_ = {};
    std::vector<PortId> working;
    Clusters together(ports.capacity());
    std::map<std::variant<Prefix, TunnelLink>, PortId> firsts;
    const auto add = [&](RouterIndex router, PortId id) {
        const Port& port = ports[id];
        const bool is_working = works(router) && port.up;
        for (const InterfaceAddress address : port.addresses) {
            subnets_.emplace(address.subnet()).push_back(id);
            if (is_working && !port.tunnel && address.length < 32) {
                together.unite(id, firsts.try_emplace(address.subnet(), id).first->second);
            }
        }
        if (is_working && port.tunnel) {
            const auto [low, high] = std::minmax(port.tunnel->local, port.tunnel->remote);
            const TunnelLink ends{port.tunnel->kind, low, high, port.tunnel->key};
            together.unite(id, firsts.try_emplace(ends, id).first->second);
        }
        if (is_working) {
            working.push_back(id);
        }
    };
    for (RouterIndex router = 0; router < routers_.size(); ++router) {
        for (const PortId id : ports.of(router) | std::views::values) {
            if (ports[id].is_present) {
                add(router, id);
            }
        }
    }
    std::vector<Segment> segments;
    std::vector<std::uint32_t> places(ports.capacity(), none);
    for (const PortId port : working) {
        std::uint32_t& place = places[together.find(port)];
        if (place == none) {
            place = segments.size();
            segments.emplace_back();
        }
        segments[place].push_back(port);
    }
    return segments;
}

std::vector<Segment> Topology::tunnel_segments() {
    const auto is_open = [&](const Shortcut::End& end) {
        return can_end_tunnels(end.router, end.address);
    };
    std::vector<Segment> segments;
    for (const auto& [ends] : underlay.shortcuts()) {
        if (!std::ranges::all_of(ends, is_open)) {
            continue;
        }
        const auto& [one, other] = ends;
        const Segment pair{offer(one.router, Port::Kind::tunnel, one.address, other.address),
                           offer(other.router, Port::Kind::tunnel, other.address, one.address)};
        if (std::ranges::count(pair, none) == 0) {
            ports[pair.front()].settings.cost = one.cost;
            ports[pair.back()].settings.cost = other.cost;
            segments.push_back(pair);
        }
    }
    return segments;
}

void Topology::add_networks(Graph& graph, const Segment& segment) {
    std::map<PortId, Vertex> islands;
    for (const PortId id : segment) {
        if (prober.is_lame(id)) {
            continue;
        }
        const Port& port = ports[id];
        const auto [island, is_new] = islands.try_emplace(prober.island(id));
        if (is_new) {
            island->second = graph.add_network();
            network_names_.push_back(network_name(port));
        }
        const auto ospf_cost =
            port.kind == Port::Kind::link ? underlay.cost_at(port.address()) : std::nullopt;
        graph.attach(
            id, port.router, island->second,
            ospf_cost.value_or(port.settings.cost) + (prober.is_unproven(id) ? unproven_cost : 0));
    }
}

/// Section 5.7. One that has lost all its neighbours is of use only if there is no other.
void Topology::choose_border(const Graph& graph) {
    const auto merit = [&](RouterIndex router) {
        const auto address =
            router != none ? context_.settings.routers[router].border_address : std::nullopt;
        if (!address || !can_end_tunnels(router, *address)) {
            return 0;
        }
        const auto has_neighbor = [&](PortId port) {
            return graph.ports_at[graph.network_of(port)].size() > 1;
        };
        return std::ranges::any_of(graph.ports_at[router], has_neighbor) ? 2 : 1;
    };
    RouterIndex best = merit(border_) != 0 ? border_ : none;
    for (RouterIndex router = 0; router < routers_.size(); ++router) {
        best = merit(router) > merit(best) ? router : best;
    }
    if (std::exchange(border_, best) != best) {
        context_.journal.log(best != none ? log::Level::info : log::Level::warning,
                             "tunnels from other domains now end at {}",
                             best != none ? context_.name_of(best) : "no router");
    }
}

void Topology::add_borders(Graph& graph) {
    border_ports_.clear();
    const std::optional<Address> local = border_address();
    for (const Address peer : peers_ | std::views::keys) {
        const PortId port = local ? offer(border_, Port::Kind::border, *local, peer) : none;
        if (port != none) {
            border_ports_[peer] = port;
            graph.attach(port, border_, graph.add_network(), context_.settings.tunnel_cost);
            network_names_.push_back(fmt::format("border {}", peer));
            make(port, true);
        }
    }
}

bool Topology::is_cut(const Segment& segment) const {
    return graph_.network_of(segment.front()) != graph_.network_of(segment.back());
}

/// One that has failed stays, so that probes can tell when it works again.
void Topology::remove_idle_tunnels() {
    std::set<PortId> kept;
    for (const Segment& ends : tunnels_) {
        if (is_cut(ends)) {
            kept.insert(ends.begin(), ends.end());
        }
    }
    std::ranges::copy(border_ports_ | std::views::values, std::inserter(kept, kept.end()));
    for (PortId port = 0; port < ports.capacity(); ++port) {
        if (ports[port].is_made && ports[port].routes == 0 && !kept.contains(port)) {
            make(port, false);
            unsettle();
        }
    }
}

}  // namespace ramify::control::central
