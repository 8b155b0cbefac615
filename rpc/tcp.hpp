#pragma once

#include <chrono>

#include "common/file_descriptor.hpp"
#include "common/network_config.hpp"

namespace ramify {

/// A listening socket that does not block. The machine need not have the address yet.
Result<FileDescriptor> listen_on(const HostPort& address);

/// A socket that blocks, for at most `patience` at a time.
Result<FileDescriptor> connect_to(const HostPort& address, std::chrono::seconds patience);

}  // namespace ramify
