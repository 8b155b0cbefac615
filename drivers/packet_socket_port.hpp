#pragma once

#include <memory>

#include "drivers/device_profile.hpp"
#include "drivers/port.hpp"

namespace ramify {

/// The MTU that an `af_packet:` device would be opened with now.
std::uint16_t packet_socket_mtu(const PortConfig& config);

/// Opens an `af_packet:` device: a Linux interface, through a packet socket for each worker. An
/// interface that is not there is a link that is down.
///
/// DPDK's driver of that name is not used. It has the kernel reassemble fragments, cuts long frames
/// short unseen, ignores the carrier and unfinished checksums, and can block a worker in transmit.
Result<std::unique_ptr<Port>> open_packet_socket_port(const PortConfig& config, PortId id,
                                                      std::span<const WorkerPlace> workers);

}  // namespace ramify
