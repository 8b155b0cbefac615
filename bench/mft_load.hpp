#pragma once

#include <array>

#include "bench/ideal_port.hpp"

/// The MFT of the benchmark. Every entry has receivers of its own, scattered over 20.0.0.0/8, and
/// 4096 routes spread those over the outputs. Receiver 0 is the entry's destination.
namespace ramify::bench {

MftEntry mft_entry(std::uint32_t number, std::size_t receivers);

/// The routes and neighbours that lead to the receivers through i1, i2 and so on.
std::vector<Entry> mft_paths(std::size_t outputs);

/// Checks frames as their receivers would.
class CopyChecker {
public:
    CopyChecker(std::size_t outputs, std::size_t receivers)
        : outputs_(outputs), seen_(receivers + 1) {}

    void check(std::size_t output, const rte_mbuf* buffer);
    /// Whether all were right, and each of `packets` reached every one of its receivers.
    bool is_satisfied(std::uint64_t packets) const;

private:
    std::size_t outputs_;
    std::vector<std::uint64_t> seen_;  ///< By a receiver's place in its entry.
    bool faulty_ = false;
};

}  // namespace ramify::bench
