#pragma once

#include "dataplane/api/event_hub.hpp"
#include "dataplane/engine.hpp"

namespace ramify {

/// Frames a subscriber's packet and queues it for a worker. A missing neighbour is announced.
Result<> send_packet(Engine& engine, EventHub& hub, const v1::SendPacket& request);

}  // namespace ramify
