#pragma once

#include "common/limits.hpp"
#include "drivers/port.hpp"

namespace ramify {

/// What an interface with no device has in place of a port. It is always up, and carries nothing.
class VirtualPort final : public Port {
public:
    VirtualPort(MacAddress mac, bool point_to_point) : point_to_point_(point_to_point) {
        info_ = {.mac = mac, .mtu = limits::max_mtu};
        refresh_link();
    }

    std::size_t receive(QueueId /*queue*/, std::span<rte_mbuf*> /*buffers*/) override { return 0; }
    std::size_t send(QueueId /*queue*/, std::span<rte_mbuf*> /*buffers*/) override { return 0; }
    DeviceCounters read_counters() override { return {}; }

private:
    LinkState read_link() override {
        return {.up = true, .point_to_point = point_to_point_, .mtu = info_.mtu};
    }

    bool point_to_point_;
};

}  // namespace ramify
