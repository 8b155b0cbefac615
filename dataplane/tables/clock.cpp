#include "dataplane/tables/clock.hpp"

#include <rte_cycles.h>

namespace ramify {

Instant Clock::now() {
    static const struct {
        std::uint64_t start = rte_rdtsc();
        double ticks_per_cycle = duration::period::den / static_cast<double>(rte_get_tsc_hz());
    } scale;
    const auto cycles = static_cast<double>(static_cast<std::int64_t>(rte_rdtsc() - scale.start));
    return Instant(Ticks(static_cast<std::int64_t>(cycles * scale.ticks_per_cycle)));
}

}  // namespace ramify
