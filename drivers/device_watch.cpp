#include "drivers/device_watch.hpp"

#include <filesystem>
#include <fstream>

#include <linux/if_tun.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include "drivers/linux_link.hpp"
#include "drivers/probe.hpp"

namespace ramify {
namespace {

/// A memif's handshake takes far less, and so does the driver's clearing up after a peer.
constexpr std::chrono::seconds memif_patience{1};

std::string inode_of(const std::filesystem::path& path) {
    struct stat status{};
    return ::stat(path.c_str(), &status) == 0 ? std::to_string(status.st_ino) : "";
}

/// The driver does not tell its descriptors. -1 if there is none.
int find_tap_descriptor(const std::string& name) {
    const std::string wanted = "iff:\t" + name;
    std::error_code ignored;
    for (const auto& file : std::filesystem::directory_iterator("/proc/self/fdinfo", ignored)) {
        std::ifstream lines(file.path());
        for (std::string line; std::getline(lines, line);) {
            if (line == wanted) {
                return std::stoi(file.path().filename());
            }
        }
    }
    return -1;
}

/// Its name tells nothing: a TAP still works after a new name, or a move to another namespace.
bool is_tap_deleted(int descriptor) {
    ifreq request{};
    return descriptor >= 0 && ::ioctl(descriptor, TUNGETIFF, &request) != 0 && errno == EBADFD;
}

}  // namespace

Result<> DeviceWatch::look() const {
    const std::string& target = config_.device.target;
    if (config_.device.kind == DeviceKind::af_xdp) {
        TRY(LinuxLink::find(target));
    } else if (config_.device.kind == DeviceKind::pci && mark().empty()) {
        return invalid("{}", explain_missing_pci(config_));
    } else if (is_memif_client() && has_socket_file() && mark().empty()) {
        return invalid("no memif server listens at {}", target);
    }
    return {};
}

bool DeviceWatch::is_due() {
    const Time now = std::chrono::steady_clock::now();
    if (const std::string before = std::exchange(mark_, mark()); before != mark_) {
        pause_ = first_pause;
    } else if (now < next_try_) {
        return false;
    }
    next_try_ = now + pause_;
    pause_ = std::min(2 * pause_, longest_pause);
    return true;
}

void DeviceWatch::note_start() {
    mark_ = mark();
    last_up_ = std::chrono::steady_clock::now();
    if (config_.device.kind == DeviceKind::tap) {
        tap_descriptor_ = find_tap_descriptor(config_.device.target);
    }
}

bool DeviceWatch::is_gone(bool link_up) {
    const Time now = std::chrono::steady_clock::now();
    if (link_up) {
        last_up_ = now;
        pause_ = first_pause;
    }
    if (config_.device.kind == DeviceKind::memif) {
        // The driver's client connects only once, and its server makes its socket only once.
        return now - last_up_ > memif_patience && (is_memif_client() || mark().empty());
    }
    return mark() != mark_ || is_tap_deleted(tap_descriptor_);
}

std::string DeviceWatch::mark() const {
    const std::string& target = config_.device.target;
    switch (config_.device.kind) {
        case DeviceKind::pci: {
            // Linux takes the link to the driver away before it waits for the card's user to let
            // go.
            const std::filesystem::path folder = "/sys/bus/pci/devices/" + target;
            std::error_code ignored;
            return inode_of(folder) +
                   std::filesystem::read_symlink(folder / "driver", ignored).native();
        }
        case DeviceKind::af_xdp: {
            const auto link = LinuxLink::look_up(target);
            return link ? std::to_string(link->index) : "";
        }
        case DeviceKind::memif:
            if (!has_socket_file()) {
                return "elsewhere";
            }
            return is_dead_socket(target) ? "" : inode_of(target);
        default:
            return "";
    }
}

bool DeviceWatch::is_memif_client() const {
    return config_.device.kind == DeviceKind::memif && config_.device_args.contains("role=client");
}

/// Whether a memif's socket is where `device` says.
bool DeviceWatch::has_socket_file() const {
    return !config_.device_args.contains("socket-abstract=yes") &&
           !config_.device_args.contains("socket=");
}

}  // namespace ramify
