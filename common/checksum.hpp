#pragma once

#include <cstdint>

#include "common/bytes.hpp"

namespace ramify {

/// The one's complement sum of RFC 1071 over `data` and `initial`, a plain sum of 16-bit words.
inline std::uint16_t ones_complement_sum(Bytes data, std::uint32_t initial = 0) {
    std::uint64_t sum = initial;
    for (std::size_t i = 0; i + 1 < data.size(); i += 2) {
        sum += static_cast<std::uint32_t>(data[i] << 8U | data[i + 1]);
    }
    if (data.size() % 2 != 0) {
        sum += static_cast<std::uint32_t>(data.back() << 8U);
    }
    while (sum > 0xffff) {
        sum = (sum & 0xffff) + (sum >> 16U);
    }
    return static_cast<std::uint16_t>(sum);
}

/// The checksum for data whose checksum field is zero; 0 for data that holds a correct one.
inline std::uint16_t internet_checksum(Bytes data, std::uint32_t initial = 0) {
    return static_cast<std::uint16_t>(~ones_complement_sum(data, initial));
}

}  // namespace ramify
