#include "drivers/cpus.hpp"

#include <algorithm>

#include <fmt/format.h>
#include <numa.h>
#include <sched.h>

namespace ramify {
namespace {

std::vector<unsigned> current_cpus() {
    cpu_set_t set;
    CPU_ZERO(&set);
    sched_getaffinity(0, sizeof set, &set);
    std::vector<unsigned> cpus;
    for (unsigned cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
        if (CPU_ISSET(cpu, &set)) {
            cpus.push_back(cpu);
        }
    }
    return cpus;
}

}  // namespace

Result<std::vector<unsigned>> control_cpus(std::span<const unsigned> workers) {
    const std::vector<unsigned> inherited = current_cpus();
    // An isolated CPU is missing from the inherited set and yet usable, so try each one.
    for (const unsigned cpu : workers) {
        if (!run_on({&cpu, 1})) {
            return invalid("CPU {} is absent or not allowed; choose from {}", cpu,
                           fmt::join(inherited, ", "));
        }
    }
    run_on(inherited);
    std::vector<unsigned> others = inherited;
    std::erase_if(others, [&](unsigned cpu) { return std::ranges::count(workers, cpu) != 0; });
    return others.empty() ? inherited : others;
}

bool run_on(std::span<const unsigned> cpus) {
    cpu_set_t set;
    CPU_ZERO(&set);
    for (const unsigned cpu : cpus) {
        CPU_SET(cpu, &set);
    }
    return sched_setaffinity(0, sizeof set, &set) == 0;
}

NumaNode node_of_cpu(unsigned cpu) {
    return numa_available() < 0 ? 0 : std::max(0, numa_node_of_cpu(static_cast<int>(cpu)));
}

}  // namespace ramify
