#pragma once

#include <array>
#include <functional>
#include <vector>

#include "common/entries.hpp"
#include "drivers/buffer_pool.hpp"
#include "drivers/port.hpp"

namespace ramify::bench {

/// The flow with a number. They are spread over sources and groups alike.
Flow flow_number(std::uint32_t number);

/// Each is in a /24 of its own.
Address destination_number(std::uint32_t number);

/// Each flow has two stations of its own.
constexpr MacAddress station_number(std::uint32_t number, bool is_sender) {
    return MacAddress::from_bits((is_sender ? 0x0201'0000'0000 : 0x0202'0000'0000) + number);
}

/// The ports of unicast packets.
inline constexpr std::uint16_t source_port = 5000;
inline constexpr std::uint16_t destination_port = 40'000;

inline constexpr std::uint32_t receivers_apart = 8;
inline constexpr std::uint32_t receiver_scatter = 0x9e37'79b1;

/// An address in 20.0.0.0/8 for each receiver of each of two million MFT entries.
constexpr Address receiver_address(std::uint32_t entry, std::uint32_t place) {
    return Address(0x1400'0000 |
                   (((entry * receivers_apart) + place) * receiver_scatter & 0xff'ffffU));
}

/// Where a flow's packets go: to its group, its `destination_number` or its first
/// `receiver_address`; or from one `station_number` to the other.
enum class Target : std::uint8_t { group, destination, receiver, station };

/// A NIC with no bus and no wire. It delivers as many packets as it is asked for, in a random order
/// of flows, and frees what it has sent only when its ring is full, as hardware does.
class IdealPort : public Port {
public:
    struct Load {
        std::uint32_t flows = 0;       ///< 0 for none.
        std::size_t frame_bytes = 64;  ///< With the FCS.
        std::uint16_t vlan = 0;
        Target target = Target::group;
        std::optional<TunnelLink> tunnel;  ///< As the far end has it. Not on a VLAN.
    };

    IdealPort(std::string name, const BufferPool& pool, Load load);
    ~IdealPort() override;

    std::size_t receive(QueueId queue, std::span<rte_mbuf*> buffers) override;
    std::size_t send(QueueId queue, std::span<rte_mbuf*> buffers) override;
    DeviceCounters read_counters() override { return {}; }

    std::uint64_t sent() const { return sent_; }

    /// Sees each frame that is sent, if it is set.
    std::function<void(const rte_mbuf*)> inspect;

private:
    static constexpr std::size_t freed_together = 32;

    void write_multicast(std::span<rte_mbuf*> buffers);
    void write_unicast(std::span<rte_mbuf*> buffers);
    void write_stations(std::span<rte_mbuf*> buffers);
    void put_in_tunnel(rte_mbuf* buffer) const;
    LinkState read_link() override { return {.up = true, .mtu = info_.mtu}; }

    const BufferPool& pool_;
    Load load_;
    std::array<std::uint8_t, 64> model_{};
    std::uint32_t model_sum_ = 0;
    std::uint64_t random_ = 1;
    std::array<rte_mbuf*, 256> ring_{};
    std::uint64_t sent_ = 0;
    std::uint64_t freed_ = 0;
};

}  // namespace ramify::bench
