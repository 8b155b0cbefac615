#include "controlplane/sim/scenario.hpp"

#include <algorithm>

#include "controlplane/sim/areas.hpp"

namespace ramify::sim {
namespace {

using namespace std::chrono_literals;

void draw_links(Topology& topology, const Workload& workload, std::uint64_t seed) {
    Random random(seed, Purpose::links);
    Random for_ends(seed, Purpose::metrics);
    for (Link& link : topology.links) {
        link.latency = (workload.latency / 2) + random.time(workload.latency);
        const bool heads = random.chance(0.5);
        if (workload.versions == Versions::rfc1075 ||
            (workload.versions == Versions::mixed && heads)) {
            link.version = DvmrpVersion::rfc1075;
        }
        if (workload.max_metric != 0 && link.ends.size() > 1) {
            const unsigned infinity =
                link.version == DvmrpVersion::v3 ? v3_infinity : rfc1075_infinity;
            const unsigned highest = std::min<unsigned>(workload.max_metric, infinity - 1);
            const std::uint8_t metric = 1 + random.below(highest);
            for (End& end : link.ends) {
                end.metric =
                    workload.metrics == Metrics::symmetric ? metric : 1 + for_ends.below(highest);
            }
        }
    }
}

/// Half the stub LANs are passive. On the others the router has to elect itself.
void draw_ospf(Topology& topology, const Workload& workload, std::uint64_t seed) {
    Random random(seed, Purpose::ospf);
    for (Link& link : topology.links) {
        link.is_passive =
            link.is_lan && random.chance(link.ends.size() == 1 ? 0.5 : workload.passive);
    }
    if (workload.areas > 1) {
        draw_areas(topology, workload.areas, random);
    }
}

/// Draws hosts and events. It follows the world, so that each event changes something.
class Author {
public:
    Author(Topology topology, const Workload& workload, std::uint64_t seed)
        : workload_(workload), world_{std::move(topology)}, random_(seed, Purpose::scenario) {
        for (LinkIndex link = 0; link < world_.topology.links.size(); ++link) {
            if (world_.topology.links[link].is_lan) {
                lans_.push_back(link);
            }
        }
    }

    Result<Scenario> write() && {
        sources_ = TRY(add_hosts(workload_.source_routers, workload_.sources));
        const std::vector<Host> named = TRY(add_hosts(workload_.member_routers, 0));
        listeners_ = TRY(add_hosts({}, 2 * std::max<std::size_t>(workload_.members, 1)));
        for (std::size_t i = 0; i < workload_.groups; ++i) {
            random_.shuffle(listeners_);
            const std::span<const Host> drawn(listeners_.data(), workload_.members);
            add_group(Group(Address(first_group.address().bits() + i)),
                      named.empty() ? drawn : named);
        }
        listeners_.insert(listeners_.end(), named.begin(), named.end());
        for (std::size_t i = 0; i < workload_.rounds; ++i) {
            scenario_.rounds.push_back(draw_round());
        }
        scenario_.topology = std::move(world_.topology);
        return std::move(scenario_);
    }

private:
    /// One on the stub LAN of each of `routers`, or if there are none, `count` on any LANs.
    Result<std::vector<Host>> add_hosts(const std::vector<std::string>& routers,
                                        std::size_t count) {
        std::vector<Host> hosts;
        for (std::size_t i = 0; i < (routers.empty() ? count : routers.size()); ++i) {
            const LinkIndex link =
                routers.empty()
                    ? random_.pick(lans_)
                    : world_.topology.stub_of(TRY(world_.topology.find_router(routers[i])));
            if (hosts_on_[link] == most_hosts) {
                return invalid("a LAN has room for {} hosts; use fewer members or a larger map",
                               most_hosts);
            }
            hosts.push_back({link, address_on(link, most_ends + hosts_on_[link]++)});
        }
        return hosts;
    }

    void add_group(Group group, std::span<const Host> members) {
        for (const Host& host : members) {
            world_.apply(scenario_.members.emplace_back(host, group, SourceFilter{true}));
        }
        for (const Host& source : sources_) {
            world_.apply(SetSending{scenario_.streams.emplace_back(source, group)});
        }
    }

    std::vector<Event> draw_round() {
        // Gaps of all sizes, so that events meet packets in flight as well as running timers.
        static const std::vector<Duration> gaps{5ms, 2s, 20s, 60s};
        std::vector<Event> events;
        std::vector<EventKind> kinds = workload_.kinds;
        while (events.size() < workload_.events && !kinds.empty()) {
            const EventKind kind = random_.pick(kinds);
            const std::vector<Change> choices = changes_of(kind);
            if (choices.empty()) {
                std::erase(kinds, kind);
                continue;
            }
            events.push_back({random_.time(random_.pick(gaps)), random_.pick(choices)});
            world_.apply(events.back().change);
            kinds = workload_.kinds;
        }
        return events;
    }

    /// Those that could happen now.
    std::vector<Change> changes_of(EventKind kind) {
        switch (kind) {
            case EventKind::join:
                return joins({.exclude = true});
            case EventKind::leave:
                return leaves();
            case EventKind::filter:
                return joins(draw_filter());
            case EventKind::pause: {
                const Stream& stream = random_.pick(scenario_.streams);
                return {SetSending{stream, !world_.sending.contains(stream)}};
            }
            case EventKind::link_down:
                return link_failures(LinkState::down);
            case EventKind::link_silent:
                return link_failures(LinkState::silent);
            case EventKind::unplug:
                return unpluggings();
            case EventKind::crash:
                return router_events(RouterAction::crash);
            case EventKind::reboot:
                return router_events(RouterAction::boot);
            case EventKind::restart:
                return router_events(RouterAction::restart);
            case EventKind::repair:
                return repairs();
        }
        std::unreachable();
    }

    SourceFilter draw_filter() {
        SourceFilter filter{.exclude = random_.chance(0.5)};
        random_.shuffle(sources_);
        for (const Host& host : std::span(sources_).first(1 + random_.below(sources_.size()))) {
            filter.sources.push_back(host.address);
        }
        std::ranges::sort(filter.sources);
        return filter;
    }

    std::vector<Change> joins(const SourceFilter& filter) {
        const Group group = random_.pick(scenario_.streams).group;
        std::vector<Change> changes;
        for (const Host& host : listeners_) {
            const auto member = world_.members.find({group, host});
            if (member == world_.members.end() || member->second != filter) {
                changes.emplace_back(SetMembership{host, group, filter});
            }
        }
        return changes;
    }

    std::vector<Change> leaves() const {
        std::vector<Change> changes;
        for (const auto& [group, host] : world_.members | std::views::keys) {
            changes.emplace_back(SetMembership{host, group});
        }
        return changes;
    }

    /// A stub LAN with no host is of too little consequence to fail.
    bool can_fail(LinkIndex link) const {
        return world_.carries(link) &&
               (world_.topology.links[link].ends.size() > 1 || hosts_on_.contains(link));
    }

    std::vector<Change> link_failures(LinkState state) const {
        std::vector<Change> changes;
        for (LinkIndex link = 0; link < world_.topology.links.size(); ++link) {
            if (can_fail(link)) {
                changes.emplace_back(SetLink{link, state});
            }
        }
        return changes;
    }

    std::vector<Change> unpluggings() const {
        std::vector<Change> changes;
        for (LinkIndex link = 0; link < world_.topology.links.size(); ++link) {
            for (const End& end : world_.topology.links[link].ends) {
                if (can_fail(link) && world_.joins(link, end.router)) {
                    changes.emplace_back(SetPlug{link, end.router, false});
                }
            }
        }
        return changes;
    }

    std::vector<Change> router_events(RouterAction action) const {
        std::vector<Change> changes;
        for (RouterIndex router = 0; router < world_.topology.routers.size(); ++router) {
            if (!world_.crashed.contains(router)) {
                changes.emplace_back(SetRouter{router, action});
            }
        }
        return changes;
    }

    std::vector<Change> repairs() const {
        std::vector<Change> changes;
        for (const LinkIndex link : world_.failed_links | std::views::keys) {
            changes.emplace_back(SetLink{link, LinkState::up});
        }
        for (const auto& [link, router] : world_.unplugged) {
            changes.emplace_back(SetPlug{link, router, true});
        }
        for (const RouterIndex router : world_.crashed) {
            changes.emplace_back(SetRouter{router, RouterAction::boot});
        }
        for (const Stream& stream : scenario_.streams) {
            if (!world_.sending.contains(stream)) {
                changes.emplace_back(SetSending{stream});
            }
        }
        return changes;
    }

    const Workload& workload_;
    World world_;
    Random random_;
    Scenario scenario_;
    std::vector<LinkIndex> lans_;
    std::map<LinkIndex, std::size_t> hosts_on_;
    std::vector<Host> sources_;
    std::vector<Host> listeners_;
};

}  // namespace

std::vector<EventKind> all_events() {
    std::vector<EventKind> kinds(event_names.size());
    std::ranges::generate(kinds, [next = 0]() mutable { return static_cast<EventKind>(next++); });
    return kinds;
}

Result<Scenario> draw_scenario(const Map& map, const Workload& workload, std::uint64_t seed) {
    Random random(seed, Purpose::topology);
    Topology topology = map.make(random);
    draw_links(topology, workload, seed);
    draw_ospf(topology, workload, seed);
    return Author(std::move(topology), workload, seed).write();
}

}  // namespace ramify::sim
