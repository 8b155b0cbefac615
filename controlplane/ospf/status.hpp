#pragma once

#include "common/control_config.hpp"
#include "controlplane/ospf/lsa.hpp"

/// What a router knows of OSPF, for MOSPF, for people and for the simulator.
namespace ramify::control::ospf {

/// RFC 2328 section 9.1. A passive interface has no neighbours and no election.
enum class InterfaceState : std::uint8_t {
    down,
    passive,
    waiting,
    point_to_point,
    dr_other,
    backup,
    dr,
};
inline constexpr std::array<std::string_view, 7> interface_state_names{
    "down", "passive", "waiting", "point-to-point", "dr-other", "backup", "dr"};

/// Section 10.1.
enum class NeighborState : std::uint8_t { down, init, two_way, ex_start, exchange, loading, full };
inline constexpr std::array<std::string_view, 7> neighbor_state_names{
    "down", "init", "two-way", "ex-start", "exchange", "loading", "full"};

/// What the router is on one link.
struct Role {
    AreaId area;
    InterfaceState state{};
    /// The designated router's address, if the link is a transit network (section 12.4.1.2).
    std::optional<Address> transit;

    bool operator==(const Role&) const = default;
};

struct InterfaceStatus {
    std::string name;
    AreaId area;
    InterfaceState state{};
    OspfNetwork network{};
    Address address;
    std::uint16_t cost = 0;
    std::uint8_t priority = 0;
    std::optional<Address> dr;
    std::optional<Address> backup;
    std::chrono::seconds hello_interval{};
    std::chrono::seconds dead_interval{};
    bool authenticated = false;
    std::size_t neighbors = 0;
    std::size_t adjacencies = 0;  ///< Neighbours that are full.
};

struct NeighborStatus {
    std::string interface;
    RouterId id;
    Address address;
    NeighborState state{};
    std::uint8_t priority = 0;
    bool is_dr = false;
    bool is_backup = false;
    bool is_multicast = false;
    Duration uptime{};  ///< In this state.
    Duration expires{};
    std::size_t unacknowledged = 0;
    std::size_t requested = 0;
    std::optional<Duration> grace;  ///< What is left of it, while the neighbour is helped.
};

enum class RestartState : std::uint8_t { none, restarting, completed, aborted };

/// Graceful restart (RFC 3623).
struct RestartStatus {
    RestartState state{};
    Duration expires{};
    std::string detail;       ///< What it waits for, or why it was aborted.
    std::size_t helping = 0;  ///< Neighbours.
};

struct LsaPlace {
    std::optional<AreaId> area;  ///< None for an external one.
    LsaKey key;
};

struct LsaStatus {
    std::optional<AreaId> area;
    LsaPtr lsa;
    std::chrono::seconds age{};
};

}  // namespace ramify::control::ospf
