#include "machine/pci.hpp"

#include <array>

namespace ramify::machine {
namespace {

constexpr std::string_view pci_devices = "/sys/bus/pci/devices";
constexpr std::string_view intel_vendor = "0x8086";
constexpr std::string_view nvidia_vendor = "0x15b3";

bool has_ice_package() {
    const auto has_one = [](const char* folder) {
        return std::ranges::any_of(sysfs::names_in(folder), [](const std::string& name) {
            return name.starts_with("ice") && name.contains(".pkg");
        });
    };
    return has_one("/lib/firmware/intel/ice/ddp") || has_one("/lib/firmware/updates/intel/ice/ddp");
}

}  // namespace

PciDevice::PciDevice(std::string address)
    : address_(std::move(address)),
      folder_(sysfs::Path(pci_devices) / address_),
      driver_(sysfs::link_name(folder_ / "driver")) {}

Findings PciDevice::examine(std::string_view device_args) const {
    if (!sysfs::has(folder_)) {
        return {problem("there is no PCI device {}; list them with: dpdk-devbind.py --status",
                        address_)};
    }
    if (!sysfs::line(folder_ / "class").starts_with("0x02")) {
        return {problem("{} is not a network card; list those with: dpdk-devbind.py --status",
                        address_)};
    }
    Findings findings;
    if (sysfs::line(folder_ / "vendor") == nvidia_vendor) {
        examine_nvidia(findings);
    } else {
        examine_binding(findings);
    }
    if (is_ice() && !has_ice_package() && !device_args.contains("safe-mode-support=1")) {
        findings.push_back(
            problem("{} needs Intel's DDP package; install it as "
                    "/lib/firmware/intel/ice/ddp/ice.pkg",
                    address_));
    }
    return findings;
}

bool PciDevice::uses_physical_addresses() const {
    return driver_ == "uio_pci_generic" || driver_ == "igb_uio" ||
           (driver_ == "vfio-pci" && sysfs::line(folder_ / "iommu_group/name") == "vfio-noiommu");
}

/// DPDK drives these through Linux's own driver, and cannot once VFIO has them.
void PciDevice::examine_nvidia(Findings& findings) const {
    if (driver_ != "mlx5_core" && driver_ != "mlx4_core") {
        findings.push_back(
            problem("{0} is bound to {1}, but this card must keep Linux's driver; "
                    "run: dpdk-devbind.py --bind mlx5_core {0}",
                    address_, driver_text()));
    } else if (!sysfs::has(folder_ / "infiniband_verbs")) {
        findings.push_back(problem("{} has no verbs device; run: modprobe --all ib_uverbs {}_ib",
                                   address_, driver_.substr(0, driver_.find('_'))));
    }
}

void PciDevice::examine_binding(Findings& findings) const {
    if (uses_physical_addresses()) {
        findings.push_back(
            advice("{} is bound to {} with no IOMMU, so it can write anywhere in memory and the "
                   "data plane must run as root; prefer an IOMMU and vfio-pci",
                   address_, driver_));
        return;
    }
    if (!sysfs::has(folder_ / "iommu_group")) {
        findings.push_back(
            problem("{} is behind no IOMMU; turn VT-d or AMD-Vi on in the firmware, and boot with "
                    "intel_iommu=on iommu=pt",
                    address_));
    }
    if (driver_ != "vfio-pci") {
        findings.push_back(
            problem("{0} is bound to {1}; run: modprobe vfio-pci && "
                    "dpdk-devbind.py --bind vfio-pci {0}",
                    address_, driver_text()));
    }
    examine_group(findings);
}

/// VFIO hands out an IOMMU group whole or not at all.
void PciDevice::examine_group(Findings& findings) const {
    constexpr std::array<std::string_view, 4> harmless{"", "vfio-pci", "pci-stub", "pcieport"};
    for (const std::string& other : sysfs::names_in(folder_ / "iommu_group/devices")) {
        const std::string driver = sysfs::link_name(sysfs::Path(pci_devices) / other / "driver");
        if (other != address_ && std::ranges::count(harmless, driver) == 0) {
            findings.push_back(
                problem("{0} shares its IOMMU group with {1}, which is bound to {2}; bind {1} to "
                        "vfio-pci too, or move the card to another slot",
                        address_, other, driver));
        }
    }
}

/// The physical functions of Intel's 800 series.
bool PciDevice::is_ice() const {
    constexpr std::array<std::pair<std::string_view, std::string_view>, 5> ranges{{
        {"0x124c", "0x124f"},
        {"0x151d", "0x151d"},
        {"0x1591", "0x159b"},
        {"0x188a", "0x189a"},
        {"0x579c", "0x579f"},
    }};
    const std::string id = sysfs::line(folder_ / "device");
    return sysfs::line(folder_ / "vendor") == intel_vendor &&
           std::ranges::any_of(
               ranges, [&](const auto& range) { return range.first <= id && id <= range.second; });
}

std::string_view PciDevice::driver_text() const {
    return driver_.empty() ? "no driver" : std::string_view(driver_);
}

}  // namespace ramify::machine
