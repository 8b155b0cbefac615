#pragma once

#include <chrono>
#include <memory>

#include <grpcpp/channel.h>

#include "controlplane/core/scheduler.hpp"

namespace ramify::controller {

/// How far the scheduler is behind real time, as after a pause of the process.
inline Duration lag_of(const control::Scheduler& scheduler) {
    return std::chrono::duration_cast<Duration>(std::chrono::steady_clock::now() - scheduler.now());
}

/// When to try again. It counts from real time, so that no tries are made up for.
inline Duration redial_delay(const control::Scheduler& scheduler) {
    return std::chrono::milliseconds(100) + lag_of(scheduler);
}

/// A new channel to a Unix socket, if something listens there. It does not block.
Result<std::shared_ptr<grpc::Channel>> dial(const std::string& path);

}  // namespace ramify::controller
