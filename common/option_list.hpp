#pragma once

#include <cstdint>
#include <span>

/// The list of options in an IPv4 header (RFC 791 section 3.1).
namespace ramify::ipv4 {

inline constexpr std::uint8_t end_of_list = 0;
inline constexpr std::uint8_t no_operation = 1;

/// Calls `visit` with each option that has a length. False if a length is impossible.
template <class Byte>
bool for_each_option(std::span<Byte> options, auto&& visit) {
    while (!options.empty() && options[0] != end_of_list) {
        if (options[0] == no_operation) {
            options = options.subspan(1);
            continue;
        }
        const std::size_t size = options.size() < 2 ? 0 : options[1];
        if (size < 2 || size > options.size()) {
            return false;
        }
        visit(options.first(size));
        options = options.subspan(size);
    }
    return true;
}

}  // namespace ramify::ipv4
