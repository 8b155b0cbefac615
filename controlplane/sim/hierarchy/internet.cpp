#include "controlplane/sim/hierarchy/internet.hpp"

#include "controlplane/border/router.hpp"

namespace ramify::sim::hierarchy {

Internet::Internet(Blueprint blueprint, std::uint64_t seed, Tracer trace)
    : blueprint_(std::move(blueprint)), network_(blueprint_.topology, blueprint_.setups(), seed) {
    network_.trace = std::move(trace);
    for (std::size_t domain = 0; domain < blueprint_.domains.size(); ++domain) {
        const DomainSettings& own = blueprint_.domains[domain].settings;
        if (own.protocol != ProtocolKind::central) {
            continue;
        }
        std::set<RouterIndex> routers;
        for (const auto& [link, owner] : blueprint_.domain_of) {
            if (owner == domain) {
                std::ranges::transform(blueprint_.topology.links[link].ends,
                                       std::inserter(routers, routers.end()), &End::router);
            }
        }
        GatewaySettings settings{.domain = own.name};
        for (const RouterIndex router : routers) {
            settings.routers.push_back({.name = blueprint_.topology.routers[router],
                                        .protocol_border = blueprint_.child_of.contains(router)});
        }
        gateways_.emplace_back(network_, std::vector(routers.begin(), routers.end()),
                               std::move(settings), nullptr);
    }
}

void Internet::set_member(LinkIndex lan, Group group, bool is_member) {
    network_.apply(SetMembership{host_on(lan), group, {.exclude = is_member}});
}

void Internet::run_for(Duration time) {
    constexpr Duration gap = std::chrono::seconds(20);
    for (; time > Duration(); time -= gap) {
        std::vector<std::uint32_t> serials;
        for (const Stream& stream : network_.world().sending) {
            serials.push_back(network_.emit(stream));
        }
        network_.run_for(std::min(time, gap));
        for (const std::uint32_t serial : serials) {
            network_.collect(serial);
        }
    }
}

Journey Internet::probe(const Stream& stream, std::uint8_t ttl) {
    const std::uint32_t serial = network_.emit(stream, ttl);
    network_.run_for(std::chrono::milliseconds(500));
    return network_.collect(serial);
}

std::vector<std::string> Internet::check() {
    std::vector<std::string> faults;
    const World& world = network_.world();
    for (const Stream& stream : world.sending) {
        if (!is_served(stream.source.link)) {
            continue;
        }
        Journey journey = probe(stream);
        for (const auto& [group, host] : world.members | std::views::keys) {
            if (group == stream.group && host != stream.source && is_served(host.link) &&
                journey.copies[host] != 1) {
                faults.push_back(fmt::format("{} got {} copies of a packet from {} to {}",
                                             world.describe(host), journey.copies[host],
                                             world.describe(stream.source), group));
            }
        }
        check_reach(stream, journey, faults);
    }
    if (const auto& storm = network_.storm()) {
        faults.push_back(*storm);
    }
    return faults;
}

std::vector<RouterIndex> Internet::forwarders(std::size_t domain) {
    std::vector<RouterIndex> found;
    for (const auto& [border, child] : blueprint_.child_of) {
        Router* router = child == domain ? network_.router(border) : nullptr;
        const auto forwards = [](const control::border::CrossingStatus& crossing) {
            return crossing.state != control::border::State::standby;
        };
        if (router != nullptr &&
            std::ranges::all_of(router->node().border().crossings(), forwards)) {
            found.push_back(border);
        }
    }
    return found;
}

bool Internet::is_served(LinkIndex lan) const {
    return std::ranges::any_of(blueprint_.topology.links[lan].ends, [&](const End& end) {
        return network_.world().joins(lan, end.router);
    });
}

/// A wild-card member draws a packet into its domain, so only a domain with one neighbour is
/// judged.
void Internet::check_reach(const Stream& stream, const Journey& journey,
                           std::vector<std::string>& faults) {
    std::set<std::size_t> needed{blueprint_.domain_of.at(stream.source.link)};
    for (const auto& [group, host] : network_.world().members | std::views::keys) {
        if (group == stream.group) {
            needed.insert(blueprint_.domain_of.at(host.link));
        }
    }
    std::map<std::size_t, std::set<std::size_t>> children_touched;
    for (const auto& [link, domain] : blueprint_.domain_of) {
        for (const End& end : blueprint_.topology.links[link].ends) {
            if (const auto child = blueprint_.child_of.find(end.router);
                child != blueprint_.child_of.end()) {
                children_touched[domain].insert(child->second);
            }
        }
    }
    for (const Hop& hop : journey.hops) {
        const std::size_t domain = blueprint_.domain_of.at(hop.link);
        const bool is_judged =
            children_touched[domain].size() == 1 && blueprint_.domains[domain].settings.elect;
        if (is_judged && needed.insert(domain).second) {
            faults.push_back(fmt::format("a packet from {} to {} entered {}, which has no member",
                                         network_.world().describe(stream.source), stream.group,
                                         blueprint_.domains[domain].settings.name));
        }
    }
}

}  // namespace ramify::sim::hierarchy
