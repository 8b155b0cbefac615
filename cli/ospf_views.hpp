#pragma once

#include "cli/control_views.hpp"

/// How OSPF's items look.
namespace ramify::control::v1 {

Row row_of(const OspfInterface& item);
Row row_of(const OspfNeighbor& item);
Row row_of(const OspfRestart& item);
Row row_of(const OspfLsa& item);
Row row_of(const OspfRoute& item);

std::string line_of(const OspfStatus& item);

}  // namespace ramify::control::v1
