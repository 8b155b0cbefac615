#pragma once

#include <array>
#include <atomic>
#include <bit>
#include <memory>
#include <span>
#include <vector>

#include "common/entries.hpp"
#include "dataplane/tables/ids.hpp"

/// MFT entries as workers read them.
namespace ramify {

/// An MftKey as it lies in a packet's headers. No entry has a port 0.
struct WireKey {
    std::uint64_t addresses;
    std::uint32_t ports;

    static WireKey of(const MftKey& key) {
        return {std::byteswap(std::uint64_t{key.root.address.bits()} << 32U |
                              key.destination.address.bits()),
                std::byteswap(std::uint32_t{key.root.port} << 16U | key.destination.port)};
    }
};

/// One receiver, in network byte order.
struct Leg {
    std::uint32_t address;
    std::uint16_t port;
    mutable std::atomic<NeighborId> next_hop;

    Endpoint endpoint() const { return {Address(std::byteswap(address)), std::byteswap(port)}; }
};

/// Lets one worker alone deliver each of a gateway's packets, unless its twin comes more than 1024
/// sequence numbers later.
class DuplicateFilter {
public:
    bool is_new(std::uint32_t stream, std::uint32_t sequence) {
        // The place implies the low bits. Setting them keeps every tag from 0, an unused place.
        const std::uint64_t tag = std::uint64_t{stream} << 32U | sequence | (places - 1);
        return tags_[sequence % places].exchange(tag, std::memory_order_relaxed) != tag;
    }

private:
    static constexpr std::uint32_t places = 1024;

    std::array<std::atomic<std::uint64_t>, places> tags_{};
};

/// What few entries have.
struct MftExtras {
    struct Gateway {
        Endpoint group;
        std::vector<InterfaceId> outputs;
        std::shared_ptr<DuplicateFilter> delivered;
    };

    std::vector<std::optional<Address>> sources;  ///< One for each leg.
    std::optional<Gateway> gateway;
};

/// The head of an entry. Its legs follow it, so that one cache line holds four receivers, and then
/// a pointer to any extras. A put replaces the row whole.
///
/// Next hops are kept in the row. A change of routes only raises a version, and the first worker
/// that then needs the row resolves it again. So no change walks the table.
struct MftRow {
    static constexpr InterfaceId any_input{0xffff};
    static constexpr std::uint64_t never = 1;
    static constexpr std::uint64_t being_resolved = 0;

    std::uint64_t addresses;
    std::uint32_t ports;
    MftId id;
    /// The version of the paths that its next hops are from.
    mutable std::atomic<std::uint64_t> resolved = never;
    InterfaceId input;
    std::uint16_t leg_count;
    mutable std::atomic<NeighborId> next_hop;  ///< Of the packet itself.
    bool has_extras;

    static std::size_t bytes_for(std::size_t legs, bool has_extras) {
        return sizeof(MftRow) + (legs * sizeof(Leg)) + (has_extras ? sizeof(MftExtras*) : 0);
    }

    bool has(WireKey key) const { return addresses == key.addresses && ports == key.ports; }
    bool accepts(InterfaceId from) const { return input == from || input == any_input; }

    MftKey key() const {
        const std::uint64_t both = std::byteswap(addresses);
        const std::uint32_t numbers = std::byteswap(ports);
        return {{Address(both >> 32U), static_cast<std::uint16_t>(numbers >> 16U)},
                {Address(both & 0xffff'ffffU), static_cast<std::uint16_t>(numbers)}};
    }

    std::span<const Leg> legs() const {
        return {reinterpret_cast<const Leg*>(this + 1), leg_count};
    }

    const MftExtras* extras() const {
        return has_extras ? *reinterpret_cast<const MftExtras* const*>(legs().data() + leg_count)
                          : nullptr;
    }
};

static_assert(sizeof(MftRow) + (4 * sizeof(Leg)) == 64);

}  // namespace ramify
