#pragma once

#include <cstdint>
#include <optional>

/// What a border router says in the tag of an external LSA: "RM", a kind, and a value. Its metric
/// field is taken, since LSInfinity is what keeps the route from unicast.
namespace ramify::control::mospf::tag {

enum class Kind : std::uint8_t { metric = 1, priority = 2 };

constexpr std::uint32_t of(Kind kind, std::uint8_t value) {
    return 0x524d'0000U | static_cast<std::uint32_t>(kind) << 8U | value;
}

constexpr std::optional<std::uint8_t> read(Kind kind, std::uint32_t tag) {
    const auto value = static_cast<std::uint8_t>(tag);
    return tag == of(kind, value) ? std::optional(value) : std::nullopt;
}

/// Any other external is where its sources begin.
constexpr std::uint8_t metric_in(std::uint32_t tag) {
    return read(Kind::metric, tag).value_or(0);
}

}  // namespace ramify::control::mospf::tag
