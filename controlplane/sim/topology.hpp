#pragma once

#include <string>
#include <vector>

#include "common/control_config.hpp"

namespace ramify::sim {

using RouterIndex = std::size_t;
using LinkIndex = std::size_t;

inline constexpr std::size_t most_routers = 10'000;
/// A link is a /24 of 10.0.0.0/8.
inline constexpr std::size_t most_links = 65'536;
/// On one link. Hosts have the addresses above theirs.
inline constexpr std::size_t most_ends = 128;
inline constexpr std::size_t most_hosts = 254 - most_ends;
/// Every router learns a route to every link, so this product decides a trial's memory.
inline constexpr std::size_t most_routes = 5'000'000;
inline constexpr std::uint8_t v3_infinity = 32;
inline constexpr std::uint8_t rfc1075_infinity = 16;
inline constexpr std::uint8_t highest_metric = v3_infinity - 1;

/// A router's interface on a link.
struct End {
    RouterIndex router = 0;
    std::uint8_t metric = 1;  ///< In OSPF and unicast routing, the cost of sending from here.
};

struct Link {
    std::string name;
    std::vector<End> ends;  ///< In the order of their addresses.
    bool is_lan = false;    ///< Hosts may be on it.
    Duration latency = std::chrono::milliseconds(1);
    DvmrpVersion version = DvmrpVersion::v3;
    AreaId area;
    bool is_passive = false;  ///< A LAN on which OSPF looks for no neighbours.
};

/// The routers and the links as they are built, whether or not they work.
struct Topology {
    std::vector<std::string> routers;  ///< Their names, all different.
    std::vector<Link> links;           ///< In the order of their subnets.

    RouterIndex add_router(std::string name);
    /// A point-to-point link.
    LinkIndex connect(RouterIndex one, RouterIndex other, std::uint8_t metric = 1);
    LinkIndex add_lan(std::string name, const std::vector<RouterIndex>& members);
    /// Gives each router a LAN of its own.
    void add_stubs();

    Result<> check_size() const;
    Result<RouterIndex> find_router(std::string_view name) const;
    /// The LAN that `add_stubs` gave it.
    LinkIndex stub_of(RouterIndex router) const { return links.size() - routers.size() + router; }
};

Prefix subnet_of(LinkIndex link);
/// Of a link's end, or from `most_ends` on, of a host.
Address address_on(LinkIndex link, std::size_t place);
/// The inverses of `address_on`.
LinkIndex link_of(Address address);
std::size_t place_of(Address address);
/// A station's Ethernet address holds its IP address, so nobody needs ARP.
MacAddress mac_of(Address address);

}  // namespace ramify::sim
