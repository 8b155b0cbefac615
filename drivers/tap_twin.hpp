#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "common/address.hpp"
#include "common/bytes.hpp"
#include "common/file_descriptor.hpp"

namespace ramify {

class Port;

/// The TAP device through which Linux sees one of the router's interfaces. Linux removes it, with
/// its addresses and routes, however the process ends. Any thread may use it.
class TapTwin {
public:
    struct Options {
        std::string name;  ///< The interface's.
        MacAddress mac;
        std::uint16_t mtu = 0;
        bool carrier = true;
        /// Linux then uses no ARP, and addresses unicast frames to `mac` itself.
        bool point_to_point = false;
    };

    /// Makes the device and sets it up. If Linux has a device of that name, or one of `ports` waits
    /// for one, the twin is called NAME-host, and the log says so.
    static Result<TapTwin> create(const Options& options, std::span<Port* const> ports = {});

    /// Readable when Linux has sent a frame. It polls as an error once the device is deleted.
    int descriptor() const { return tap_.get(); }
    const std::string& linux_name() const { return linux_name_; }
    int index() const { return index_; }

    /// The next frame that Linux sent, at the start of `buffer`; empty if there is none. A frame
    /// that does not fit is cut short. It never waits.
    MutableBytes read(MutableBytes buffer) const;
    /// Hands Linux an untagged Ethernet frame. False if it refuses, as when the twin is down.
    bool write(Bytes frame) const;

    Result<> set_mac(MacAddress mac) const;
    Result<> set_mtu(std::uint16_t mtu) const;
    Result<> set_carrier(bool present) const;
    Result<> set_point_to_point(bool point_to_point) const;

private:
    TapTwin(FileDescriptor tap, std::string linux_name)
        : tap_(std::move(tap)), linux_name_(std::move(linux_name)) {}

    Result<> bring_up(const Options& options);

    FileDescriptor tap_;
    std::string linux_name_;
    int index_ = 0;
};

}  // namespace ramify
