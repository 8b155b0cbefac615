#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "common/bytes.hpp"

namespace ramify::control {

using Octets = std::vector<std::uint8_t>;

/// Builds a message of big-endian fields whose length is not known beforehand.
class OctetWriter {
public:
    OctetWriter& u8(std::uint8_t value) {
        octets_.push_back(value);
        return *this;
    }
    OctetWriter& u16(std::uint16_t value) { return u8(value >> 8U).u8(value & 0xffU); }
    OctetWriter& u32(std::uint32_t value) { return u16(value >> 16U).u16(value & 0xffffU); }
    OctetWriter& u64(std::uint64_t value) { return u32(value >> 32U).u32(value & 0xffff'ffffU); }
    OctetWriter& bytes(Bytes data) {
        octets_.insert(octets_.end(), data.begin(), data.end());
        return *this;
    }

    Octets take() && { return std::move(octets_); }

private:
    Octets octets_;
};

}  // namespace ramify::control
