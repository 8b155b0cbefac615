#pragma once

#include <bit>
#include <cstdint>

/// Incremental checksums (RFC 1624) for a UDP packet that gets other addresses. Values are as they
/// lie in memory: the sum is the same in any byte order and word size (RFC 1071).
namespace ramify {

/// One's complement addition. Only two zeros give 0.
constexpr std::uint32_t ones_add(std::uint32_t left, std::uint32_t right) {
    const std::uint32_t sum = left + right;
    return sum + (sum < left ? 1 : 0);
}

/// The one's complement sum of the two halves.
constexpr std::uint16_t ones_fold(std::uint32_t sum) {
    return (sum + std::rotl(sum, 16)) >> 16U;
}

/// An IP header's checksum with one address taken out.
class IpChecksum {
public:
    IpChecksum(std::uint16_t checksum, std::uint32_t address)
        : rest_(ones_add(checksum ^ 0xffffU, ~address)) {}

    std::uint16_t with(std::uint32_t address) const {
        return ones_fold(ones_add(rest_, address)) ^ 0xffffU;
    }

private:
    std::uint32_t rest_;
};

/// A UDP checksum with an address, or the sum of two, and a port taken out. RFC 768: 0 means none
/// and stays so, and a computed 0 is sent as 0xffff, which is what these sums give by themselves.
class UdpChecksum {
public:
    UdpChecksum(std::uint16_t checksum, std::uint32_t address, std::uint16_t port)
        : rest_(ones_add(checksum + port, address)), mask_(checksum != 0 ? 0xffff : 0) {}

    std::uint16_t with(std::uint32_t address, std::uint16_t port) const {
        return ones_fold(ones_add(rest_, ~ones_add(address, port))) & mask_;
    }

private:
    std::uint32_t rest_;
    std::uint16_t mask_;
};

}  // namespace ramify
