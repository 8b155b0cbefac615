#pragma once

#include <chrono>
#include <cstdint>

namespace ramify {

/// The CPU's time-stamp counter, from the first call on. Needs the EAL. A tick is 1/16 ns, which is
/// fine enough to meter small packets at 100 Gbit/s and lasts 18 years.
struct Clock {
    using duration = std::chrono::duration<std::int64_t, std::ratio<1, 16'000'000'000>>;
    using time_point = std::chrono::time_point<Clock>;

    static time_point now();
};

using Ticks = Clock::duration;
using Instant = Clock::time_point;

}  // namespace ramify
