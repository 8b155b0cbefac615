#include "dataplane/tables/counters.hpp"

#include "common/limits.hpp"

namespace ramify {
namespace {

void add_to(DropCounts& total, const auto& drops) {
    for (std::size_t reason = 0; reason < total.size(); ++reason) {
        total[reason] += drops[reason].get();
    }
}

}  // namespace

WorkerCounters::WorkerCounters(std::size_t routes, std::size_t mft_entries, NumaNode node)
    : routes_(routes, Access::random, node),
      wrong_inputs_(routes, Access::sparse),
      policed_(routes, Access::sparse),
      mft_(mft_entries, Access::random, node),
      mft_oddities_(mft_entries, Access::sparse),
      interfaces_(limits::interfaces, Access::sparse) {}

Counters::Counters(std::span<const NumaNode> workers, std::size_t routes, std::size_t mft_entries)
    : host_refusals_(limits::interfaces) {
    for (const NumaNode node : workers) {
        workers_.emplace_back(routes, mft_entries, node);
    }
}

Traffic Counters::sum(auto&& counter_of) const {
    Traffic total;
    for (const WorkerCounters& worker : workers_) {
        total.packets += counter_of(worker).packets.get();
        total.bytes += counter_of(worker).bytes.get();
    }
    return total;
}

Traffic Counters::route(RouteId id) const {
    return sum([&](const WorkerCounters& w) -> auto& { return w.routes_[index_of(id)]; });
}

Traffic Counters::received(InterfaceId id) const {
    return sum(
        [&](const WorkerCounters& w) -> auto& { return w.interfaces_[index_of(id)].received; });
}

Traffic Counters::sent(InterfaceId id) const {
    return sum([&](const WorkerCounters& w) -> auto& { return w.interfaces_[index_of(id)].sent; });
}

std::uint64_t Counters::wrong_input(RouteId id) const {
    std::uint64_t total = 0;
    for (const WorkerCounters& worker : workers_) {
        total += worker.wrong_inputs_[index_of(id)].get();
    }
    return total;
}

std::uint64_t Counters::policed(RouteId id) const {
    std::uint64_t total = 0;
    for (const WorkerCounters& worker : workers_) {
        total += worker.policed_[index_of(id)].get();
    }
    return total;
}

MftCounts Counters::mft(MftId id) const {
    MftCounts total{sum([&](const WorkerCounters& w) -> auto& { return w.mft_[index_of(id)]; })};
    for (const WorkerCounters& worker : workers_) {
        total.wrong_input += worker.mft_oddities_[index_of(id)].wrong_input.get();
        total.fragments += worker.mft_oddities_[index_of(id)].fragments.get();
    }
    return total;
}

std::uint64_t Counters::reunite_bypassed(InterfaceId id) const {
    std::uint64_t total = 0;
    for (const WorkerCounters& worker : workers_) {
        total += worker.interfaces_[index_of(id)].reunite_bypassed.get();
    }
    return total;
}

std::uint64_t Counters::unlearned(InterfaceId bridge) const {
    std::uint64_t total = 0;
    for (const WorkerCounters& worker : workers_) {
        total += worker.interfaces_[index_of(bridge)].unlearned.get();
    }
    return total;
}

DropCounts Counters::drops(InterfaceId id) const {
    DropCounts total{};
    total[index_of(DropReason::host_refused)] = host_refusals_[index_of(id)].get();
    for (const WorkerCounters& worker : workers_) {
        add_to(total, worker.interfaces_[index_of(id)].drops);
    }
    return total;
}

DropCounts Counters::other_drops() const {
    DropCounts total = deleted_interface_drops_;
    for (const WorkerCounters& worker : workers_) {
        add_to(total, worker.other_drops_);
    }
    return total;
}

void Counters::clear(RouteId id) {
    for (WorkerCounters& worker : workers_) {
        worker.route(id) = {};
        for (Counter* rare : {&worker.wrong_input(id), &worker.policed(id)}) {
            if (rare->get() != 0) {  // Most of these pages are never written.
                *rare = {};
            }
        }
    }
}

void Counters::clear(MftId id) {
    for (WorkerCounters& worker : workers_) {
        worker.mft(id) = {};
        if (MftOddities& odd = worker.mft_oddities(id);
            odd.wrong_input.get() + odd.fragments.get() != 0) {
            odd = {};
        }
    }
}

void Counters::clear(InterfaceId id) {
    deleted_interface_drops_[index_of(DropReason::host_refused)] +=
        std::exchange(host_refusals(id), {}).get();
    for (WorkerCounters& worker : workers_) {
        add_to(deleted_interface_drops_, worker.interfaces_[index_of(id)].drops);
        worker.interfaces_[index_of(id)] = {};
    }
}

}  // namespace ramify
