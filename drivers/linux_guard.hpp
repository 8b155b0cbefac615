#pragma once

#include <string>
#include <vector>

#include "common/address.hpp"
#include "common/file_descriptor.hpp"

namespace ramify {

/// Linux gets each frame of an `af_packet:` device twice: there, and through the twin. While this
/// lives, it takes untagged IPv4 and ARP from the twin alone, so it answers and forwards once.
/// Packets for addresses that the device has of its own it takes from the device alone.
/// A bridge's port has no twin, and there Linux takes those packets and nothing else untagged.
///
/// The rules are an nftables table that belongs to a socket, so Linux removes them however the
/// process ends. No setting of the device changes.
class LinuxGuard {
public:
    /// `twin` is empty for a bridge's port.
    LinuxGuard(std::string device, std::string twin)
        : device_(std::move(device)), twin_(std::move(twin)) {}

    /// Makes the rules, or makes them anew if the device or its addresses have changed. A failure
    /// is not tried again until the next change.
    Result<> refresh();

private:
    std::string device_;
    std::string twin_;
    int device_index_ = 0;
    std::vector<Address> addresses_;
    FileDescriptor owner_;
    bool has_table_ = false;
};

}  // namespace ramify
