#include "common/text.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <numeric>

#include <fmt/format.h>

namespace ramify {
namespace {

constexpr std::size_t longest_quote = 80;
constexpr std::size_t most_listed = 16;

char lower(char letter) {
    return letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
}

/// Levenshtein's distance, ignoring case.
std::size_t distance(std::string_view from, std::string_view to) {
    std::vector<std::size_t> row(to.size() + 1);
    std::iota(row.begin(), row.end(), 0);
    for (const char letter : from) {
        std::size_t diagonal = row[0]++;
        for (std::size_t i = 1; i < row.size(); ++i) {
            const std::size_t replace = diagonal + (lower(letter) == lower(to[i - 1]) ? 0 : 1);
            diagonal = std::exchange(row[i], std::min({replace, row[i] + 1, row[i - 1] + 1}));
        }
    }
    return row.back();
}

}  // namespace

std::string lowercase(std::string_view text) {
    std::string result(text);
    std::ranges::transform(result, result.begin(), lower);
    return result;
}

bool equal_ignoring_case(std::string_view left, std::string_view right) {
    return std::ranges::equal(left, right, {}, lower, lower);
}

std::string_view trim(std::string_view text) {
    const std::size_t first = text.find_first_not_of(" \t");
    if (first == std::string_view::npos) {
        return {};
    }
    return text.substr(first, text.find_last_not_of(" \t") - first + 1);
}

std::vector<std::string_view> split(std::string_view text, char separator) {
    std::vector<std::string_view> parts;
    parts.reserve(static_cast<std::size_t>(std::ranges::count(text, separator)) + 1);
    for (;;) {
        const std::size_t end = text.find(separator);
        parts.push_back(trim(text.substr(0, end)));
        if (end == std::string_view::npos) {
            return parts;
        }
        text.remove_prefix(end + 1);
    }
}

std::string quote(std::string_view text) {
    std::string result = "\"";
    for (const char letter : text.substr(0, longest_quote)) {
        if (letter >= ' ' && letter <= '~') {
            result += letter;
        } else {
            result += fmt::format("\\x{:02x}", static_cast<unsigned char>(letter));
        }
    }
    return result + (text.size() > longest_quote ? "...\"" : "\"");
}

std::string count_of(std::uint64_t count, std::string_view noun) {
    return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string suggest(std::string_view word, std::span<const std::string_view> known) {
    if (known.empty()) {
        return "there are none";
    }
    word = word.substr(0, longest_quote);
    std::string_view closest;
    std::size_t least = std::numeric_limits<std::size_t>::max();
    for (const std::string_view other : known) {
        if (const std::size_t edits = distance(word, other); edits < least) {
            least = edits;
            closest = other;
        }
    }
    if (least <= (word.size() + 2) / 3 && least < word.size()) {
        return fmt::format("did you mean {}?", quote(closest));
    }
    return fmt::format("use one of {}{}",
                       fmt::join(known.first(std::min(known.size(), most_listed)), ", "),
                       known.size() > most_listed ? ", ..." : "");
}

Result<std::uint64_t> parse_number(std::string_view text, std::uint64_t low, std::uint64_t high) {
    std::uint64_t number = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
    if (error != std::errc{} || end != text.end() || number < low || number > high) {
        return invalid("{} is not a whole number from {} to {}", quote(text), low, high);
    }
    return number;
}

Result<std::uint64_t> parse_bit_rate(std::string_view text) {
    double rate = 0;
    const auto [end, error] =
        std::from_chars(text.begin(), text.end(), rate, std::chars_format::fixed);
    std::string_view unit = trim({end, text.end()});
    if (const std::size_t power =
            unit.empty() ? std::string_view::npos : std::string_view("kmgt").find(lower(unit[0]));
        power != std::string_view::npos) {
        rate *= std::pow(1000.0, power + 1);
        unit.remove_prefix(1);
    }
    constexpr std::array<std::string_view, 4> units{"", "bit", "bit/s", "bps"};
    const bool in_range = rate >= 0 && rate < 1e18;  // Not so for "nan".
    const bool means_bytes = unit == "Bps";
    if (error != std::errc{} || !in_range || means_bytes || !find_keyword(unit, units)) {
        return invalid(R"({} is not a rate in bits a second; write it like "500k" or "10 Mbit/s")",
                       quote(text));
    }
    return static_cast<std::uint64_t>(std::ceil(rate - 1e-3));
}

std::string format_bit_rate(std::uint64_t bits_per_second) {
    constexpr std::array<std::string_view, 5> prefixes{"", "k", "M", "G", "T"};
    auto rate = static_cast<double>(bits_per_second);
    std::size_t power = 0;
    for (; rate >= 1000 && power + 1 < prefixes.size(); ++power) {
        rate /= 1000;
    }
    return fmt::format("{:g} {}bit/s", rate, prefixes[power]);
}

Result<std::chrono::microseconds> parse_duration(std::string_view text,
                                                 std::chrono::microseconds low,
                                                 std::chrono::microseconds high) {
    using Seconds = std::chrono::duration<double>;
    constexpr std::array<std::string_view, 6> units{"", "s", "ms", "m", "min", "h"};
    constexpr std::array<double, 6> seconds_in{1, 1, 0.001, 60, 60, 3600};
    double number = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
    const auto unit = find_keyword(trim({end, text.end()}), units);
    if (error != std::errc() || !unit) {
        return invalid(R"({} is not a time; write seconds, or add a unit: "250ms", "5m", "2h")",
                       quote(text));
    }
    const Seconds time(number * seconds_in.at(*unit));
    if (std::isnan(time.count()) || time < Seconds(low) || time > Seconds(high)) {
        return invalid("{} s is out of range; use {} to {}", time.count(), format_duration(low),
                       format_duration(high));
    }
    return std::chrono::round<std::chrono::microseconds>(time);
}

std::string format_duration(std::chrono::microseconds time) {
    return fmt::format("{} s", std::chrono::duration<double>(time).count());
}

Result<std::size_t> find_keyword(std::string_view word, std::span<const std::string_view> names) {
    for (std::size_t i = 0; i < names.size(); ++i) {
        if (equal_ignoring_case(word, names[i])) {
            return i;
        }
    }
    return invalid("{} is not known; {}", quote(word), suggest(word, names));
}

}  // namespace ramify
