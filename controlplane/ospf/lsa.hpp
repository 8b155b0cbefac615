#pragma once

#include <memory>
#include <variant>

#include "common/ospf_config.hpp"
#include "controlplane/core/counter.hpp"
#include "controlplane/core/octets.hpp"

/// Link state advertisements: RFC 2328 appendix A.4, and RFC 1584 appendix A. Metrics for a type
/// of service other than 0 are skipped.
namespace ramify::control::ospf {

inline constexpr std::uint32_t ls_infinity = 0xff'ffff;

namespace option {
inline constexpr std::uint8_t external = 0x02;
inline constexpr std::uint8_t multicast = 0x04;
inline constexpr std::uint8_t opaque = 0x40;  ///< In database descriptions only.
}  // namespace option

enum class LsaType : std::uint8_t {
    router = 1,
    network = 2,
    summary = 3,
    asbr_summary = 4,
    external = 5,
    group = 6,
    opaque_link = 9,
    opaque_area = 10,
    opaque_as = 11,
};

struct LsaKey {
    LsaType type{};
    Address id;
    RouterId advertiser;

    auto operator<=>(const LsaKey&) const = default;
};

struct LsaHeader {
    LsaKey key;
    std::uint16_t age = 0;  ///< In seconds. The database counts its own, and leaves 0 here.
    std::uint8_t options = 0;
    std::int32_t sequence = 0;
    std::uint16_t checksum = 0;
    std::uint16_t length = 0;

    bool operator==(const LsaHeader&) const = default;
};

struct RouterLink {
    enum class Type : std::uint8_t { point_to_point = 1, transit, stub, virtual_link };

    Type type{};
    Address id;
    Address data;
    std::uint16_t metric = 0;

    bool operator==(const RouterLink&) const = default;
};

struct RouterLsa {
    bool is_area_border = false;
    bool is_as_boundary = false;
    bool ends_virtual_link = false;
    bool is_wildcard = false;
    std::vector<RouterLink> links;

    bool operator==(const RouterLsa&) const = default;
};

struct NetworkLsa {
    Prefix network;
    std::vector<RouterId> routers;

    bool operator==(const NetworkLsa&) const = default;
};

/// Of both types. That of an AS boundary router has the router's id as a /32.
struct SummaryLsa {
    Prefix destination;
    std::uint32_t metric = 0;

    bool operator==(const SummaryLsa&) const = default;
};

struct ExternalLsa {
    Prefix destination;
    bool is_type_2 = false;
    std::uint32_t metric = 0;
    Address forwarding;
    std::uint32_t tag = 0;

    bool operator==(const ExternalLsa&) const = default;
};

/// A router by its id, or a transit network by the address of its designated router.
struct Vertex {
    enum class Type : std::uint8_t { router = 1, network };

    Type type{};
    Address id;

    auto operator<=>(const Vertex&) const = default;
};

struct GroupLsa {
    std::vector<Vertex> vertices;

    bool operator==(const GroupLsa&) const = default;
};

/// RFC 5250. Of these the router reads only grace-LSAs.
struct OpaqueLsa {
    Octets data;

    bool operator==(const OpaqueLsa&) const = default;
};

/// One instance. It never changes, so threads and lists can share it.
struct Lsa {
    using Body = std::variant<RouterLsa, NetworkLsa, SummaryLsa, ExternalLsa, GroupLsa, OpaqueLsa>;

    LsaHeader header;
    Body body;
    Octets octets;  ///< All of it, as it is flooded but for its age.

    /// Checks the lengths and the checksum of exactly one.
    static Parsed<Lsa> parse(Bytes octets);
    /// Fills in the length and the checksum.
    static Lsa make(LsaHeader header, Body body);

    bool is_multicast() const { return (header.options & option::multicast) != 0; }
};

using LsaPtr = std::shared_ptr<const Lsa>;

}  // namespace ramify::control::ospf
