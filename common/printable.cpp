#include "common/printable.hpp"

#include <algorithm>
#include <array>
#include <bit>

#include <fmt/core.h>

namespace ramify {
namespace {

bool steers_display(char32_t code) {
    return code < 0x20 || (code >= 0x7f && code <= 0x9f) || code == 0x61c || code == 0x200e ||
           code == 0x200f || (code >= 0x2028 && code <= 0x202e) ||
           (code >= 0x2066 && code <= 0x2069);
}

/// Of the first character, or 0 if that is not fit to print. RFC 3629 section 3.
std::size_t printable_length(std::string_view text) {
    constexpr std::array<char32_t, 5> least{0, 0, 0x80, 0x800, 0x1'0000};
    const auto first = static_cast<unsigned char>(text.front());
    const std::size_t length = std::countl_one(first);
    if (length == 0) {
        return steers_display(first) ? 0 : 1;
    }
    if (length == 1 || length > 4 || length > text.size()) {
        return 0;
    }
    char32_t code = first & (0x7fU >> length);
    for (const unsigned char next : text.substr(1, length - 1)) {
        if ((next & 0xc0U) != 0x80) {
            return 0;
        }
        code = (code << 6U) | (next & 0x3fU);
    }
    const bool is_valid =
        code >= least.at(length) && code <= 0x10'ffff && (code < 0xd800 || code > 0xdfff);
    return is_valid && !steers_display(code) ? length : 0;
}

std::string escape_controls(std::string_view text, bool keeps_lines) {
    if (std::ranges::all_of(text, [](char c) { return c >= ' ' && c <= '~'; })) {
        return std::string(text);
    }
    std::string result;
    result.reserve(text.size());
    while (!text.empty()) {
        const std::size_t length = keeps_lines && text.front() == '\n' ? 1 : printable_length(text);
        if (length != 0) {
            result += text.substr(0, length);
        } else {
            result += fmt::format("\\x{:02x}", static_cast<unsigned char>(text.front()));
        }
        text.remove_prefix(length != 0 ? length : 1);
    }
    return result;
}

}  // namespace

std::string printable(std::string_view text) {
    return escape_controls(text, false);
}

std::string printable_lines(std::string_view text) {
    return escape_controls(text, true);
}

}  // namespace ramify
