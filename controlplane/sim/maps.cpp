#include "controlplane/sim/maps.hpp"

#include <algorithm>
#include <filesystem>

#include "common/text.hpp"
#include "common/text_file.hpp"
#include "controlplane/sim/gml.hpp"

namespace ramify::sim {
namespace {

enum class Shape : std::uint8_t { line, ring, grid, random };
constexpr std::array<std::string_view, 4> shape_names{"line", "ring", "grid", "random"};

Topology numbered(std::size_t routers) {
    Topology topology;
    for (std::size_t i = 0; i < routers; ++i) {
        topology.add_router(fmt::format("r{}", i));
    }
    return topology;
}

/// `count` different routers, of `routers`.
std::vector<RouterIndex> some(std::size_t count, std::size_t routers, Random& random) {
    std::vector<RouterIndex> chosen;
    while (chosen.size() < std::min(count, routers)) {
        const RouterIndex router = random.below(routers);
        if (std::ranges::count(chosen, router) == 0) {
            chosen.push_back(router);
        }
    }
    return chosen;
}

Map fixed(Topology topology) {
    return {[made = std::move(topology)](Random&) { return made; }};
}

Result<Map> open_grid(std::string_view size) {
    const std::string lower = lowercase(size);
    const auto sides = split(lower, 'x');
    if (sides.size() != 2) {
        return invalid("write its size as WIDTHxHEIGHT, like grid:4x3");
    }
    const std::size_t width = TRY(parse_number(sides[0], 1, most_routers));
    const std::size_t height = TRY(parse_number(sides[1], 1, most_routers / width));
    return fixed(grid(width, height));
}

Result<Map> generate(std::string_view kind, std::string_view size) {
    const Shape shape = TRY(parse_keyword<Shape>(kind, shape_names));
    if (shape == Shape::grid) {
        return open_grid(size);
    }
    const std::size_t routers = TRY(parse_number(size, shape == Shape::line ? 1 : 2, most_routers));
    if (shape == Shape::random) {
        return Map{[routers](Random& random) { return random_topology(routers, random); }};
    }
    return fixed(shape == Shape::line ? line(routers) : ring(routers));
}

}  // namespace

Topology line(std::size_t routers) {
    return grid(routers, 1);
}

Topology ring(std::size_t routers) {
    Topology topology = numbered(routers);
    for (RouterIndex router = 0; router < routers; ++router) {
        topology.connect(router, (router + 1) % routers);
    }
    topology.add_stubs();
    return topology;
}

Topology grid(std::size_t width, std::size_t height) {
    Topology topology = numbered(width * height);
    for (RouterIndex router = 0; router < width * height; ++router) {
        if (router % width != 0) {
            topology.connect(router - 1, router);
        }
        if (router >= width) {
            topology.connect(router - width, router);
        }
    }
    topology.add_stubs();
    return topology;
}

Topology random_topology(std::size_t routers, Random& random) {
    Topology topology = numbered(routers);
    for (RouterIndex router = 1; router < routers; ++router) {
        topology.connect(random.below(router), router);
    }
    for (std::size_t i = 0; i < routers / 3; ++i) {
        const std::vector<RouterIndex> pair = some(2, routers, random);
        topology.connect(pair[0], pair[1]);
    }
    for (std::size_t i = 0; i < (routers + 3) / 4; ++i) {
        topology.add_lan(fmt::format("lan{}", i), some(2 + random.below(4), routers, random));
    }
    for (Link& link : topology.links) {
        random.shuffle(link.ends);
    }
    random.shuffle(topology.links);
    topology.add_stubs();
    return topology;
}

Result<Map> open_map(const std::string& name) {
    std::error_code ignored;
    if (!std::filesystem::exists(name, ignored) && !name.contains('/')) {
        if (const std::size_t colon = name.find(':'); colon != std::string::npos) {
            return within(quote(name), generate(name.substr(0, colon), name.substr(colon + 1)));
        }
        if (find_keyword(name, shape_names)) {
            return invalid("{} needs a size: line:5, ring:8, grid:4x3 or random:20", quote(name));
        }
    }
    const std::string text = TRY(read_text_file(name, gml::largest_file));
    const gml::Graph graph = TRY(gml::parse(text, name));
    Map map = fixed(gml::to_topology(graph));
    map.self_loops = std::ranges::count_if(
        graph.edges, [](const gml::Edge& edge) { return edge.source == edge.target; });
    return map;
}

}  // namespace ramify::sim
