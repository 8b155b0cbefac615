#pragma once

#include <array>
#include <chrono>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "common/address.hpp"

/// What a configuration file says of a bridge's protocols; docs/bridge.md explains it.
namespace ramify {

/// A group as a bridge knows it: by its IPv4 address, or by an Ethernet address.
struct GroupAddress {
    std::variant<Group, MacAddress> value;

    /// "239.1.1.1" or "03:00:00:00:00:07". Refuses those that no bridge steers.
    static Result<GroupAddress> parse(std::string_view text);
    /// False for 224.0.0.0/24, the broadcast address, and the addresses of the bridges themselves.
    bool is_steerable() const;
    std::string to_string() const;
    auto operator<=>(const GroupAddress&) const = default;
};

/// Where the membership reports of Deering and Cheriton go between bridges.
inline constexpr MacAddress all_bridges{{0x03, 0x52, 0x4d, 0x46, 0x00, 0x01}};

struct StpTimes {
    std::chrono::microseconds max_age = std::chrono::seconds(20);
    std::chrono::microseconds hello_time = std::chrono::seconds(2);
    std::chrono::microseconds forward_delay = std::chrono::seconds(15);

    bool operator==(const StpTimes&) const = default;
};

struct StpSettings {
    bool enabled = true;
    std::uint16_t priority = 32'768;
    StpTimes times;  ///< In force while the bridge is the root.

    bool operator==(const StpSettings&) const = default;
};

struct SnoopingSettings {
    bool enabled = true;
    bool querier = false;
    Address querier_address;  ///< The source of its queries, which may be 0.0.0.0.
    std::uint8_t version = 3;
    std::uint8_t robustness = 2;
    std::chrono::microseconds query_interval = std::chrono::seconds(125);
    std::chrono::microseconds query_response_interval = std::chrono::seconds(10);
    std::chrono::microseconds last_member_interval = std::chrono::seconds(1);
    std::chrono::microseconds router_timeout = std::chrono::seconds(255);

    bool operator==(const SnoopingSettings&) const = default;
};

/// Section 3 of Deering and Cheriton (1990).
struct ReportSettings {
    bool enabled = false;
    std::chrono::microseconds expiry = std::chrono::seconds(600);  ///< T_expire.

    bool operator==(const ReportSettings&) const = default;
};

struct BridgeSettings {
    StpSettings stp;
    SnoopingSettings snooping;
    ReportSettings reports;
    std::uint32_t max_groups = 4096;  ///< That are learned.

    bool operator==(const BridgeSettings&) const = default;
};

enum class RouterPort : std::uint8_t { automatic, always, never };
inline constexpr std::array<std::string_view, 3> router_port_names{"auto", "always", "never"};

struct BridgePortSettings {
    std::uint16_t cost = 19;
    std::uint8_t priority = 128;
    bool edge = false;
    RouterPort router = RouterPort::automatic;
    bool fast_leave = false;
    std::vector<GroupAddress> members;

    bool operator==(const BridgePortSettings&) const = default;
};

}  // namespace ramify
