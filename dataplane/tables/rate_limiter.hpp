#pragma once

#include <algorithm>
#include <atomic>

#include "dataplane/tables/clock.hpp"

namespace ramify {

/// A token bucket in one word (the virtual scheduling form of GCRA). All workers share it, so a
/// limit holds however RSS spreads the traffic. A refusal only reads, so floods are cheap.
class RateLimiter {
public:
    /// Admits something that takes `cost` at the allowed rate, unless more than `burst` of such
    /// time is owed already.
    bool admit(Instant now, Ticks cost, Ticks burst) {
        Instant paid_until = paid_until_.load(std::memory_order_relaxed);
        while (paid_until - now < burst) {
            if (paid_until_.compare_exchange_weak(paid_until, std::max(paid_until, now) + cost,
                                                  std::memory_order_relaxed)) {
                return true;
            }
        }
        return false;
    }

private:
    std::atomic<Instant> paid_until_;
};

}  // namespace ramify
