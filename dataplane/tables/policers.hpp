#pragma once

#include <memory>
#include <unordered_map>

#include "common/entries.hpp"
#include "dataplane/tables/ids.hpp"
#include "dataplane/tables/rate_limiter.hpp"
#include "dataplane/tables/rcu.hpp"

namespace ramify {

/// One route's policer. It has a cache line to itself, since every worker writes it.
class alignas(64) TokenBucket {
public:
    explicit TokenBucket(Policer policer);

    Policer policer() const { return policer_; }

    /// A packet passes if any token is left, and what it overdraws is owed.
    bool admit(Instant now, std::size_t bytes) {
        const auto cost = static_cast<Ticks::rep>(static_cast<double>(bytes) * ticks_per_byte_);
        return limiter_.admit(now, Ticks(cost), burst_);
    }

private:
    Policer policer_;
    double ticks_per_byte_;
    Ticks burst_;
    RateLimiter limiter_;
};

/// The buckets of the routes that have a policer.
///
/// A bucket's settings never change. Its debt is a time, which would mean something else at another
/// rate, so other settings get a new bucket.
class Policers {
public:
    Policers(std::size_t routes, Rcu& rcu) : by_route_(routes, Access::sparse), rcu_(rcu) {}

    /// Null if the route has none, as may be so by now for one whose action said otherwise.
    TokenBucket* find(RouteId id) const {
        return by_route_[index_of(id)].load(std::memory_order_acquire);
    }

    /// For the writer. A bucket whose settings stay is left alone.
    void set(RouteId id, Policer policer);
    void erase(RouteId id);
    std::size_t size() const { return buckets_.size(); }

private:
    PageArray<std::atomic<TokenBucket*>> by_route_;
    std::unordered_map<RouteId, std::unique_ptr<TokenBucket>> buckets_;
    Rcu& rcu_;
};

}  // namespace ramify
