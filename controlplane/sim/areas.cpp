#include "controlplane/sim/areas.hpp"

#include <algorithm>
#include <deque>
#include <numeric>

namespace ramify::sim {
namespace {

/// By router, leaving out passive LANs.
using Adjacencies = std::vector<std::vector<LinkIndex>>;

Adjacencies adjacencies_of(const Topology& topology) {
    Adjacencies links(topology.routers.size());
    for (LinkIndex link = 0; link < topology.links.size(); ++link) {
        for (const End& end : topology.links[link].ends) {
            if (!topology.links[link].is_passive) {
                links[end.router].push_back(link);
            }
        }
    }
    return links;
}

/// Each router goes with the nearest of `centres`, and a link with its routers if they agree.
void grow_regions(Topology& topology, const Adjacencies& links, std::vector<RouterIndex> centres) {
    std::vector<std::optional<AreaId>> regions(topology.routers.size());
    for (std::uint32_t area = 0; area < centres.size(); ++area) {
        regions[centres[area]] = AreaId{area};
    }
    for (std::size_t next = 0; next < centres.size(); ++next) {
        for (const LinkIndex link : links[centres[next]]) {
            for (const End& end : topology.links[link].ends) {
                if (!regions[end.router]) {
                    regions[end.router] = regions[centres[next]];
                    centres.push_back(end.router);
                }
            }
        }
    }
    for (Link& link : topology.links) {
        const std::optional<AreaId> region = regions[link.ends.front().router];
        const bool is_inside = std::ranges::all_of(
            link.ends, [&](const End& end) { return regions[end.router] == region; });
        link.area = is_inside ? region.value_or(backbone) : backbone;
    }
}

/// Joins each piece of the backbone to `centre`, by the way that takes fewest links from areas.
void join_backbone(Topology& topology, const Adjacencies& links, RouterIndex centre) {
    struct Step {
        RouterIndex router = 0;
        RouterIndex from = 0;
        LinkIndex link = 0;
    };
    std::map<RouterIndex, Step> steps;
    for (std::deque<Step> queue{{centre}}; !queue.empty();) {
        const Step step = queue.front();
        queue.pop_front();
        if (!steps.emplace(step.router, step).second) {
            continue;
        }
        for (const LinkIndex link : links[step.router]) {
            const bool is_free = topology.links[link].area == backbone;
            for (const End& end : topology.links[link].ends) {
                queue.insert(is_free ? queue.begin() : queue.end(),
                             {end.router, step.router, link});
            }
        }
    }
    for (const Link& link : topology.links) {
        for (const End& end : link.ends) {
            for (RouterIndex router = end.router;
                 link.area == backbone && router != centre && steps.contains(router);) {
                const Step step = steps.extract(router).mapped();
                topology.links[step.link].area = backbone;
                router = step.from;
            }
        }
    }
}

}  // namespace

void draw_areas(Topology& topology, std::size_t count, Random& random) {
    std::vector<RouterIndex> centres(topology.routers.size());
    std::iota(centres.begin(), centres.end(), 0);
    random.shuffle(centres);
    centres.resize(std::min(count, centres.size()));
    const Adjacencies links = adjacencies_of(topology);
    grow_regions(topology, links, centres);
    join_backbone(topology, links, centres.front());
}

}  // namespace ramify::sim
