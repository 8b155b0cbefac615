#pragma once

#include "controlplane/central/forest.hpp"
#include "controlplane/central/status.hpp"

namespace ramify::control::central {

/// Describes a gateway's state.
struct Views {
    /// Without what only the gateway knows of its routers.
    TopologyStatus topology() const;
    Result<std::vector<TreeStatus>> trees(Group group, std::optional<Address> source) const;
    std::vector<GroupStatus> groups(Group first, std::size_t most) const;
    std::vector<ReservationStatus> reservations() const;
    DomainsStatus domains() const;

    const Context& context;
    const Topology& map;
    const Registry& registry;
    const Uplink& uplink;
    Census& census;
    Forest& forest;
};

}  // namespace ramify::control::central
