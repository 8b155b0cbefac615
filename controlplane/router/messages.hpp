#pragma once

#include <ramify/control/v1/control.pb.h>

#include "controlplane/dvmrp/status.hpp"
#include "controlplane/igmp/status.hpp"
#include "controlplane/mtrace/tracer.hpp"
#include "controlplane/reunite/status.hpp"

/// Between the protocols' own types and the service's messages.
namespace ramify::control {

/// To the millisecond.
double seconds(Duration time);
std::uint64_t whole_seconds(Duration time);
/// Empty for none.
std::string text_of(std::optional<Address> address);
/// Empty for 0.0.0.0.
std::string text_if_known(Address address);

v1::IgmpInterface message_of(const igmp::InterfaceStatus& status);
v1::GroupStatus message_of(const igmp::GroupStatus& status);
v1::DvmrpInterface message_of(const dvmrp::InterfaceStatus& status);
v1::DvmrpNeighbor message_of(const dvmrp::NeighborStatus& status);
v1::DvmrpRoute message_of(const dvmrp::RouteStatus& status);
v1::DvmrpPrune message_of(const dvmrp::PruneStatus& status);
v1::ReuniteGroup message_of(const reunite::GroupStatus& status);
v1::ReuniteMapping message_of(const reunite::MappingStatus& status);
v1::TraceResponse message_of(const mtrace::Trace& trace);

Result<Channel> channel_of(const v1::GroupRequest& request);
Result<mtrace::Query> query_of(const v1::TraceRequest& request);

}  // namespace ramify::control
