#include "controlplane/sim/central/examples.hpp"

#include "controlplane/sim/central/gatehouse.hpp"
#include "controlplane/sim/scenario.hpp"

namespace ramify::sim::central {
namespace {

using namespace std::chrono_literals;

/// Of a link between domains. Those inside one have none.
constexpr Duration hop_delay = 1ms;
constexpr Duration switch_time = 30s;

/// Domain N has the routers 2N-2, its border, and 2N-1. They share link 2N-2, and link 2N-1 is the
/// LAN.
class Internet {
public:
    Internet(unsigned domains, std::vector<Story::Pair> links, Duration optimize_interval,
             std::uint64_t seed, Trace trace)
        : story{std::move(links)},
          domains_(domains),
          network_(topology(), setups(), seed),
          roots_(network_, root_names_, {.optimize_interval = optimize_interval}) {
        network_.trace = std::move(trace);
        network_.route(Ties::symmetric);
        for (unsigned domain = 1; domain <= domains; ++domain) {
            gatehouses_.emplace_back(network_,
                                     std::vector{border_of(domain), border_of(domain) + 1},
                                     settings_of(domain), &roots_);
        }
        network_.run_for(1s);
    }

    /// It must get one tunnel, to a nearest of those that have joined.
    void join(unsigned domain) {
        std::set<Story::Pair> expected = tunnels();
        network_.apply(SetMembership{host_of(domain), first_group, {.exclude = true}});
        network_.run_for(3s);
        if (!members_.empty()) {
            const std::vector<unsigned> hops = hops_from(domain);
            const std::set<Story::Pair> present = tunnels();
            const unsigned nearest = std::ranges::min(members_, {}, [&](unsigned other) {
                return std::pair(hops[other], !present.contains(std::minmax(domain, other)));
            });
            expected.insert(std::minmax(domain, nearest));
        }
        require(tunnels() == expected,
                fmt::format("domain {} did not take just one tunnel, to the nearest", domain));
        members_.push_back(domain);
        note_step(fmt::format("Domain {} joins", domain));
    }

    /// The first domain sends all the while.
    void await_switch() {
        network_.scheduler.advance_to(control::Time(switch_time - 50ms));
        std::vector<std::uint32_t> serials;
        for (const control::Time end(switch_time + 1s); network_.scheduler.now() < end;
             network_.run_for(1ms)) {
            serials.push_back(network_.emit({host_of(members_.front(), 1), first_group}));
        }
        network_.run_for(1s);
        Story::Handover& handover = story.handover.emplace(Story::Handover{serials.size()});
        for (const std::uint32_t serial : serials) {
            const Journey journey = network_.collect(serial);
            std::size_t most = 0;
            for (const std::size_t copies : journey.copies | std::views::values) {
                most = std::max(most, copies);
            }
            handover.lost += members_.size() - journey.copies.size();
            handover.duplicated += most > 1 ? 1 : 0;
            handover.most_copies = std::max(handover.most_copies, most);
        }
        require(handover.lost == 0, "members lost packets during the switch");
        require(!network_.storm(), network_.storm().value_or(""));
        note_step("The tree is switched");
    }

    void require(bool holds, std::string otherwise) {
        if (!holds) {
            story.faults.push_back(std::move(otherwise));
        }
    }

    Story story;

private:
    static RouterIndex border_of(unsigned domain) { return std::size_t{2} * (domain - 1); }
    static unsigned domain_of(Address address) { return (link_of(address) / 2) + 1; }
    static std::string name_of(unsigned domain) { return fmt::format("domain-{}", domain); }
    /// The first is the member, and the second sends.
    static Host host_of(unsigned domain, std::size_t place = 0) {
        const LinkIndex lan = border_of(domain) + 1;
        return {lan, address_on(lan, most_ends + place)};
    }

    Topology topology() const {
        Topology map;
        for (unsigned domain = 1; domain <= domains_; ++domain) {
            const RouterIndex border = map.add_router(fmt::format("border{}", domain));
            const RouterIndex edge = map.add_router(fmt::format("edge{}", domain));
            map.connect(border, edge);
            map.add_lan(name_of(domain), {edge});
        }
        for (Link& link : map.links) {
            link.latency = {};
        }
        for (const auto& [one, other] : story.links) {
            map.connect(border_of(one), border_of(other));
            map.links.back().latency = hop_delay;
        }
        return map;
    }

    std::vector<RouterSetup> setups() const {
        const std::size_t inner = std::size_t{2} * domains_;
        RouterSetup setup{config_of(Algorithm::central_shared)};
        for (std::size_t link = 0; link < story.links.size(); ++link) {
            setup.config.interfaces[interface_name(inner + link)].igmp.enabled = false;
        }
        return {inner, setup};
    }

    GatewaySettings settings_of(unsigned domain) const {
        const RouterIndex border = border_of(domain);
        const std::vector<std::string>& names = network_.world().topology.routers;
        GatewaySettings settings{
            .domain = name_of(domain),
            .routers = {{.name = names[border], .border_address = address_on(border, 0)},
                        {.name = names[border + 1]}},
            .roots = {{root_names_[domain % 2]}, {root_names_[(domain + 1) % 2]}}};
        const std::vector<unsigned> hops = hops_from(domain);
        for (unsigned other = 1; other <= domains_; ++other) {
            if (other != domain) {
                settings.distances[name_of(other)] = hops[other];
            }
        }
        return settings;
    }

    std::vector<unsigned> hops_from(unsigned domain) const {
        std::vector hops(domains_ + 1, domains_);
        hops[domain] = 0;
        for (unsigned round = 0; round < domains_; ++round) {
            for (const auto& [one, other] : story.links) {
                hops[one] = std::min(hops[one], hops[other] + 1);
                hops[other] = std::min(hops[other], hops[one] + 1);
            }
        }
        return hops;
    }

    std::set<Story::Pair> tunnels() const {
        std::set<Story::Pair> pairs;
        for (const Gatehouse& gatehouse : gatehouses_) {
            for (const TunnelLink& tunnel : gatehouse.tunnels()) {
                pairs.insert(std::minmax({domain_of(tunnel.local), domain_of(tunnel.remote)}));
            }
        }
        return pairs;
    }

    /// Times a packet from each member's domain to the LANs of all others.
    void note_step(const std::string& caption) {
        Duration worst{};
        for (const unsigned domain : members_) {
            const control::Time sent = network_.scheduler.now();
            network_.watch = [&](const FrameView&, Content content) {
                if (content == Content::data) {
                    worst = std::max(worst, network_.scheduler.now() - sent);
                }
            };
            const std::uint32_t serial = network_.emit({host_of(domain, 1), first_group});
            network_.run_for(100ms);
            network_.watch = nullptr;
            const Journey journey = network_.collect(serial);
            const auto served = std::ranges::count(journey.copies | std::views::values, 1U);
            require(std::cmp_equal(served, members_.size()),
                    fmt::format("{}: a packet from domain {} did not reach each member once",
                                caption, domain));
        }
        story.steps.push_back({caption, tunnels(), static_cast<unsigned>(worst / hop_delay)});
    }

    std::vector<std::string> root_names_{"root-a", "root-b"};
    unsigned domains_;
    Network network_;
    Roots roots_;
    std::list<Gatehouse> gatehouses_;
    std::vector<unsigned> members_;
};

}  // namespace

Story tell_example2(std::uint64_t seed, Trace trace) {
    Internet internet(5, {{1, 5}, {2, 3}, {3, 4}, {3, 5}, {4, 5}}, {}, seed, std::move(trace));
    for (const unsigned domain : {2, 3, 4, 5, 1}) {
        internet.join(domain);
    }
    internet.require(internet.story.steps.back().tunnels.contains({1, 5}),
                     "domain 1 has no tunnel to domain 5");
    return std::move(internet.story);
}

/// Five domains lie in a row, and the sixth is next to them all.
Story tell_example3(std::uint64_t seed, Trace trace, bool switches) {
    Internet internet(6, {{1, 2}, {2, 3}, {3, 4}, {4, 5}, {1, 6}, {2, 6}, {3, 6}, {4, 6}, {5, 6}},
                      switches ? switch_time : Duration(), seed, std::move(trace));
    const auto require_delay = [&](unsigned stated) {
        const Story::Step& step = internet.story.steps.back();
        internet.require(step.worst_delay == stated,
                         fmt::format("{}: the worst delay is {}, not {}", step.caption,
                                     step.worst_delay, stated));
    };
    for (unsigned domain = 1; domain <= 6; ++domain) {
        internet.join(domain);
    }
    require_delay(5);
    internet.await_switch();
    require_delay(2);
    return std::move(internet.story);
}

}  // namespace ramify::sim::central
