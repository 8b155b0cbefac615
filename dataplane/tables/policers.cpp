#include "dataplane/tables/policers.hpp"

namespace ramify {
namespace {

Ticks time_to_fill(Policer policer, double ticks_per_byte) {
    if (policer.burst_bytes == 0) {
        return std::chrono::milliseconds(50);
    }
    // Costs are rounded down. Without the half, a burst that is just used up would have a crumb
    // left, and admit another packet.
    const auto ticks = static_cast<Ticks::rep>((policer.burst_bytes - 0.5) * ticks_per_byte);
    return std::max(Ticks(ticks), Ticks(1));
}

}  // namespace

TokenBucket::TokenBucket(Policer policer)
    : policer_(policer),
      ticks_per_byte_(8.0 * Ticks::period::den / static_cast<double>(policer.rate_bps)),
      burst_(time_to_fill(policer, ticks_per_byte_)) {}

void Policers::set(RouteId id, Policer policer) {
    std::unique_ptr<TokenBucket>& bucket = buckets_[id];
    if (bucket && bucket->policer() == policer) {
        return;
    }
    auto previous = std::exchange(bucket, std::make_unique<TokenBucket>(policer));
    by_route_[index_of(id)].store(bucket.get(), std::memory_order_release);
    if (previous) {
        rcu_.retire([kept_for_readers = std::move(previous)] {});
    }
}

void Policers::erase(RouteId id) {
    if (auto gone = buckets_.extract(id)) {
        by_route_[index_of(id)].store(nullptr, std::memory_order_release);
        rcu_.retire([kept_for_readers = std::move(gone.mapped())] {});
    }
}

}  // namespace ramify
