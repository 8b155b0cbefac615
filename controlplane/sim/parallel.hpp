#pragma once

#include <cstddef>
#include <functional>

namespace ramify::sim {

/// Calls `task` with each index below `count`, on up to `threads` CPUs, or on all of them for 0.
void in_parallel(std::size_t count, std::size_t threads,
                 const std::function<void(std::size_t)>& task);

}  // namespace ramify::sim
