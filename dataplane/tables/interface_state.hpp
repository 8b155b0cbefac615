#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <optional>
#include <vector>

#include <boost/container/static_vector.hpp>

#include "common/entries.hpp"
#include "common/wire.hpp"
#include "dataplane/tables/ids.hpp"
#include "dataplane/tables/rate_limiter.hpp"
#include "dataplane/tables/short_name.hpp"
#include "drivers/port.hpp"

namespace ramify {

/// The port of every tunnel.
inline constexpr PortId no_port{limits::ports};
/// That of every bridge. Each has a Port object of its own, for its Ethernet address.
inline constexpr PortId bridge_port_id{limits::ports + 1};

/// Where an interface is, which is fixed for its life.
struct Attachment {
    InterfaceId id{};
    PortId port_id{};
    std::uint16_t vlan = 0;    ///< 0 for untagged.
    std::uint32_t serial = 0;  ///< Tells it from earlier holders of the id.
    Port* port = nullptr;

    bool is_tunnel() const { return port_id == no_port; }
    bool is_bridge() const { return port_id == bridge_port_id; }
    /// What tells it from the others on its port.
    std::uint16_t slot() const { return port_id >= no_port ? std::to_underlying(id) : vlan; }
};

using LinkHeader =
    boost::container::static_vector<std::uint8_t, ethernet::header_size + ethernet::tag_size>;

/// An interface as workers read it. A change replaces it whole.
struct InterfaceState : Attachment {
    InterfaceState(const Attachment& attachment, const Interface& entry, bool twinned,
                   std::shared_ptr<Port> owned);

    /// The MTU that is in force on a port in the state `link`.
    std::uint16_t mtu_on(LinkState link) const { return std::min(mtu, link.mtu); }

    std::uint16_t link_header_size() const {
        return ethernet::header_size + (vlan != 0 ? ethernet::tag_size : 0);
    }
    LinkHeader link_header_to(MacAddress destination, std::uint16_t type) const;

    /// Whether `destination` means all hosts of the link, or of one of its subnets.
    bool is_broadcast(Address destination) const {
        return destination.is_broadcast() || std::ranges::count(broadcasts, destination) != 0;
    }

    /// Why `group` may not cross, if it may not.
    std::optional<DropReason> bars(Group group) const {
        for (const Rule& rule : rules) {
            if (rule.groups.contains(group.address())) {
                return rule.verdict;
            }
        }
        return std::nullopt;
    }

    /// Charges a packet to the rate limit, if there is room.
    bool admit(Instant now, std::size_t bytes) const {
        constexpr std::chrono::milliseconds burst{50};
        const auto cost = static_cast<Ticks::rep>(static_cast<double>(bytes) * ticks_per_byte);
        return ticks_per_byte == 0 || limiter.admit(now, Ticks(cost), burst);
    }

    struct Rule {
        Prefix groups;
        std::optional<DropReason> verdict;
    };

    /// The first bytes of its frames: room for the destination, the source, and the VLAN tag.
    alignas(16) std::array<std::uint8_t, 16> link_header{};
    std::uint16_t mtu;
    std::uint8_t ttl_threshold;
    bool unrestricted;  ///< No rule, no rate limit and no tunnel.
    Address address;    ///< The one that it writes into IP options.
    ShortName name;
    std::vector<Rule> rules;  ///< The boundaries, then the group filter.
    double ticks_per_byte;    ///< 0 for no rate limit.
    bool has_twin;
    bool reunite;
    TunnelLink tunnel;  ///< If it is one.
    std::vector<Address> broadcasts;
    std::shared_ptr<Port> own_port;  ///< Keeps the `port` of a bridge.
    alignas(64) mutable RateLimiter limiter;
};

}  // namespace ramify
