// MOSPF's trees: one alone, and all that a topology change asks for. See docs/performance.md.
// Usage: trees [MAP] [--benchmark_...]
#include <iostream>

#include <benchmark/benchmark.h>

#include "controlplane/mospf/forwarding.hpp"
#include "controlplane/sim/maps.hpp"

namespace ramify::bench {
namespace {

using namespace control;
using namespace control::mospf;
using ospf::RouterLink;
using Clock = std::chrono::steady_clock;

constexpr std::size_t flows_per_source = 20;
constexpr std::size_t group_count = 1000;
constexpr std::size_t members_per_group = 20;

Address id_of(sim::RouterIndex router) {
    return Address(0x0100'0001 + router);
}

Address source_on(std::size_t network) {
    return Address(0x1400'0002 + (network << 8U));
}

/// One area with seeded costs from 1 to 10 that differ by direction, as one of its routers sees it.
class Domain {
public:
    /// Each link of the map that has two ends is a point-to-point link.
    Domain(const sim::Topology& map, std::size_t source_networks) : lsas_(map.routers.size()) {
        for (const sim::Link& link : map.links) {
            if (link.ends.size() == 2) {
                const sim::RouterIndex one = link.ends[0].router;
                const sim::RouterIndex other = link.ends[1].router;
                add_link(one, other, sim::address_on(links, 0));
                add_link(other, one, sim::address_on(links++, 1));
            }
        }
        // The best connected router is on the most trees.
        self_ =
            std::ranges::max_element(lsas_, {}, [](const auto& lsa) { return lsa.links.size(); }) -
            lsas_.begin();
        for (std::size_t index = 0; index < source_networks; ++index) {
            const Prefix network(source_on(index), 24);
            const sim::RouterIndex home =
                (self_ + 1 + random.below(lsas_.size() - 1)) % lsas_.size();
            lsas_[home].links.push_back(
                {RouterLink::Type::stub, network.address(), Address(0xffff'ff00), 1});
            routes_.emplace(network);
        }
    }

    /// With `is_cut`, the router's first link is down.
    std::shared_ptr<ospf::View> view(LinkTable& table, bool is_cut) const {
        auto view = std::make_shared<ospf::View>();
        view->self = {id_of(self_).bits()};
        view->routes = routes_;
        ospf::View::Area& area = view->areas.emplace_back();
        for (sim::RouterIndex router = 0; router < lsas_.size(); ++router) {
            ospf::RouterLsa body = lsas_[router];
            if (router == self_ && is_cut) {
                body.links.erase(body.links.begin());
            }
            const ospf::LsaKey key{ospf::LsaType::router, id_of(router), {id_of(router).bits()}};
            area.lsas.push_back(std::make_shared<ospf::Lsa>(ospf::Lsa::make(
                {.key = key, .options = ospf::option::multicast}, std::move(body))));
            area.reachable.insert(key.advertiser);
        }
        for (const RouterLink& link : lsas_[self_].links) {
            const std::string name = fmt::format("p{}", view->ports.size());
            table.set({.name = name}, true);
            view->ports.push_back({.link = table.find(name)->id,
                                   .name = name,
                                   .cost = link.metric,
                                   .address = link.data,
                                   .peer = {{{link.id.bits()}, Address(link.data.bits() ^ 3U)}}});
        }
        return view;
    }

    std::size_t routers() const { return lsas_.size(); }

    sim::Random random{1, sim::Purpose::links};
    std::size_t links = 0;

private:
    void add_link(sim::RouterIndex from, sim::RouterIndex to, Address address) {
        lsas_[from].links.push_back({RouterLink::Type::point_to_point, id_of(to), address,
                                     static_cast<std::uint16_t>(1 + random.below(10))});
    }

    std::vector<ospf::RouterLsa> lsas_;
    sim::RouterIndex self_ = 0;
    PrefixMap<ospf::Route> routes_;
};

/// Counts writes, and times what would hold up the event loop.
class Meter final : public Platform {
public:
    void write(Update /*update*/) override { ++writes; }
    void offload(std::function<void()> work, std::function<void()> done) override {
        end_turn();
        work();
        turn_start = Clock::now();
        done();
    }
    void end_turn() { longest_turn = std::max(longest_turn, Clock::now() - turn_start); }

    void send(const std::string& /*interface*/, Octets /*packet*/) override {}
    void read_counts(Flow /*flow*/, const std::string& /*input*/, const std::string& /*output*/,
                     std::function<void(TrafficCounts)> /*done*/) override {}
    std::chrono::system_clock::time_point wall_time() const override { return {}; }
    void log(log::Level /*level*/, std::string_view /*message*/) override {}

    std::size_t writes = 0;
    Clock::time_point turn_start;
    Clock::duration longest_turn{};
};

/// A tree of routers, and then links at random until there are `links`.
sim::Topology mesh(std::size_t routers, std::size_t links) {
    sim::Random random(1, sim::Purpose::topology);
    sim::Topology map;
    for (std::size_t router = 0; router < routers; ++router) {
        map.add_router(std::to_string(router));
    }
    for (std::size_t link = 1; link <= links; ++link) {
        const sim::RouterIndex one = link < routers ? link : 1 + random.below(routers - 1);
        map.connect(one, random.below(one));
    }
    return map;
}

void one_tree(benchmark::State& state, const sim::Topology& topology) {
    constexpr std::size_t sources = 500;
    const ControlConfig config;
    LinkTable links(config);
    const Domain domain(topology, sources);
    const Map map(domain.view(links, false));
    std::size_t turn = 0;
    while (state.KeepRunning()) {
        const Tree tree(map, {Prefix(source_on(turn++ % sources), 24)});
        if (tree.input == Tree::no_port) {
            state.SkipWithError("the router is not on the tree");
        }
    }
    state.counters["routers"] = static_cast<double>(domain.routers());
    state.counters["links"] = static_cast<double>(domain.links);
}

/// From OSPF's new view to the last write.
void topology_change(benchmark::State& state, const sim::Topology& topology, std::size_t sources) {
    ControlConfig config{.max_flows = 1'000'000};
    config.defaults.protocol = ProtocolKind::mospf;
    config.ospf.max_trees = sources;
    Scheduler scheduler;
    Meter meter;
    Core core(config, scheduler, meter, 1);
    Labels labels;
    const Leaves leaves;
    Forest forest(core);
    const Forwarding forwarding(core, std::to_underlying(ProtocolKind::mospf), forest, labels,
                                leaves);

    Domain domain(topology, sources);
    const auto group = [](std::size_t index) { return Group(Address(0xef00'0000 + index)); };
    for (std::size_t label = 0; label < group_count * members_per_group; ++label) {
        const Vertex member{Vertex::Type::router, id_of(domain.random.below(domain.routers()))};
        labels.set(backbone, group(label % group_count), {member.id.bits()}, {&member, 1});
    }
    const std::array views{domain.view(core.links, false), domain.view(core.links, true)};
    forest.follow(views[0]);
    scheduler.advance_to(scheduler.now());
    for (std::size_t flow = 0; flow < sources * flows_per_source; ++flow) {
        const std::size_t source = flow / flows_per_source;
        core.mroutes.miss(
            {source_on(source), group((source * 7 + flow % flows_per_source) % group_count)});
    }

    meter.writes = 0;
    meter.longest_turn = {};
    const std::uint64_t computed = forest.usage().trees_computed;
    std::size_t turn = 0;
    while (state.KeepRunning()) {
        meter.turn_start = Clock::now();
        forest.follow(views.at(++turn % 2));
        scheduler.advance_to(scheduler.now());
        meter.end_turn();
    }
    if (forest.usage().trees_computed - computed != turn * sources || meter.writes == 0 ||
        core.mroutes.size() != sources * flows_per_source) {
        state.SkipWithError("some trees or flows were not computed");
    }
    state.counters["flows"] = static_cast<double>(core.mroutes.size());
    state.counters["routers"] = static_cast<double>(domain.routers());
    state.counters["rewritten"] = {static_cast<double>(meter.writes),
                                   benchmark::Counter::kAvgIterations};
    state.counters["longest_turn_ms"] =
        std::chrono::duration<double, std::milli>(meter.longest_turn).count();
}

void add_change(const char* name, const sim::Topology& topology, std::size_t sources) {
    benchmark::RegisterBenchmark(name, topology_change, topology, sources)
        ->Unit(benchmark::kMillisecond)
        ->UseRealTime();
}

}  // namespace
}  // namespace ramify::bench

int main(int argc, char** argv) try {
    using namespace ramify;
    using namespace ramify::bench;
    benchmark::Initialize(&argc, argv);
    sim::Random random(1, sim::Purpose::topology);
    const sim::Topology map =
        argc > 1 ? value_or_throw(sim::open_map(argv[1])).make(random) : mesh(754, 899);
    benchmark::RegisterBenchmark("tree/200_links", one_tree, mesh(100, 200))
        ->Unit(benchmark::kMicrosecond);
    benchmark::RegisterBenchmark("tree/map", one_tree, map)->Unit(benchmark::kMicrosecond);
    add_change("change/map", map, 500);
    add_change("change/10x_flows", map, 5000);
    add_change("change/10x_flows_and_routers",
               mesh(10 * map.routers.size(), 12 * map.routers.size()), 5000);
    benchmark::RunSpecifiedBenchmarks();
    return 0;
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
