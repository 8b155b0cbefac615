#pragma once

#include <bit>
#include <optional>

#include "common/address.hpp"

namespace ramify::control::dvmrp {

inline constexpr std::uint8_t message_type = 0x13;
inline constexpr Address all_dvmrp_routers{0xe000'0004};
/// RFC 1075's limit, which also keeps version 3 within the 576 bytes of its section 3.7.
inline constexpr std::size_t longest_message = 512;
inline constexpr std::uint8_t v3_infinity = 32;

enum class Reach : std::uint8_t {
    reachable,
    unreachable,
    dependent,  ///< Poison reverse: the sender reaches the network over this very link.
};

/// What a router says about one source network, in either version.
struct Advert {
    Prefix prefix;
    Reach reach = Reach::unreachable;
    std::uint8_t metric = 0;  ///< Below `infinity`, or 0 where the message has none.
    std::uint8_t infinity = v3_infinity;

    bool operator==(const Advert&) const = default;
};

/// Whether packets can come from `prefix`.
constexpr bool is_source_network(Prefix prefix) {
    return prefix.length() == 0 || (prefix.length() >= 8 && prefix.address().is_host());
}

constexpr std::uint32_t mask_of(std::uint8_t length) {
    return Prefix(Address(~0U), length).address().bits();
}

/// None if the mask has gaps.
constexpr std::optional<std::uint8_t> length_of(std::uint32_t mask) {
    const auto length = static_cast<std::uint8_t>(std::countl_one(mask));
    return mask_of(length) == mask ? std::optional(length) : std::nullopt;
}

}  // namespace ramify::control::dvmrp
