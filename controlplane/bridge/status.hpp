#pragma once

#include "controlplane/bridge/bridge.hpp"
#include "controlplane/bridge/router.hpp"

/// Copies of the bridges' state, for showing.
namespace ramify::control::bridge {

struct BridgeStatus {
    std::string name;
    bool has_stp = false;
    BridgeId id;
    BridgeId root;
    std::string root_port;
    std::uint32_t root_cost = 0;
    StpTimes times;
    bool is_changing = false;
    bool snoops = false;
    std::optional<Address> querier;
    bool is_querier = false;
    bool takes_reports = false;
    Flooding flooding{};
    std::size_t groups = 0;
    std::size_t max_groups = 0;
};

struct PortStatus {
    std::string bridge;
    std::string name;
    PortId id{};
    StpState state{};
    Role role{};
    std::uint32_t cost = 0;
    bool is_edge = false;
    Offer designated;
    bool is_router = false;
    std::optional<Duration> router_expires;  ///< None if it is one by hand.
    bool is_leaf = false;
    Duration in_state{};
    Counters counters;
};

struct MemberStatus {
    std::string bridge;
    BridgeGroup group;
    std::string port;
    std::string learned_by;
    bool is_static = false;
    Duration uptime{};
    std::optional<Duration> expires;
};

std::vector<BridgeStatus> list_bridges(const Router& router);
std::vector<PortStatus> list_ports(const Router& router);
/// The members of up to `most` groups, from the one that follows the group of `after`, or with
/// null from the first.
std::vector<MemberStatus> list_members(const Router& router, const MemberStatus* after,
                                       std::size_t most);

}  // namespace ramify::control::bridge
