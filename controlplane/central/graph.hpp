#pragma once

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

namespace ramify::control::central {

using Vertex = std::uint32_t;
using PortId = std::uint32_t;
inline constexpr std::uint32_t none = 0xffff'ffff;

/// Ports, in rising order. A port keeps its id when the graph changes, and so a tree outlasts that.
using Tree = std::vector<PortId>;

/// Routers and networks are both vertices, and a port joins one of each. It costs something to
/// leave a router, and nothing to enter one.
struct Graph {
    struct Port {
        Vertex router = none;
        Vertex network = none;
        std::uint32_t cost = 0;
    };

    explicit Graph(std::size_t router_count = 0) : routers(router_count), ports_at(router_count) {}

    Vertex add_network();
    void attach(PortId port, Vertex router, Vertex network, std::uint32_t cost);

    std::size_t size() const { return ports_at.size(); }
    bool is_router(Vertex vertex) const { return vertex < routers; }
    /// `none` for a port that is not in the graph.
    Vertex network_of(PortId port) const {
        return port < ports.size() ? ports[port].network : none;
    }
    bool has(PortId port) const { return network_of(port) != none; }
    Vertex across(PortId port, Vertex from) const {
        return is_router(from) ? ports[port].network : ports[port].router;
    }
    std::uint32_t cost(PortId port, Vertex from) const {
        return is_router(from) ? ports[port].cost : 0;
    }

    std::size_t routers;
    std::vector<Port> ports;
    std::vector<std::vector<PortId>> ports_at;
};

/// Collects ports in any order.
class PortSet {
public:
    explicit PortSet(std::size_t ports) : words_((ports + 63) / 64) {}

    /// False if it was there already.
    bool insert(PortId port) {
        std::uint64_t& word = words_[port / 64];
        const std::uint64_t bit = std::uint64_t{1} << (port % 64);
        return (std::exchange(word, word | bit) & bit) == 0;
    }
    Tree tree() const;

private:
    std::vector<std::uint64_t> words_;
};

/// Some ports, hung up by their roots. Left out are those that no root leads to, that close a
/// cycle, or that the graph lacks.
class Layout {
public:
    using Place = std::uint32_t;

    struct Node {
        Vertex vertex = none;
        Place parent = none;
        PortId port = none;  ///< To the parent.
        Place top = none;    ///< Its root.
    };

    /// A root that an earlier one leads to is an ordinary node.
    Layout(const Graph& graph, const Tree& ports, std::span<const Vertex> roots);

    /// Parents come before their children, who are in the order of `ports`. Each root's nodes are
    /// together.
    const std::vector<Node>& nodes() const { return nodes_; }
    const Node* find(Vertex vertex) const {
        return places_[vertex] != none ? &nodes_[places_[vertex]] : nullptr;
    }
    Place place(Vertex vertex) const { return places_[vertex]; }
    /// The ports that lead from the roots to `leaves`.
    Tree toward(std::span<const Vertex> leaves) const;

private:
    std::vector<Node> nodes_;
    std::vector<Place> places_;
    std::size_t port_count_;
};

/// Tells which numbers have been joined.
class Clusters {
public:
    explicit Clusters(std::size_t count);

    std::uint32_t find(std::uint32_t number);
    /// False if they were together already. The cluster of `into` keeps its name.
    bool unite(std::uint32_t number, std::uint32_t into);

private:
    std::vector<std::uint32_t> parents_;
};

}  // namespace ramify::control::central
