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

    /// Returns once it polls and sends to these ports, and no others. It changes between two polls.
    void take_ports(std::span<Port* const> ports);

private:
    void run(const WorkerContext& context, Pipeline& pipeline, Rcu::Reader& reader,
             Exchange& exchange, const std::stop_token& stop);

    /// All that it looks at between polls: it is to stop, or else to take `ports_`.
    alignas(64) std::atomic<bool> is_called_ = false;
    std::span<Port* const> ports_;
    QueueLocks& locks_;
    Doorbell& doorbell_;
    std::jthread thread_;
};

}  // namespace ramify
