#pragma once

#include <gtest/gtest.h>
#include <rapidcheck.h>

namespace ramify::control::testing {

/// Checks a RapidCheck property on the same 500 inputs in every run.
template <class Property>
void check_property(Property&& property) {
    rc::detail::TestParams params;
    params.seed = 1;
    params.maxSuccess = 500;
    const auto result = rc::detail::checkTestable(std::forward<Property>(property),
                                                  rc::detail::TestMetadata(), params);
    std::ostringstream report;
    rc::detail::printResultMessage(result, report);
    EXPECT_TRUE(result.template is<rc::detail::SuccessResult>()) << report.str();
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
