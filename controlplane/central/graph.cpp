#include "controlplane/central/graph.hpp"

#include <algorithm>
#include <bit>
#include <numeric>
#include <ranges>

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
    // Each vertex has a list of its ports, so that those off the tree cost nothing.
    struct End {
        PortId port = none;
        Vertex to = none;
        std::uint32_t next = none;
    };
    std::vector<End> ends(2 * ports.size());
    std::vector<std::uint32_t> firsts(graph.size(), none);
    for (std::uint32_t end = 0; const PortId port : ports | std::views::reverse) {
        if (graph.has(port)) {
            const auto [router, network, cost] = graph.ports[port];
            ends[end] = {port, network, std::exchange(firsts[router], end)};
            ends[end + 1] = {port, router, std::exchange(firsts[network], end + 1)};
            end += 2;
        }
    }
    nodes_.resize(std::min(graph.size(), ports.size() + roots.size()) + 1);
    std::vector<std::pair<std::uint32_t, Place>> queue(ends.size() + 1);
    Place count = 0;
    for (const Vertex root : roots) {
        if (places_[root] != none) {
            continue;
        }
        const Place top = places_[root] = count++;
        nodes_[top] = {root, none, none, top};
        queue.front() = {firsts[root], top};
        // Each join comes through here, and branches would often be mispredicted. So everything
        // is written down, and what does not count is then written over.
        for (std::size_t head = 0, tail = firsts[root] != none ? 1 : 0; head < tail; ++head) {
            const auto [end, parent] = queue[head];
            const auto [port, to, next] = ends[end];
            const Place is_new = places_[to] == none ? 1 : 0;
            queue[tail] = {next, parent};
            tail += next != none ? 1 : 0;
            queue[tail] = {firsts[to], count};
            tail += is_new;
            nodes_[count] = {to, parent, port, top};
            places_[to] = std::min(places_[to], count);
            count += is_new;
        }
    }
    nodes_.resize(count);
}

Tree Layout::toward(std::span<const Vertex> leaves) const {
    std::vector<std::uint8_t> is_needed(nodes_.size());
    for (const Vertex leaf : leaves) {
        if (places_[leaf] != none) {
            is_needed[places_[leaf]] = 1;
        }
    }
    PortSet taken(port_count_);
    for (Place place = nodes_.size(); place-- > 0;) {
        if (const Node& node = nodes_[place]; is_needed[place] != 0 && node.parent != none) {
            is_needed[node.parent] = 1;
            taken.insert(node.port);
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
