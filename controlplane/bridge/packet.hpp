#pragma once

#include <variant>

#include "common/control_config.hpp"
#include "controlplane/core/counter.hpp"
#include "controlplane/core/octets.hpp"

/// The frames of a bridge's own protocols: the BPDUs of 802.1D (1998) clause 9, and the membership
/// reports of docs/bridge.md.
namespace ramify::control::bridge {

/// The first of IEEE 802's two local experimental EtherTypes.
inline constexpr std::uint16_t report_type = 0x88b5;

/// An untagged Ethernet frame.
struct Frame {
    MacAddress destination;
    MacAddress source;
    std::uint16_t type = 0;  ///< Or a length.
    Bytes payload;

    static Parsed<Frame> parse(Bytes octets);
    /// Padded to the shortest length that Ethernet allows.
    Octets encode() const;
};

/// The lower is the better, here and in what follows.
struct BridgeId {
    std::uint16_t priority = 0;
    MacAddress mac;

    /// "8000.020000000001".
    std::string to_string() const;
    auto operator<=>(const BridgeId&) const = default;
};

/// Four bits of priority, and twelve of number.
enum class PortId : std::uint16_t {};

/// What a port offers its segment: a way to a root.
struct Offer {
    BridgeId root;
    std::uint32_t cost = 0;
    BridgeId bridge;
    PortId port{};

    auto operator<=>(const Offer&) const = default;
};

struct ConfigBpdu {
    Offer offer;
    Duration message_age{};
    StpTimes times;
    bool topology_change = false;
    bool acknowledgment = false;

    bool operator==(const ConfigBpdu&) const = default;
};

/// A topology change notification.
struct ChangeBpdu {
    bool operator==(const ChangeBpdu&) const = default;
};

/// One of RSTP or MSTP. Its sender falls back to the other two when it hears one of them.
struct RapidBpdu {
    bool operator==(const RapidBpdu&) const = default;
};

using Bpdu = std::variant<ConfigBpdu, ChangeBpdu, RapidBpdu>;

Parsed<Bpdu> parse_bpdu(const Frame& frame);
/// Times are rounded up to 1/256 s.
Octets encode(const ConfigBpdu& bpdu, MacAddress source);
Octets encode(ChangeBpdu bpdu, MacAddress source);

/// The group that a report frame tells of. That is `all_bridges` if a bridge tells of itself.
Parsed<MacAddress> parse_report(const Frame& frame);
/// A host sends it to the group itself, and a bridge to `all_bridges`.
Octets encode_report(MacAddress group, MacAddress destination);

}  // namespace ramify::control::bridge
