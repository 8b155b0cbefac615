#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "common/address.hpp"
#include "drivers/cpus.hpp"

struct rte_mbuf;

namespace ramify {

class LinuxGuard;
class TapTwin;

enum class PortId : std::uint8_t {};
enum class QueueId : std::uint16_t {};

/// What a started port is and can do.
struct PortInfo {
    /// Whether it only keeps the number of a port that has been removed.
    bool is_vacant() const { return name.empty(); }

    std::string name;
    std::string device;
    std::string driver;  ///< It alone can change, in `refresh_link`.
    MacAddress mac;
    std::uint16_t mtu = 0;
    /// For each receive queue, the worker that polls it.
    std::vector<std::size_t> rx_workers;
    /// Worker `w` sends on queue `w % tx_queues`.
    std::uint16_t tx_queues = 1;
    /// Whether to send it a header chained to a payload that other copies share.
    bool shares_payload = false;
    /// The name of its device in Linux, if it has one.
    std::string linux_name;
    /// Whether Linux receives the same frames through that device.
    bool shared_with_linux = false;
};

struct alignas(8) LinkState {
    bool up = false;
    /// Whether it has no link-layer addresses, as tun and PPP have not. Its frames have an Ethernet
    /// header all the same, but any destination will do, and ARP goes nowhere. It is here because
    /// a device can appear late.
    bool point_to_point = false;
    std::uint16_t mtu = 0;  ///< Linux can lower a device's MTU while Ramify runs.
    std::uint32_t speed_mbps = 0;

    bool operator==(const LinkState&) const = default;
};

struct DeviceCounters {
    std::uint64_t rx_missed = 0;
    std::uint64_t rx_errors = 0;
    std::uint64_t tx_errors = 0;
};

/// Which of a device's frames are for bridges.
enum class Bridging : std::uint8_t { none, vlans, untagged };

/// For a device that has no address, or is not there to be asked.
MacAddress random_local_mac();

/// A device, or the place of one that is absent. One thread at a time may use each queue.
class Port {
public:
    Port() = default;
    Port(const Port&) = delete;
    Port& operator=(const Port&) = delete;
    virtual ~Port() = default;

    /// Fills the start of `buffers` and returns how many. It never waits. A frame that does not fit
    /// one buffer comes as a chain, whose content does not matter.
    virtual std::size_t receive(QueueId queue, std::span<rte_mbuf*> buffers) = 0;
    /// Takes the first few `buffers` and returns how many. The others remain the caller's.
    virtual std::size_t send(QueueId queue, std::span<rte_mbuf*> buffers) = 0;
    /// A descriptor that is readable when `queue` has frames, if the device has one.
    virtual std::optional<int> wake_descriptor(QueueId /*queue*/) const { return std::nullopt; }
    /// For any thread but a worker.
    virtual DeviceCounters read_counters() = 0;

    const PortInfo& info() const { return info_; }
    /// The link as of the last `refresh_link`.
    LinkState link() const { return link_.load(std::memory_order_relaxed); }
    /// Rises after each change of anything in `link()`.
    std::uint64_t link_changes() const { return link_changes_.load(std::memory_order_acquire); }
    /// Asks the device. True if the link went up or down.
    bool refresh_link();

    /// Takes the place of `former`, so that a sum of `link_changes` over all places still rises.
    void succeed(const Port& former) { link_changes_ += former.link_changes() + 1; }
    /// Gives the device back, once no worker has the port. Only `info` and `link` work after that.
    virtual void close() {}

    using Silence = std::shared_ptr<const LinuxGuard>;
    /// Until the result is destroyed, Linux hears the port's untagged IPv4 and ARP through `twin`
    /// only, and so answers once. If that cannot be arranged, the log says what to do.
    [[nodiscard]] Silence silence_linux(const TapTwin& twin);

    /// A device that bridges takes the frames of all stations, and Linux does not hear its untagged
    /// ones if they are bridged. If that cannot be arranged, the log says so. Not during another
    /// call to the driver.
    void set_bridging(Bridging bridging);

protected:
    /// Most virtual devices have no filter.
    virtual Result<> set_promiscuous(bool /*promiscuous*/) { return {}; }
    virtual LinkState read_link() = 0;

    PortInfo info_;

private:
    std::atomic<LinkState> link_;
    std::atomic<std::uint64_t> link_changes_ = 0;
    std::mutex guard_mutex_;
    std::weak_ptr<LinuxGuard> guard_;
    Bridging bridging_ = Bridging::none;
    std::shared_ptr<LinuxGuard> bridge_guard_;
};

}  // namespace ramify
