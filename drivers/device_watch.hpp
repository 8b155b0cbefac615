#pragma once

#include <chrono>
#include <string>

#include "common/config.hpp"

namespace ramify {

/// Tells when a device that a DPDK driver runs has gone, and when it is worth another try. It asks
/// Linux, since most drivers notice nothing.
class DeviceWatch {
public:
    /// `config` must outlive it.
    explicit DeviceWatch(const PortConfig& config) : config_(config) {}

    /// Fails, with the reason, if there is plainly nothing to open.
    Result<> look() const;
    /// While the device is not in use: whether to try now. It is at once after a change, and else
    /// ever less often.
    bool is_due();

    /// The device has been started.
    void note_start();
    /// While it is in use.
    bool is_gone(bool link_up);

private:
    using Time = std::chrono::steady_clock::time_point;
    static constexpr std::chrono::seconds first_pause{1};
    static constexpr std::chrono::seconds longest_pause{64};

    /// Differs once the device has gone, come or been replaced.
    std::string mark() const;
    bool is_memif_client() const;
    bool has_socket_file() const;

    const PortConfig& config_;
    std::string mark_;
    Time next_try_;
    std::chrono::seconds pause_ = first_pause;
    Time last_up_;
    int tap_descriptor_ = -1;  ///< The driver's.
};

}  // namespace ramify
