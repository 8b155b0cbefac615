#pragma once

#include "common/log.hpp"

namespace ramify {

/// From now on gRPC's own messages go to the log, a few a minute. It has one for each TLS
/// handshake that fails, and those get the highest `tls_level` that was given.
void route_grpc_log(log::Level tls_level);

}  // namespace ramify
