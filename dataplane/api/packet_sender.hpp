#pragma once

#include <ramify/v1/events.pb.h>

#include "dataplane/engine.hpp"

namespace ramify {

/// Checks a subscriber's packet and queues it for a worker. It does not wait for the writer.
Result<> send_packet(Engine& engine, const v1::SendPacket& request);

}  // namespace ramify
