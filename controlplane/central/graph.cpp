#include "controlplane/central/graph.hpp"

#include <bit>
#include <numeric>

namespace ramify::control::central {

Vertex Graph::add_network() {
    ports_at.emplace_back();
    return size() - 1;
}

void Graph::attach(PortId port, Vertex router, Vertex network, std::uint32_t cost) {
    ports.resize(std::max<std::size_t>(ports.size(), port + 1));
    ports[port] = {router, network, cost};
    ports_at[router].push_back(port);
    ports_at[network].push_back(port);
}

Tree PortSet::tree() const {
    Tree ports;
    for (std::size_t place = 0; place < words_.size(); ++place) {
        for (std::uint64_t rest = words_[place]; rest != 0; rest &= rest - 1) {
            ports.push_back((64 * place) + std::countr_zero(rest));
        }
    }
    return ports;
}

Layout::Layout(const Graph& graph, const Tree& ports, std::span<const Vertex> roots)
    : places_(graph.size(), none), port_count_(graph.ports.size()) {
    std::vector<std::uint8_t> is_chosen(port_count_);
    for (const PortId port : ports) {
        if (graph.has(port)) {
            is_chosen[port] = 1;
        }
    }
    nodes_.reserve(ports.size() + roots.size());
    for (const Vertex root : roots) {
        if (places_[root] != none) {
            continue;
        }
        const Place top = places_[root] = nodes_.size();
        nodes_.push_back({root, none, none, top});
        for (Place parent = top; parent < nodes_.size(); ++parent) {
            const Vertex from = nodes_[parent].vertex;
            for (const PortId port : graph.ports_at[from]) {
                if (is_chosen[port] != 0 && places_[graph.across(port, from)] == none) {
                    places_[graph.across(port, from)] = nodes_.size();
                    nodes_.push_back({graph.across(port, from), parent, port, top});
                }
            }
        }
    }
}

Tree Layout::toward(std::span<const Vertex> leaves) const {
    PortSet taken(port_count_);
    for (const Vertex leaf : leaves) {
        const Node* node = find(leaf);
        while (node != nullptr && node->port != none && taken.insert(node->port)) {
            node = &nodes_[node->parent];
        }
    }
    return taken.tree();
}

Clusters::Clusters(std::size_t count) : parents_(count) {
    std::iota(parents_.begin(), parents_.end(), 0);
}

std::uint32_t Clusters::find(std::uint32_t number) {
    while (parents_[number] != number) {
        number = parents_[number] = parents_[parents_[number]];
    }
    return number;
}

bool Clusters::unite(std::uint32_t number, std::uint32_t into) {
    number = find(number);
    into = find(into);
    parents_[number] = into;
    return number != into;
}

}  // namespace ramify::control::central
