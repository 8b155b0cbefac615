#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "common/error.hpp"

namespace ramify {

enum class DeviceKind : std::uint8_t { af_packet, af_xdp, tap, memif, pcap, null, dpdk, pci };

/// The `device` of an interface.
struct Device {
    DeviceKind kind = DeviceKind::null;
    /// What follows the colon; for a PCI device, its full address in lower case.
    std::string target;

    static Result<Device> parse(std::string_view text);
    std::string to_string() const;
    bool operator==(const Device&) const = default;
};

}  // namespace ramify
