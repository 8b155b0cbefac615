#pragma once

#include <ramify/v1/dataplane.pb.h>

#include "dataplane/api/event_hub.hpp"
#include "dataplane/engine.hpp"

namespace ramify {

/// Serves one WriteRequest.
Result<> write_batch(Engine& engine, EventHub& hub, const v1::WriteRequest& request,
                     v1::WriteResponse& response);

}  // namespace ramify
