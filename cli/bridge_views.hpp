#pragma once

#include "cli/control_views.hpp"

/// How the items of the bridges' protocols look.
namespace ramify::control::v1 {

Row row_of(const BridgeStatus& item);
Row row_of(const BridgePortStatus& item);
Row row_of(const BridgeMember& item);

}  // namespace ramify::control::v1
