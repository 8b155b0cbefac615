#pragma once

#include <array>
#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "common/address.hpp"

/// What a configuration file says of OSPF and MOSPF; docs/ospf.md and docs/mospf.md explain it.
namespace ramify {

/// A 32-bit name that is written like an address.
template <class Tag>
struct DottedId {
    std::uint32_t bits = 0;

    std::string to_string() const { return Address(bits).to_string(); }
    auto operator<=>(const DottedId&) const = default;
};

using RouterId = DottedId<struct RouterIdTag>;
using AreaId = DottedId<struct AreaIdTag>;

inline constexpr AreaId backbone{};

enum class OspfNetwork : std::uint8_t { broadcast, point_to_point };
inline constexpr std::array<std::string_view, 2> ospf_network_names{"broadcast", "point-to-point"};

/// RFC 2328 appendix D.3, and RFC 5709.
enum class OspfAlgorithm : std::uint8_t { md5, hmac_sha1, hmac_sha256, hmac_sha384, hmac_sha512 };
inline constexpr std::array<std::string_view, 5> ospf_algorithm_names{
    "md5", "hmac-sha1", "hmac-sha256", "hmac-sha384", "hmac-sha512"};

struct OspfKey {
    std::uint8_t id = 0;
    OspfAlgorithm algorithm{};
    std::string secret;

    bool operator==(const OspfKey&) const = default;
};

struct OspfInterfaceSettings {
    AreaId area;
    std::optional<OspfNetwork>
        network;  ///< None for broadcast, unless it is a tunnel or has no subnet.
    std::uint16_t cost = 10;
    std::uint8_t priority = 1;
    bool passive = false;
    bool ignore_mtu = false;
    std::chrono::seconds hello_interval{10};
    std::chrono::seconds dead_interval{40};
    std::chrono::microseconds retransmit_interval = std::chrono::seconds(5);
    std::string key_file;
    std::vector<OspfKey> keys;  ///< From `key_file`, once it has been read. The first signs.

    bool operator==(const OspfInterfaceSettings&) const = default;
};

struct OspfRange {
    Prefix prefix;
    bool advertise = true;

    bool operator==(const OspfRange&) const = default;
};

struct OspfAreaSettings {
    AreaId id;
    bool stub = false;
    std::uint32_t default_cost = 1;
    std::vector<OspfRange> ranges;

    bool operator==(const OspfAreaSettings&) const = default;
};

/// A destination outside the domain that this router advertises.
struct OspfExternal {
    Prefix prefix;
    std::uint32_t metric = 20;
    bool is_type_2 = true;
    std::uint32_t tag = 0;
    bool unicast = true;    ///< If not, its metric is LSInfinity (RFC 1584 section 14.9).
    bool multicast = true;  ///< Its sources' packets enter the domain here.

    bool operator==(const OspfExternal&) const = default;
};

struct OspfSettings {
    std::optional<RouterId> router_id;
    std::vector<OspfAreaSettings> areas;  ///< Only those that differ from the default.
    std::vector<OspfExternal> externals;
    std::chrono::microseconds spf_delay = std::chrono::milliseconds(50);
    std::chrono::microseconds min_ls_interval = std::chrono::seconds(5);
    std::chrono::microseconds min_ls_arrival = std::chrono::seconds(1);
    std::uint32_t max_lsas = 1'048'576;
    std::uint32_t route_metric = 110;  ///< Of its routes in Linux.

    bool graceful_restart = true;
    std::chrono::seconds grace_period{120};  ///< That it asks its neighbours for.
    bool announce_shutdown = true;           ///< If not, SIGTERM begins a graceful restart.
    bool restart_helper = true;

    bool wildcard_receiver = false;
    std::uint32_t group_lsa_rate = 1000;  ///< A second.
    std::uint32_t max_trees = 4096;

    bool operator==(const OspfSettings&) const = default;
};

}  // namespace ramify
