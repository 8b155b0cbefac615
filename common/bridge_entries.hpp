#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <variant>

#include "common/address.hpp"

/// What bridges add to common/entries.hpp. proto/ramify/v1/tables.proto documents the fields.
namespace ramify {

/// Where BPDUs go: the first of the 16 addresses that IEEE 802.1D keeps on their own segment.
inline constexpr MacAddress bridge_group_address{{0x01, 0x80, 0xc2, 0, 0, 0}};

constexpr bool is_reserved_for_bridges(MacAddress mac) {
    mac.bytes.back() &= 0xf0U;
    return mac == bridge_group_address;
}

/// The group addresses that equal `address` wherever `mask` has a one. Broadcast is never among
/// them.
struct MacBlock {
    MacAddress address;
    MacAddress mask;

    /// "03:00:00:00:00:00/8", or with a mask in place of the length.
    static Result<MacBlock> parse(std::string_view text);
    bool contains(MacAddress mac) const;
    std::string to_string() const;
    auto operator<=>(const MacBlock&) const = default;
};

struct BridgeLink {
    std::optional<MacAddress> mac;  ///< None for one that the data plane makes up.
    bool stp = true;
    std::chrono::seconds ageing_time{300};
    std::uint32_t max_addresses = 16'384;
    std::optional<MacBlock> single_segment;

    auto operator<=>(const BridgeLink&) const = default;
};

enum class PortState : std::uint8_t { blocking, learning, forwarding };
inline constexpr std::array<std::string_view, 3> port_state_names{"blocking", "learning",
                                                                  "forwarding"};

struct BridgePortKey {
    std::string interface;

    auto operator<=>(const BridgePortKey&) const = default;
};

struct BridgePort {
    std::string interface;
    PortState state = PortState::blocking;
    std::uint32_t flushes = 0;  ///< A new value has the port's learned addresses forgotten.

    bool operator==(const BridgePort&) const = default;
};

/// Where the frames of a group with no member go.
enum class UnknownGroups : std::uint8_t { flood, routers, discard };
inline constexpr std::array<std::string_view, 3> unknown_groups_names{"flood", "routers",
                                                                      "discard"};

struct BridgeControlKey {
    std::string bridge;

    auto operator<=>(const BridgeControlKey&) const = default;
};

/// What a control plane asks of a bridge. The defaults hold for a bridge that has none.
struct BridgeControl {
    std::string bridge;
    bool snooping = false;
    bool group_reports = false;
    UnknownGroups unknown_groups = UnknownGroups::flood;
    bool flood_groups = false;
    std::chrono::seconds ageing_time{0};         ///< 0 for the bridge's own.
    std::chrono::milliseconds bpdu_patience{0};  ///< 0 for no end.

    bool operator==(const BridgeControl&) const = default;
};

/// An IPv4 group, an Ethernet group, or with neither, every IPv4 group: what a router wants.
struct BridgeGroup {
    std::variant<std::monostate, Group, MacAddress> address;

    /// "239.1.1.1", "03:00:00:00:00:01" or "*".
    static Result<BridgeGroup> parse(std::string_view text);
    bool is_all() const { return std::holds_alternative<std::monostate>(address); }
    std::string to_string() const;
    auto operator<=>(const BridgeGroup&) const = default;
};

struct BridgeMemberKey {
    std::string interface;
    BridgeGroup group;
    std::string protocol;  ///< Empty for one that was entered by hand.

    auto operator<=>(const BridgeMemberKey&) const = default;
};

struct BridgeMember {
    BridgeMemberKey key;

    bool operator==(const BridgeMember&) const = default;
};

struct BridgeAddressKey {
    std::string bridge;
    MacAddress mac;

    auto operator<=>(const BridgeAddressKey&) const = default;
};

struct BridgeAddress {
    BridgeAddressKey key;
    std::string interface;

    bool operator==(const BridgeAddress&) const = default;
};

/// The parts of `validate` for bridges.
Result<> check_bridging(const BridgeLink& bridge);
Result<> check_bridging(const BridgePort& port);
Result<> check_bridging(const BridgeControl& control);
Result<> check_bridging(const BridgeMember& member);
Result<> check_bridging(const BridgeAddress& address);

}  // namespace ramify
