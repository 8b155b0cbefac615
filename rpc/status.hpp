#pragma once

#include <grpcpp/support/status.h>

#include "common/error.hpp"

/// Between a failure of a whole call and gRPC's status.
namespace ramify {

grpc::Status to_status(const Result<>& result);
/// PERMISSION_DENIED gives `outdated`, though `denied` is sent as that too.
Result<> from_status(const grpc::Status& status);

}  // namespace ramify
