#pragma once

#include <ramify/controller/v1/controller.pb.h>

#include "controlplane/central/status.hpp"

/// Between the machines' requests and views and the messages of the Controller service.
namespace ramify::controller {

namespace central = control::central;

Result<central::Request> request_of(const v1::CreateGroupRequest& message);
Result<central::Request> request_of(const v1::DeleteGroupRequest& message);
Result<central::Request> request_of(const v1::JoinRequest& message);
Result<central::Request> request_of(const v1::LeaveRequest& message);
Result<central::Request> request_of(const v1::ReserveRequest& message);
Result<central::Request> request_of(const v1::ReleaseRequest& message);

v1::Grant message_of(const central::Reply& reply);
v1::GroupStatus message_of(const central::GroupStatus& status);
v1::Reservation message_of(const central::ReservationStatus& status);
v1::Tree message_of(const central::TreeStatus& status);
v1::Router message_of(const central::TopologyStatus::Router& status);
v1::Network message_of(const central::TopologyStatus::Network& status);
v1::DomainStatus message_of(const central::DomainsStatus::Entry& status);
v1::TunnelStatus message_of(const central::DomainsStatus::Tunnel& status);
v1::RootStatus message_of(const central::DomainsStatus::Root& status);

void add_usage(const central::Usage& usage, v1::GetStatusResponse& status);

}  // namespace ramify::controller
