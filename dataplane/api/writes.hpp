#pragma once

#include <ramify/v1/dataplane.pb.h>

#include "dataplane/api/event_hub.hpp"
#include "dataplane/engine.hpp"

namespace ramify {

/// An update that cannot be decoded becomes a change with a fault.
Result<Batch> decode(const v1::WriteRequest& request);
void encode(const BatchOutcome& outcome, v1::WriteResponse& response);

/// Serves one WriteRequest.
inline Result<> write_batch(Engine& engine, EventHub& hub, const v1::WriteRequest& request,
                            v1::WriteResponse& response) {
    const Batch batch = TRY(decode(request));
    const BatchOutcome outcome = TRY(engine.write(batch));
    hub.publish(outcome.changed);
    encode(outcome, response);
    return {};
}

}  // namespace ramify
