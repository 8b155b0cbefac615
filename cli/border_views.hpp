#pragma once

#include <ramify/control/v1/control.pb.h>

#include "cli/views.hpp"

/// How a border router's tables are printed.
namespace ramify::control::v1 {

Row row_of(const BorderDomain& item);
Row row_of(const BorderCrossing& item);
Row row_of(const BorderRoute& item);

}  // namespace ramify::control::v1
