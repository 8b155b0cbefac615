#include "controlplane/sim/hierarchy/experiments.hpp"

namespace ramify::sim::hierarchy {
namespace {

constexpr Group everywhere{Address(0xe101'0101)};
constexpr Group somewhere{Address(0xe101'0102)};
constexpr Group scoped{Address(0xefc0'0101)};

constexpr std::array routed_protocols{ProtocolKind::dvmrp, ProtocolKind::mospf,
                                      ProtocolKind::central};

/// Root controllers join those.
bool are_both_central(ProtocolKind one, ProtocolKind other) {
    return one == ProtocolKind::central && other == ProtocolKind::central;
}

Shape shape_of(const Levels& levels) {
    Shape shape{{{levels.protocols[0], levels.routers}}};
    shape.is_summarised = true;
    for (std::size_t region = 0; region < levels.regions; ++region) {
        const std::size_t parent = shape.domains.size();
        shape.domains.push_back({levels.protocols[1], levels.routers, 0});
        shape.domains.insert(shape.domains.end(), levels.sites,
                             {levels.protocols[2], levels.routers, parent});
    }
    return shape;
}

std::size_t level_of(const Shape& shape, std::size_t domain) {
    return domain == 0 ? 0 : 1 + level_of(shape, shape.domains[domain].parent);
}

void load_sites(Internet& internet, const Shape& shape, const Blueprint& blueprint) {
    for (std::size_t domain = 0; domain < shape.domains.size(); ++domain) {
        if (const std::vector<LinkIndex>& lans = blueprint.domains[domain].lans;
            level_of(shape, domain) == 2) {
            const Group own(Address(0xe102'0000 + domain));
            internet.add_sender(lans.front(), own);
            internet.set_member(lans.back(), own, true);
            internet.set_member(lans.back(), everywhere, true);
        }
    }
    internet.add_sender(blueprint.domains.back().lans.front(), everywhere);
}

Blueprint scope_blueprint(ProtocolKind protocol) {
    constexpr std::size_t diameter = 30;
    Blueprint blueprint;
    blueprint.domains = {{{.name = "inside", .protocol = protocol, .ttl_threshold = 32}},
                         {{.name = "outside", .protocol = ProtocolKind::dvmrp}}};
    blueprint.domains[0].settings.boundaries = {scoped_groups};
    const RouterIndex border = blueprint.topology.add_router("border");
    blueprint.child_of[border] = 0;
    for (const auto& [domain, routers] :
         {std::pair<std::size_t, std::size_t>{0, diameter}, {1, 2}}) {
        blueprint.add_link(domain, {border}, true);
        RouterIndex last = border;
        for (std::size_t i = 1; i < routers; ++i) {
            const RouterIndex next =
                blueprint.topology.add_router(fmt::format("r{}-{}", domain, i));
            blueprint.add_link(domain, {std::exchange(last, next), next}, false);
            blueprint.add_link(domain, {next}, true);
        }
    }
    return blueprint;
}

bool is_as_the_paper_says(const Reach& reach, const ScopeExample& example) {
    const bool crosses = reach.ttl > 32 && reach.group != scoped;
    return reach.inside == (reach.is_from_inside || crosses ? example.members_inside : 0) &&
           reach.outside == (!reach.is_from_inside || crosses ? example.members_outside : 0);
}

}  // namespace

std::vector<std::pair<ProtocolKind, ProtocolKind>> protocol_pairs() {
    std::vector<std::pair<ProtocolKind, ProtocolKind>> pairs;
    for (std::size_t each = 0; each < protocol_names.size() * protocol_names.size(); ++each) {
        const auto parent = static_cast<ProtocolKind>(each / protocol_names.size());
        const auto child = static_cast<ProtocolKind>(each % protocol_names.size());
        if (!are_both_central(parent, child)) {
            pairs.emplace_back(parent, child);
        }
    }
    return pairs;
}

Shape pair_shape(std::pair<ProtocolKind, ProtocolKind> protocols, std::uint64_t seed) {
    return {.domains = {{protocols.first}, {protocols.second}},
            .is_summarised = seed % 2 == 0,
            .is_tangled = true};
}

Shape random_shape(std::uint64_t seed) {
    Random random(seed, Purpose::links);
    Shape shape{.domains = {{routed_protocols.at(random.below(routed_protocols.size())), 3}},
                .borders = 1 + random.below(2),
                .is_summarised = random.chance(0.5),
                .is_tangled = random.chance(0.7),
                .elect = random.chance(0.8)};
    for (const std::size_t count = 3 + random.below(4); shape.domains.size() < count;) {
        const Shape::Domain domain{static_cast<ProtocolKind>(random.below(protocol_names.size())),
                                   1 + random.below(4), random.below(shape.domains.size())};
        const ProtocolKind above = shape.domains[domain.parent].protocol;
        if (above != ProtocolKind::static_rpf && !are_both_central(above, domain.protocol)) {
            shape.domains.push_back(domain);
        }
    }
    return shape;
}

Faults run_trial(const Shape& shape, std::uint64_t seed, const Tracer& trace) {
    Random random(seed, Purpose::topology);
    Internet internet(value_or_throw(draw(shape, random)), seed, trace);
    const std::vector<Blueprint::Domain>& domains = internet.blueprint().domains;
    Faults faults;
    const auto settle = [&](std::string_view step) {
        internet.run_for(Internet::settling_time);
        Faults found = internet.check();
        for (std::size_t domain = 1; domain < domains.size() && shape.elect; ++domain) {
            if (const std::size_t count = internet.forwarders(domain).size(); count != 1) {
                found.push_back(fmt::format("d{} has {} forwarders", domain, count));
            }
        }
        for (const std::string& fault : found) {
            faults.push_back(fmt::format("{}: {}", step, fault));
        }
    };
    for (const Blueprint::Domain& domain : domains) {
        for (const LinkIndex lan : domain.lans) {
            internet.set_member(lan, everywhere, true);
        }
        internet.add_sender(random.pick(domain.lans), everywhere);
        internet.add_sender(random.pick(domain.lans), somewhere);
    }
    const LinkIndex first = random.pick(domains.front().lans);
    internet.set_member(first, somewhere, true);
    settle("at the start");
    internet.set_member(first, somewhere, false);
    internet.set_member(domains.back().lans.front(), somewhere, true);
    settle("after a member moved");

    const std::vector<RouterIndex> active =
        internet.forwarders(1 + random.below(domains.size() - 1));
    if (active.empty()) {
        return faults;
    }
    if (shape.borders > 1) {
        internet.network().apply(SetRouter{active.front(), RouterAction::crash});
        settle("after a forwarder crashed");
    }
    internet.network().apply(SetRouter{active.front(), RouterAction::boot});
    settle("after it booted");
    internet.network().apply(SetRouter{active.front(), RouterAction::restart});
    settle("after its control plane restarted");
    return faults;
}

Result<Comparison> compare_levels(const Levels& levels, std::uint64_t seed) {
    if (are_both_central(levels.protocols[0], levels.protocols[1]) ||
        are_both_central(levels.protocols[1], levels.protocols[2])) {
        return invalid("no router joins two central domains; put another protocol between them");
    }
    Random random(seed, Purpose::topology);
    const Shape shape = shape_of(levels);
    const Blueprint blueprint = TRY(draw(shape, random));
    Comparison result{blueprint.domain_of.size(),
                      {{"backbone"}, {"regions"}, {"sites"}, {"borders"}}};
    std::vector<std::size_t> kinds(blueprint.topology.routers.size(), result.burdens.size() - 1);
    for (std::size_t domain = 0; domain < shape.domains.size(); ++domain) {
        for (const RouterIndex router : blueprint.domains[domain].routers) {
            kinds[router] = level_of(shape, domain);
        }
    }
    for (const bool is_flat : {false, true}) {
        Internet internet(is_flat ? blueprint.flattened(levels.protocols[0]) : blueprint, seed);
        load_sites(internet, shape, blueprint);
        internet.run_for(Internet::settling_time);
        for (const std::string& fault : internet.check()) {
            result.faults.push_back(fmt::format("{}: {}", is_flat ? "flat" : "nested", fault));
        }
        for (RouterIndex router = 0; router < kinds.size(); ++router) {
            Burden& burden = result.burdens[kinds[router]];
            burden.routers += is_flat ? 1 : 0;
            (is_flat ? burden.flat : burden.nested) += internet.network().router(router)->state();
        }
    }
    return result;
}

ScopeExample run_scope_example(ProtocolKind protocol) {
    Internet internet(scope_blueprint(protocol), 1);
    const Blueprint& blueprint = internet.blueprint();
    ScopeExample example{blueprint.domains[0].lans.size() - 1,
                         blueprint.domains[1].lans.size() - 1};
    for (const Group group : {everywhere, scoped}) {
        for (const Blueprint::Domain& domain : blueprint.domains) {
            internet.add_sender(domain.lans.front(), group);
            for (const LinkIndex lan : domain.lans | std::views::drop(1)) {
                internet.set_member(lan, group, true);
            }
        }
    }
    internet.run_for(Internet::settling_time);
    constexpr std::array<std::pair<Group, std::uint8_t>, 4> packets{
        {{everywhere, 31}, {everywhere, 32}, {everywhere, 33}, {scoped, 255}}};
    for (const bool is_from_inside : {true, false}) {
        const Host sender =
            Internet::host_on(blueprint.domains[is_from_inside ? 0 : 1].lans.front());
        for (const auto& [group, ttl] : packets) {
            Reach& reach = example.reaches.emplace_back(is_from_inside, group, ttl);
            for (const auto& [host, copies] : internet.probe({sender, group}, ttl).copies) {
                (blueprint.domain_of.at(host.link) == 0 ? reach.inside : reach.outside) += copies;
            }
            if (!is_as_the_paper_says(reach, example)) {
                example.faults.push_back(
                    fmt::format("a packet from {} to {} with TTL {}", sender.address, group, ttl));
            }
        }
    }
    return example;
}

}  // namespace ramify::sim::hierarchy
