#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "common/address.hpp"
#include "common/file_descriptor.hpp"

namespace ramify {

/// A network interface of Linux, in this namespace, as it is now.
struct LinuxLink {
    int index = 0;
    MacAddress mac;
    std::uint16_t mtu = 0;  ///< Capped at the largest that Ramify has.
    bool ethernet = false;
    bool running = false;  ///< Up, and with a carrier.

    static Result<LinuxLink> find(const std::string& name);
};

/// The IPv4 addresses that Linux has on an interface.
std::vector<Address> linux_addresses(const std::string& name);

/// A packet socket that receives nothing until it is bound. While it is open, `link` accepts
/// every multicast frame, and those for `mac`. Linux undoes that however the process ends.
Result<FileDescriptor> open_packet_socket(const LinuxLink& link, MacAddress mac);

}  // namespace ramify
