#pragma once

#include <cmath>
#include <cstdint>
#include <random>
#include <utility>
#include <vector>

#include "common/control_config.hpp"

namespace ramify::sim {

/// Each purpose draws from a sequence of its own, so that two algorithms meet the same map and the
/// same events however many frames they send.
enum class Purpose : std::uint8_t { topology, links, scenario, network, ties, metrics, ospf };

/// Random choices that are the same with every standard library, as its distributions are not.
class Random {
public:
    Random(std::uint64_t seed, Purpose purpose) {
        std::seed_seq words{seed >> 32U, seed, std::uint64_t{std::to_underlying(purpose)}};
        engine_.seed(words);
    }

    std::uint64_t number() { return engine_(); }
    /// `count` must not be 0.
    std::size_t below(std::size_t count) { return engine_() % count; }
    bool chance(double probability) { return fraction() < probability; }
    /// From none to `most`, both included.
    Duration time(Duration most) { return Duration(below(most.count() + 1)); }
    Duration exponential(Duration mean) {
        return std::chrono::round<Duration>(mean * -std::log1p(-fraction()));
    }

    template <class T>
    const T& pick(const std::vector<T>& items) {
        return items[below(items.size())];
    }
    template <class T>
    void shuffle(std::vector<T>& items) {
        for (std::size_t left = items.size(); left > 1; --left) {
            std::swap(items[left - 1], items[below(left)]);
        }
    }

private:
    double fraction() { return static_cast<double>(engine_() >> 11U) * 0x1p-53; }

    std::mt19937_64 engine_;
};

}  // namespace ramify::sim
