#pragma once

#include <cstdint>
#include <expected>
#include <map>
#include <string_view>

namespace ramify::control {

/// Something that the control plane counts on each interface. Each protocol declares its own, as
/// constants. The names are public: scripts match on them.
struct Counter {
    std::string_view name;
    std::string_view description;

    bool operator==(const Counter& other) const { return name == other.name; }
    auto operator<=>(const Counter& other) const { return name <=> other.name; }
};

using Counters = std::map<Counter, std::uint64_t>;

/// A parsed packet, or what to count it as.
template <class T>
using Parsed = std::expected<T, Counter>;

}  // namespace ramify::control
