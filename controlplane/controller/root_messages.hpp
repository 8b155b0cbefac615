#pragma once

#include <ramify/controller/v1/controller.pb.h>

#include "controlplane/central/messages.hpp"

/// Between the machines' messages and those of the Root service.
namespace ramify::controller {

namespace central = control::central;

v1::Border message_of(const central::Order::Peer& peer);
v1::ToRoot message_of(const central::ToRoot& told);
v1::ToGateway message_of(const central::ToGateway& told);
v1::ExchangeRequest message_of(const central::Exchange& exchange);

Result<central::ToRoot> value_of(const v1::ToRoot& message);
Result<central::ToGateway> value_of(const v1::ToGateway& message);
Result<central::Exchange> value_of(const v1::ExchangeRequest& message);

}  // namespace ramify::controller
