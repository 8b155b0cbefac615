#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "machine/finding.hpp"
#include "machine/sysfs.hpp"

namespace ramify::machine {

/// A PCI device as Linux describes it. It need not exist.
class PciDevice {
public:
    /// `address` is full and in lower case: "0000:3b:00.0".
    explicit PciDevice(std::string address);

    /// What keeps DPDK from driving it, or from doing so safely.
    Findings examine(std::string_view device_args) const;
    std::optional<std::uint32_t> node() const { return sysfs::number(folder_ / "numa_node"); }
    /// Whether it reaches memory with no IOMMU between, which only works with hugepages.
    bool uses_physical_addresses() const;

private:
    void examine_nvidia(Findings& findings) const;
    void examine_binding(Findings& findings) const;
    void examine_group(Findings& findings) const;
    bool is_ice() const;
    std::string_view driver_text() const;

    std::string address_;
    sysfs::Path folder_;
    std::string driver_;
};

}  // namespace ramify::machine
