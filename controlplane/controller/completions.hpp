#pragma once

#include <condition_variable>
#include <mutex>
#include <thread>

#include <grpcpp/completion_queue.h>

#include "controlplane/router/loop.hpp"

namespace ramify::controller {

/// Waits for all calls that the loop makes, on one thread, and hands their outcomes back to it.
class Completions {
public:
    using Handler = std::move_only_function<void(bool ok)>;
    /// Sees a success before the loop does. It is true if it has used the tag for another try.
    using Screen = std::move_only_function<bool(void* tag)>;

    explicit Completions(control::Loop& loop);
    Completions(const Completions&) = delete;
    Completions& operator=(const Completions&) = delete;
    /// All calls must have been cancelled, and the loop must still run.
    ~Completions();

    grpc::CompletionQueue* queue() { return &queue_; }
    /// For exactly one operation on the queue.
    void* tag(Handler handler, Screen screen = nullptr);

private:
    struct Pending;

    void drain();

    control::Loop& loop_;
    grpc::CompletionQueue queue_;
    std::mutex mutex_;
    std::condition_variable is_idle_;
    std::size_t pending_ = 0;
    std::jthread thread_;
};

}  // namespace ramify::controller
