#include "drivers/probe.hpp"

#include <filesystem>

#include <rte_dev.h>
#include <rte_ethdev.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "common/file_descriptor.hpp"
#include "common/text.hpp"
#include "common/wire.hpp"
#include "machine/pci.hpp"

namespace ramify {
namespace {

namespace fs = std::filesystem;

std::string pcap_arguments(const Device& device) {
    const auto files = split(device.target, ',');
    return (files[0].empty() ? "" : fmt::format(",rx_pcap={}", files[0])) +
           (files[1].empty() ? "" : fmt::format(",tx_pcap={}", files[1]));
}

std::string memif_arguments(const PortConfig& config) {
    // A server, because a client connects once and never again. A file, as VPP has it. Slots that
    // hold any frame whole.
    constexpr unsigned framing = ethernet::header_size + ethernet::tag_size;
    const unsigned frame = config.mtu.value_or(0) + framing;
    return fmt::format(",socket={},socket-abstract=no,role=server,bsize={}", config.device.target,
                       std::max(2048U, RTE_ALIGN_CEIL(frame + 1, 1024)));
}

/// The port of a device. Some drivers add to a PCI address, as mlx5 does for bonded functions.
std::optional<std::uint16_t> find_ethdev(const std::string& name, bool is_pci) {
    std::uint16_t ethdev = 0;
    if (rte_eth_dev_get_port_by_name(name.c_str(), &ethdev) == 0) {
        return ethdev;
    }
    const std::string prefix = name + "_";
    RTE_ETH_FOREACH_DEV(ethdev) {
        std::array<char, RTE_ETH_NAME_MAX_LEN> other{};
        if (is_pci && rte_eth_dev_get_name_by_port(ethdev, other.data()) == 0 &&
            std::string_view(other.data()).starts_with(prefix)) {
            return ethdev;
        }
    }
    return std::nullopt;
}

std::string explain_failure(const PortConfig& config) {
    switch (config.device.kind) {
        case DeviceKind::pci:
            return explain_missing_pci(config);
        case DeviceKind::tap:
            return "cannot make the TAP; it needs /dev/net/tun, CAP_NET_ADMIN and an unused name";
        case DeviceKind::pcap:
            return "cannot open the files; IN must be a capture, and OUT's directory writable";
        case DeviceKind::memif:
            return "cannot make the memif; check the socket's path and device_args";
        default:
            return "DPDK cannot open the device; see its messages above, and check device_args";
    }
}

}  // namespace

std::string explain_missing_pci(const PortConfig& config) {
    const machine::PciDevice card(config.device.target);
    std::vector<std::string> reasons;
    for (machine::Finding& finding : card.examine(config.device_args)) {
        reasons.push_back(std::move(finding.text));
    }
    if (reasons.empty()) {
        return fmt::format(
            "DPDK cannot drive {}; see its messages above. Its driver must be installed, this user "
            "must be allowed its file in /dev/vfio or /dev/infiniband and enough locked memory, "
            "and no other program may have the card",
            config.device.target);
    }
    return fmt::format("{}", fmt::join(reasons, "; and "));
}

bool is_dead_socket(const std::string& path) {
    sockaddr_un address{.sun_family = AF_UNIX};
    path.copy(address.sun_path, sizeof address.sun_path - 1);
    // A live listener answers a datagram socket with "wrong type", and notices nothing.
    const FileDescriptor socket(::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    std::error_code ignored;
    return fs::is_socket(path, ignored) &&
           ::connect(socket.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) != 0 &&
           errno == ECONNREFUSED;
}

std::string device_string(const PortConfig& config, PortId id) {
    const Device& device = config.device;
    const std::string suffix = fmt::format("_ramify{}", std::to_underlying(id));
    std::string text = device.target;
    switch (device.kind) {
        case DeviceKind::af_xdp:
            text = fmt::format("net_af_xdp{},iface={},queue_count={}", suffix, device.target,
                               config.queues.value_or(1));
            break;
        case DeviceKind::tap:
            text = fmt::format("net_tap{},iface={}", suffix, device.target);
            break;
        case DeviceKind::memif:
            text = "net_memif" + suffix + memif_arguments(config);
            break;
        case DeviceKind::pcap:
            text = "net_pcap" + suffix + pcap_arguments(device);
            break;
        case DeviceKind::null:
            text = "net_null" + suffix + ",no-rx=1";
            break;
        default:
            break;
    }
    return config.device_args.empty() ? text : text + "," + config.device_args;
}

Result<std::uint16_t> probe(const PortConfig& config, PortId id) {
    const std::string text = device_string(config, id);
    const std::string name = text.substr(0, text.find(','));
    if (config.device.kind == DeviceKind::memif && is_dead_socket(config.device.target)) {
        // A killed server leaves its socket behind, and the driver will not bind over it.
        std::error_code ignored;
        fs::remove(config.device.target, ignored);
    }
    const bool is_pci = config.device.kind == DeviceKind::pci;
    auto ethdev = find_ethdev(name, is_pci);
    if (!ethdev && rte_dev_probe(text.c_str()) == 0) {
        ethdev = find_ethdev(name, is_pci);
    }
    if (!ethdev) {
        return invalid("{}", explain_failure(config));
    }
    return *ethdev;
}

}  // namespace ramify
