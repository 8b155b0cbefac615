// A gateway's own work for joins and failures on 1000 routers. See docs/performance.md.
#include "controlplane/central/gateway.hpp"

#include <deque>
#include <random>

#include <benchmark/benchmark.h>

namespace ramify::bench {
namespace {

using namespace control;
using namespace control::central;

constexpr RouterIndex router_count = 1000;
constexpr std::uint32_t core_links = 1500;

struct Workload {
    TreeKind kind = TreeKind::shared;
    std::uint32_t groups = 0;
    std::uint32_t members = 0;  ///< Of each group, on average.
};

/// A gateway whose routers take each batch at once. Each has a LAN, and each group a sender.
class Simulated final : public GatewayPlatform {
public:
    explicit Simulated(Workload load) : load_(load), links_(router_count) {
        settings_.routers.resize(router_count);
        settings_.probe_interval = settings_.optimize_interval = {};
        settings_.refresh_interval = std::chrono::days(365);
        gateway_ = std::make_unique<Gateway>(settings_, scheduler_, *this, Records(), 0);
        for (std::uint32_t link = 1; link <= core_links; ++link) {
            const RouterIndex one = link < router_count ? link : 1 + below(router_count - 1);
            plug(one, fmt::format("p{}", link), Address(0x0a00'0001 + (link << 8U)));
            plug(below(one), fmt::format("p{}", link), Address(0x0a00'0002 + (link << 8U)));
        }
        for (RouterIndex router = 0; router < router_count; ++router) {
            plug(router, "lan", Address(0x1400'0001 + (router << 8U)));
            gateway_->connected(router, {});
            gateway_->set_links(router, links_[router]);
            gateway_->set_members(router, {});
        }
        settle();
        for (std::uint32_t index = 0; index < load.groups; ++index) {
            const RouterIndex router = below(router_count);
            gateway_->miss(router, "lan", {Address(0x1400'0002 + (router << 8U)), group(index)});
        }
        while (members_.size() < std::size_t{load.groups} * load.members) {
            join();
        }
        settle();
        updates = 0;
    }

    void join() {
        std::pair<RouterIndex, Group> member;
        do {
            member = {below(router_count), group(below(load_.groups))};
        } while (!joined_.insert(member).second);
        members_.push_back(member);
        gateway_->change_member(member.first, {"lan", member.second, {true}});
    }

    void leave() {
        gateway_->change_member(members_.front().first, {"lan", members_.front().second});
        joined_.erase(members_.front());
        members_.pop_front();
    }

    /// Of the first router, which has the most links.
    void flip_a_link() {
        links_[0].front().up = !links_[0].front().up;
        gateway_->set_links(0, links_[0]);
    }

    void settle(Duration time = std::chrono::milliseconds(1)) {
        for (const Time end = scheduler_.now() + time; scheduler_.now() < end;) {
            scheduler_.advance_to(scheduler_.now() + std::chrono::milliseconds(1));
            for (const RouterIndex router : std::exchange(busy_, {})) {
                gateway_->written(router, {});
            }
        }
    }

    void write(RouterIndex router, Batch batch) override {
        updates += batch.updates.size();
        busy_.push_back(router);
    }
    void send(RouterIndex /*router*/, const std::string& /*name*/, Octets /*packet*/) override {}
    void read_ospf(RouterIndex /*router*/) override {}
    void store(RecordChanges /*changes*/, std::function<void(Result<>)> /*done*/) override {}
    void attach(std::size_t /*root*/) override {}
    void tell_root(ToRoot /*message*/) override {}
    std::chrono::system_clock::time_point wall_time() const override { return {}; }
    void log(log::Level /*level*/, std::string_view /*message*/) override {}

    std::size_t updates = 0;

private:
    std::uint32_t below(std::uint32_t limit) { return random_() % limit; }
    Group group(std::uint32_t index) const {
        return Group(Address((load_.kind == TreeKind::shared ? 0xef01'0000 : 0xe801'0000) + index));
    }
    void plug(RouterIndex router, std::string name, Address address) {
        links_[router].push_back({.entry = {.name = std::move(name), .addresses = {{address, 24}}},
                                  .settings = {static_cast<std::uint16_t>(1 + below(10))}});
    }

    Workload load_;
    std::mt19937 random_{1};
    GatewaySettings settings_;
    Scheduler scheduler_;
    std::vector<std::vector<LinkReport>> links_;
    std::unique_ptr<Gateway> gateway_;
    std::vector<RouterIndex> busy_;
    std::deque<std::pair<RouterIndex, Group>> members_;
    std::set<std::pair<RouterIndex, Group>> joined_;
};

void finish(benchmark::State& state, const Simulated& domain) {
    if (domain.updates < static_cast<std::size_t>(state.iterations())) {
        state.SkipWithError("too few routes were written");
    }
    state.counters["updates"] = {static_cast<double>(domain.updates),
                                 benchmark::Counter::kAvgIterations};
}

/// Each is computed alone. The leave that makes room for it is not timed.
void joins(benchmark::State& state, Workload load) {
    Simulated domain(load);
    while (state.KeepRunning()) {
        const auto start = std::chrono::steady_clock::now();
        domain.join();
        domain.settle();
        state.SetIterationTime(
            std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
        const std::size_t updates = domain.updates;
        domain.leave();
        domain.settle();
        domain.updates = updates;
    }
    state.SetItemsProcessed(state.iterations());
    finish(state, domain);
}

void link_change(benchmark::State& state, Workload load) {
    Simulated domain(load);
    while (state.KeepRunning()) {
        domain.flip_a_link();
        domain.settle(std::chrono::seconds(1));
    }
    finish(state, domain);
}

}  // namespace
}  // namespace ramify::bench

int main(int argc, char** argv) {
    using namespace ramify::bench;
    benchmark::Initialize(&argc, argv);
    for (const TreeKind kind : {TreeKind::shared, TreeKind::source}) {
        const std::string_view name = tree_kind_names.at(std::to_underlying(kind));
        for (const Workload load : {Workload{kind, 1000, 20}, {kind, 100, 100}, {kind, 20, 500}}) {
            const std::string title =
                fmt::format("joins/{}/{}x{}", name, load.groups, load.members);
            benchmark::RegisterBenchmark(title.c_str(), joins, load)->UseManualTime();
        }
        benchmark::RegisterBenchmark(fmt::format("link/{}/1000x20", name).c_str(), link_change,
                                     Workload{kind, 1000, 20})
            ->Unit(benchmark::kMillisecond)
            ->Iterations(2);
    }
    benchmark::RunSpecifiedBenchmarks();
}
