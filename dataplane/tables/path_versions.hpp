#pragma once

#include <atomic>
#include <cstdint>

namespace ramify {

/// Tells workers that what they have worked out from the tables may be out of date. The writer
/// raises a number after each such change, and before it next waits for them.
struct alignas(64) PathVersions {
    /// For which neighbour an address leads to: routes, interfaces and the meaning of NeighborIds.
    std::atomic<std::uint64_t> routes = 0;
    /// For how a neighbour is reached: its own entry.
    std::atomic<std::uint64_t> neighbors = 0;
};

}  // namespace ramify
