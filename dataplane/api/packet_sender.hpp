#pragma once

#include <ramify/v1/events.pb.h>

#include "dataplane/engine.hpp"

namespace ramify {

/// Checks a subscriber's packet and queues it for a worker. It does not wait for the writer.
Result<> send_packet(const InterfaceDirectory& interfaces, Exchange& exchange,
                     const v1::SendPacket& request);

inline Result<> send_packet(Engine& engine, const v1::SendPacket& request) {
    return send_packet(engine.directory(), engine.exchange(), request);
}

}  // namespace ramify
