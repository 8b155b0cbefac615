#pragma once

#include <cstdint>
#include <optional>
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
    bool point_to_point = false;  ///< It carries bare IP packets.
    bool running = false;         ///< Up, and with a carrier.

    static std::optional<LinuxLink> look_up(const std::string& name);
    /// The same, but a failure suggests another name.
    static Result<LinuxLink> find(const std::string& name);
};

/// The IPv4 addresses that Linux has on an interface.
std::vector<Address> linux_addresses(const std::string& name);

/// A packet socket that receives nothing until it is bound.
Result<FileDescriptor> open_packet_socket();

/// Until the result is closed, `link` accepts every multicast frame, and those for `mac`. Linux
/// undoes that however the process ends.
Result<FileDescriptor> claim_frames(const LinuxLink& link, MacAddress mac);

/// The same for the frames of all stations.
Result<FileDescriptor> claim_all_frames(int link_index);

}  // namespace ramify
