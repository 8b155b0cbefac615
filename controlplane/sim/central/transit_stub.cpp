#include "controlplane/sim/central/transit_stub.hpp"

#include <algorithm>

namespace ramify::sim::central {
namespace {

void add_edge(Mesh& mesh, std::size_t one, std::size_t other) {
    mesh[one].push_back(other);
    mesh[other].push_back(one);
}

/// Draws graphs until one is connected, and visits its edges.
void draw_edges(std::size_t nodes, double chance, Random& random, auto&& visit) {
    Mesh mesh;
    do {
        mesh.assign(nodes, {});
        for (std::size_t one = 0; one < nodes; ++one) {
            for (std::size_t other = 0; other < one; ++other) {
                if (random.chance(chance)) {
                    add_edge(mesh, one, other);
                }
            }
        }
    } while (std::ranges::count(hops_to(mesh, std::array{0U}), no_path) != 0);
    for (std::size_t one = 0; one < nodes; ++one) {
        for (const std::size_t other : mesh[one]) {
            if (other < one) {
                visit(one, other);
            }
        }
    }
}

}  // namespace

Mesh transit_stub(const Shape& shape, Random& random) {
    Mesh mesh(shape.nodes());
    std::size_t first = 0;
    const auto add_domain = [&](std::size_t size, double chance) {
        draw_edges(size, chance, random, [&](std::size_t one, std::size_t other) {
            add_edge(mesh, first + one, first + other);
        });
        return std::exchange(first, first + size);
    };
    for (std::size_t domain = 0; domain < shape.transit_domains; ++domain) {
        add_domain(shape.transit_size, Shape::transit_chance);
    }
    draw_edges(shape.transit_domains, Shape::domain_chance, random,
               [&](std::size_t one, std::size_t other) {
                   const std::size_t from = random.below(shape.transit_size);
                   const std::size_t to = random.below(shape.transit_size);
                   add_edge(mesh, (one * shape.transit_size) + from,
                            (other * shape.transit_size) + to);
               });
    for (std::size_t stub = 0; stub < shape.transit_nodes() * shape.stubs; ++stub) {
        const std::size_t start = add_domain(shape.stub_size, Shape::stub_chance);
        add_edge(mesh, stub / shape.stubs, start + random.below(shape.stub_size));
    }
    return mesh;
}

std::vector<unsigned> hops_to(const Mesh& mesh, std::span<const std::uint32_t> goals) {
    std::vector hops(mesh.size(), no_path);
    std::vector queue(goals.begin(), goals.end());
    for (const std::uint32_t goal : goals) {
        hops[goal] = 0;
    }
    for (std::size_t next = 0; next < queue.size(); ++next) {
        const std::uint32_t node = queue[next];
        for (const std::uint32_t neighbor : mesh[node]) {
            if (hops[neighbor] == no_path) {
                hops[neighbor] = hops[node] + 1;
                queue.push_back(neighbor);
            }
        }
    }
    return hops;
}

}  // namespace ramify::sim::central
