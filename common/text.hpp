#pragma once

#include <array>
#include <chrono>
#include <concepts>
#include <cstdint>
#include <limits>
#include <ranges>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "common/error.hpp"

namespace ramify {

std::string lowercase(std::string_view text);
bool equal_ignoring_case(std::string_view left, std::string_view right);
std::string_view trim(std::string_view text);

/// The trimmed parts of `text` between separators, empty ones included.
std::vector<std::string_view> split(std::string_view text, char separator);

/// Users' text, fit for a message: in quotes, cut if long, and with all but printable ASCII
/// escaped, so that an invisible character shows.
std::string quote(std::string_view text);

/// "1 route", "2 routes".
std::string count_of(std::uint64_t count, std::string_view noun);

/// The end of a message about an unknown `word`: `did you mean "x"?` if one of `known` is close,
/// else a list of them.
std::string suggest(std::string_view word, std::span<const std::string_view> known);

template <std::ranges::input_range Words>
std::string suggest_from(std::string_view word, const Words& known) {
    return suggest(word, std::vector<std::string_view>(known.begin(), known.end()));
}

/// A decimal number in [low, high].
Result<std::uint64_t> parse_number(std::string_view text, std::uint64_t low, std::uint64_t high);

template <std::unsigned_integral T>
Result<T> parse_as(std::string_view text, T low = 0, T high = std::numeric_limits<T>::max()) {
    return static_cast<T>(TRY(parse_number(text, low, high)));
}

/// Bits a second from "64000", "500k", "1.5 Gbit/s" or "10Mbps".
Result<std::uint64_t> parse_bit_rate(std::string_view text);
std::string format_bit_rate(std::uint64_t bits_per_second);

/// A time in [low, high] from "10", which is in seconds, or from "0.5s", "250 ms", "5m" or "2h".
Result<std::chrono::microseconds> parse_duration(std::string_view text,
                                                 std::chrono::microseconds low,
                                                 std::chrono::microseconds high);
std::string format_duration(std::chrono::microseconds time);

/// The index of `word` in `names`, in any letter case.
Result<std::size_t> find_keyword(std::string_view word, std::span<const std::string_view> names);

/// The enumerator whose place in `names` holds `word`.
template <class Enum>
Result<Enum> parse_keyword(std::string_view word, std::span<const std::string_view> names) {
    return static_cast<Enum>(TRY(find_keyword(word, names)));
}

}  // namespace ramify
