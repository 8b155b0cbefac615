#pragma once

#include <span>
#include <vector>

#include "common/error.hpp"

namespace ramify {

using NumaNode = int;
inline constexpr NumaNode any_node = -1;

/// The CPUs for every thread but pinned workers: those of the calling thread less `workers`, or
/// all of them if that leaves none. Fails if the process may not run on one of `workers`.
Result<std::vector<unsigned>> control_cpus(std::span<const unsigned> workers);

/// Confines the calling thread, and the threads that it starts. False if Linux refuses.
bool run_on(std::span<const unsigned> cpus);

NumaNode node_of_cpu(unsigned cpu);

}  // namespace ramify
