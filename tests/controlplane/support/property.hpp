#pragma once

#include <gtest/gtest.h>
#include <rapidcheck.h>

namespace ramify::control::testing {

/// main.cpp fixes the seed.
void check_property(auto&& property) {
    EXPECT_TRUE(rc::check(property));
}

/// Inside a property: any number from `low` to `high`.
template <class T>
T any(T low = 0, T high = std::numeric_limits<T>::max()) {
    return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange<std::uint64_t>(low, high + 1ULL));
}

/// Inside a property: from `low` to `high` results of `make`.
auto several(std::size_t low, std::size_t high, auto&& make) {
    std::vector<decltype(make())> items(any(low, high));
    std::ranges::generate(items, make);
    return items;
}

}  // namespace ramify::control::testing
