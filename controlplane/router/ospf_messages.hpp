#pragma once

#include <ramify/control/v1/control.pb.h>

#include "controlplane/mospf/status.hpp"
#include "controlplane/ospf/status.hpp"
#include "controlplane/ospf/view.hpp"

/// From the types of OSPF and MOSPF to the service's messages.
namespace ramify::control {

v1::OspfLsaType value_of(ospf::LsaType type);
v1::OspfPathType value_of(ospf::PathType type);
/// None for an external route.
std::optional<AreaId> area_of(const ospf::Route& route);

v1::OspfInterface message_of(const ospf::InterfaceStatus& status);
v1::OspfNeighbor message_of(const ospf::NeighborStatus& status, AreaId area);
v1::OspfRestart message_of(const ospf::RestartStatus& status, const std::string& domain);
v1::OspfLsa message_of(const ospf::LsaStatus& status);
v1::OspfRoute message_of(Prefix prefix, const ospf::Route& route);
v1::GetTreeResponse message_of(Flow flow, const mospf::TreeStatus& status);

}  // namespace ramify::control
