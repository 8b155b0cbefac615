#include "controlplane/sim/hierarchy/blueprint.hpp"

#include <algorithm>
#include <bit>

namespace ramify::sim::hierarchy {
namespace {

/// That a border router has in one domain.
constexpr std::size_t most_border_links = 3;

bool is_routed(const Blueprint::Domain& domain) {
    return domain.settings.protocol != ProtocolKind::static_rpf;
}

/// Gives each domain a block of subnets that holds its own and its descendants'.
Result<> divide_subnets(const Shape& shape, Blueprint& blueprint) {
    const std::size_t count = shape.domains.size();
    std::vector<std::size_t> sizes(count);
    std::vector<std::vector<std::size_t>> children(count);
    for (std::size_t domain = count; domain-- > 0;) {
        sizes[domain] =
            std::bit_ceil(sizes[domain] + (2 * shape.domains[domain].routers) + 1 +
                          ((children[domain].size() + 1) * shape.borders * most_border_links));
        if (domain != 0) {
            sizes[shape.domains[domain].parent] += sizes[domain];
            children[shape.domains[domain].parent].push_back(domain);
        }
    }
    if (sizes.front() > most_links) {
        return invalid("it needs {} subnets, and there are {}; make it smaller", sizes.front(),
                       most_links);
    }
    blueprint.topology.links.resize(sizes.front());
    for (std::size_t domain = 0; domain < count; ++domain) {
        LinkIndex& next = blueprint.next_link[domain];
        if (DomainSettings& settings = blueprint.domains[domain].settings; shape.is_summarised) {
            const auto length = static_cast<std::uint8_t>(24 - std::countr_zero(sizes[domain]));
            settings.aggregates = {Prefix(subnet_of(next).address(), length)};
            settings.default_route = is_routed(blueprint.domains[domain]);
        }
        std::ranges::stable_sort(children[domain], std::greater(),
                                 [&](std::size_t child) { return sizes[child]; });
        for (const std::size_t child : children[domain]) {
            blueprint.next_link[child] = std::exchange(next, next + sizes[child]);
        }
    }
    return {};
}

void add_ring(Blueprint& blueprint, std::size_t domain, std::size_t count) {
    std::vector<RouterIndex>& routers = blueprint.domains[domain].routers;
    for (std::size_t i = 1; i <= count; ++i) {
        routers.push_back(blueprint.topology.add_router(
            fmt::format("{}-r{}", blueprint.domains[domain].settings.name, i)));
        blueprint.add_link(domain, {routers.back()}, true);
    }
    for (std::size_t i = count > 2 ? 0 : 1; i < count; ++i) {
        blueprint.add_link(domain, {routers[(i + count - 1) % count], routers[i]}, false);
    }
}

void attach_border(Blueprint& blueprint, std::size_t domain, RouterIndex border, bool is_tangled,
                   Random& random) {
    const Blueprint::Domain& inside = blueprint.domains[domain];
    if (!is_routed(inside)) {
        blueprint.topology.links[inside.lans.front()].ends.push_back({border});
        return;
    }
    blueprint.add_link(domain, {random.pick(inside.routers), border}, false);
    if (is_tangled && random.chance(0.5)) {
        blueprint.add_link(domain, {random.pick(inside.routers), border}, false);
    }
    if (is_tangled && random.chance(0.5)) {
        const LinkIndex lan = inside.lans[random.below(inside.routers.size())];
        blueprint.topology.links[lan].ends.push_back({border});
    }
    if (is_tangled && random.chance(0.3)) {
        blueprint.add_link(domain, {border}, true);
    }
}

}  // namespace

LinkIndex Blueprint::add_link(std::size_t domain, const std::vector<RouterIndex>& routers,
                              bool is_lan) {
    const LinkIndex index =
        next_link.contains(domain) ? next_link[domain]++ : topology.links.size();
    topology.links.resize(std::max(topology.links.size(), index + 1));
    Link& link = topology.links[index];
    link.name =
        fmt::format("{}-{}{}", domains[domain].settings.name, is_lan ? "lan" : "link", index);
    link.is_lan = is_lan;
    for (const RouterIndex router : routers) {
        link.ends.push_back({router});
    }
    domain_of[index] = domain;
    if (is_lan) {
        domains[domain].lans.push_back(index);
    }
    return index;
}

std::vector<RouterSetup> Blueprint::setups() const {
    std::vector<RouterSetup> all(topology.routers.size());
    for (const auto& [link, domain] : domain_of) {
        for (const End& end : topology.links[link].ends) {
            DomainSettings settings = domains[domain].settings;
            if (const auto child = child_of.find(end.router);
                child != child_of.end() && child->second != domain) {
                settings.aggregates.clear();
                settings.default_route = false;
            }
            if (settings.protocol == ProtocolKind::central) {
                settings.name = "central";
            }
            ControlConfig& config = all[end.router].config;
            const auto known =
                std::ranges::find(config.domains, settings.name, &DomainSettings::name);
            const std::size_t place = known - config.domains.begin();
            config.interfaces[interface_name(link)] = {settings.protocol, place};
            config.domains.resize(std::max(config.domains.size(), place + 1));
            config.domains[place] = std::move(settings);
        }
    }
    return all;
}

Blueprint Blueprint::flattened(ProtocolKind protocol) const {
    Blueprint flat{topology, {{{"flat", protocol}}}};
    for (const LinkIndex link : domain_of | std::views::keys) {
        flat.domain_of[link] = 0;
    }
    return flat;
}

Result<Blueprint> draw(const Shape& shape, Random& random) {
    Blueprint blueprint;
    for (const Shape::Domain& domain : shape.domains) {
        blueprint.domains.push_back({{.name = fmt::format("d{}", blueprint.domains.size()),
                                      .protocol = domain.protocol,
                                      .elect = shape.elect}});
    }
    TRY(divide_subnets(shape, blueprint));
    for (std::size_t domain = 0; domain < shape.domains.size(); ++domain) {
        if (is_routed(blueprint.domains[domain])) {
            add_ring(blueprint, domain, shape.domains[domain].routers);
        } else {
            blueprint.add_link(domain, {}, true);
        }
        for (std::size_t i = 1; domain != 0 && i <= shape.borders; ++i) {
            const RouterIndex border =
                blueprint.topology.add_router(fmt::format("d{}-b{}", domain, i));
            blueprint.child_of[border] = domain;
            attach_border(blueprint, domain, border, shape.is_tangled, random);
            attach_border(blueprint, shape.domains[domain].parent, border, shape.is_tangled,
                          random);
        }
    }
    return blueprint;
}

}  // namespace ramify::sim::hierarchy
