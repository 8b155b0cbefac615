#pragma once

#include "common/controller_config.hpp"
#include "controlplane/core/members.hpp"

/// Centralized multicast (Keshav and Paul). This file has what a gateway hears from its routers.
namespace ramify::control::central {

/// A place in the settings' routers.
using RouterIndex = std::uint32_t;

/// The owner of all that a gateway writes.
inline constexpr std::string_view gateway_owner = "gateway";

struct LinkReport {
    Interface entry;
    ProtocolKind protocol = ProtocolKind::central;
    bool up = true;
    CentralInterfaceSettings settings;
};

struct MemberReport {
    std::string interface;
    Group group;
    SourceFilter filter;  ///< Empty if the membership has ended.
    std::vector<Address> reporters;
};

/// The entries of `gateway_owner` that a data plane has.
struct Holdings {
    std::vector<Mroute> routes;
    std::vector<Interface> tunnels;
    /// Others' interfaces. They stand in for the report of a control plane that is away.
    std::vector<LinkReport> links;
};

/// The router and network LSAs of all of one router's areas, without those that have aged out.
struct OspfDatabase {
    struct Link {
        bool is_transit = false;  ///< Else it is point-to-point. Stub links are left out.
        Address id;               ///< The network's id, or the neighbour's.
        Address address;          ///< The link data.
        std::uint16_t cost = 0;

        bool operator==(const Link&) const = default;
    };

    std::map<Address, std::vector<Link>> routers;      ///< By router id.
    std::map<Address, std::vector<Address>> networks;  ///< The ids of the routers on each.

    bool operator==(const OspfDatabase&) const = default;
};

}  // namespace ramify::control::central
