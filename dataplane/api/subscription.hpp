#pragma once

#include <ramify/v1/dataplane.grpc.pb.h>

#include "dataplane/api/event_hub.hpp"
#include "dataplane/engine.hpp"

namespace ramify {

using SubscribeStream = grpc::ServerReaderWriter<v1::Event, v1::SubscribeRequest>;

/// Serves one Subscribe call until the client or the server ends it.
Result<> serve_subscription(Engine& engine, EventHub& hub, grpc::ServerContext& call,
                            SubscribeStream& stream, bool passive_only);

}  // namespace ramify
