#pragma once

#include <thread>

#include "dataplane/pipeline/pipeline.hpp"

namespace ramify {

/// A thread that runs a pipeline for as long as this object lives.
class Worker {
public:
    /// Returns once the thread is polling.
    Worker(const WorkerContext& context, Rcu& rcu, Exchange& exchange, QueueLocks& locks);
    Worker(const Worker&) = delete;
    Worker& operator=(const Worker&) = delete;
    ~Worker();

private:
    Doorbell& doorbell_;
    std::jthread thread_;
};

}  // namespace ramify
