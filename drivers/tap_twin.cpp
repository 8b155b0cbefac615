#include "drivers/tap_twin.hpp"

#include <algorithm>
#include <cstring>
#include <fstream>

#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include "common/limits.hpp"
#include "common/log.hpp"
#include "drivers/port.hpp"

namespace ramify {
namespace {

ifreq request_for(const std::string& name) {
    ifreq request{};
    name.copy(request.ifr_name, sizeof request.ifr_name - 1);
    return request;
}

/// Somebody may have renamed the device.
ifreq request_for(const FileDescriptor& tap) {
    ifreq request{};
    ::ioctl(tap.get(), TUNGETIFF, &request);
    return request;
}

bool ask_linux(unsigned long question, ifreq& request) {
    const FileDescriptor socket(::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    return ::ioctl(socket.get(), question, &request) == 0;
}

/// NAME, NAME-host, NAME-host2 and so on, with NAME cut to fit.
std::string candidate_name(const std::string& name, unsigned attempt) {
    if (attempt == 0) {
        return name;
    }
    const std::string suffix = attempt == 1 ? "-host" : fmt::format("-host{}", attempt);
    return name.substr(0, limits::name_length - suffix.size()) + suffix;
}

/// Makes the device, and returns the name that it got.
Result<std::string> attach(const FileDescriptor& tap, const std::string& name,
                           std::span<Port* const> ports) {
    for (unsigned attempt = 0; attempt <= limits::interfaces; ++attempt) {
        std::string candidate = candidate_name(name, attempt);
        const auto is_for = [&](const Port* port) { return port->info().linux_name == candidate; };
        // Linux keeps two names for its folders of settings.
        if (std::ranges::any_of(ports, is_for) || candidate == "all" || candidate == "default") {
            continue;
        }
        ifreq request = request_for(candidate);
        request.ifr_flags = static_cast<short>(IFF_TAP | IFF_NO_PI | IFF_TUN_EXCL);
        if (::ioctl(tap.get(), TUNSETIFF, &request) == 0) {
            return candidate;
        }
        if (errno != EBUSY) {
            break;
        }
    }
    return fail(ErrorCode::unsupported, "cannot make a TAP: {}; run as root or with CAP_NET_ADMIN",
                errno_text());
}

}  // namespace

Result<TapTwin> TapTwin::create(const Options& options, std::span<Port* const> ports) {
    FileDescriptor tap(::open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC));
    if (!tap) {
        return fail(
            ErrorCode::unsupported,
            "cannot open /dev/net/tun: {}; load the tun module, or let the container use it",
            errno_text());
    }
    std::string linux_name = TRY(attach(tap, options.name, ports));
    TapTwin twin(std::move(tap), std::move(linux_name));
    TRY(twin.bring_up(options));
    if (twin.linux_name_ != options.name) {
        log::info("{}: Linux has another use for that name, so its twin is {}", options.name,
                  twin.linux_name_);
    }
    return twin;
}

Result<> TapTwin::bring_up(const Options& options) {
    // No IPv6 is carried, and the twin's link-local address would be that of the device under it.
    // Where this cannot be written, Linux only sends a few frames in vain.
    std::ofstream(fmt::format("/proc/sys/net/ipv6/conf/{}/disable_ipv6", linux_name_)) << 1;
    TRY(set_mac(options.mac));
    TRY(set_mtu(options.mtu));
    TRY(set_carrier(options.carrier));

    ifreq flags = request_for(linux_name_);
    ifreq index = flags;
    flags.ifr_flags = IFF_UP | IFF_MULTICAST | (options.point_to_point ? IFF_NOARP : 0);
    if (!ask_linux(SIOCSIFFLAGS, flags) || !ask_linux(SIOCGIFINDEX, index)) {
        return invalid("cannot set {} up: {}", linux_name_, errno_text());
    }
    index_ = index.ifr_ifindex;
    return {};
}

MutableBytes TapTwin::read(MutableBytes buffer) const {
    const ssize_t size = ::read(tap_.get(), buffer.data(), buffer.size());
    return buffer.first(size < 0 ? 0 : std::min<std::size_t>(size, buffer.size()));
}

bool TapTwin::write(Bytes frame) const {
    return ::write(tap_.get(), frame.data(), frame.size()) >= 0;
}

Result<> TapTwin::set_mac(MacAddress mac) const {
    ifreq request{};
    request.ifr_hwaddr.sa_family = ARPHRD_ETHER;
    std::memcpy(request.ifr_hwaddr.sa_data, mac.bytes.data(), mac.bytes.size());
    if (::ioctl(tap_.get(), SIOCSIFHWADDR, &request) != 0) {
        return invalid("cannot give {} the address {}: {}; set the interface's mac", linux_name_,
                       mac, errno_text());
    }
    return {};
}

Result<> TapTwin::set_mtu(std::uint16_t mtu) const {
    ifreq request = request_for(tap_);
    request.ifr_mtu = mtu;
    if (!ask_linux(SIOCSIFMTU, request)) {
        return invalid("cannot give {} an MTU of {}: {}", linux_name_, mtu, errno_text());
    }
    return {};
}

Result<> TapTwin::set_point_to_point(bool point_to_point) const {
    if (ifreq request = request_for(tap_); ask_linux(SIOCGIFFLAGS, request)) {
        request.ifr_flags = (request.ifr_flags & ~IFF_NOARP) | (point_to_point ? IFF_NOARP : 0);
        if (ask_linux(SIOCSIFFLAGS, request)) {
            return {};
        }
    }
    return invalid("cannot switch ARP on {}: {}", linux_name_, errno_text());
}

Result<> TapTwin::set_carrier(bool present) const {
    int carrier = present ? 1 : 0;
    if (::ioctl(tap_.get(), TUNSETCARRIER, &carrier) != 0) {
        return invalid("cannot set the carrier of {}: {}", linux_name_, errno_text());
    }
    return {};
}

}  // namespace ramify
