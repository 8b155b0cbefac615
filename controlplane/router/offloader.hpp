#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "common/file_descriptor.hpp"
#include "controlplane/router/loop.hpp"

namespace ramify::control {

/// Runs long computations beside the loop, one after the other. It belongs to the loop's thread,
/// and must last for as long as the loop runs.
///
/// It has a thread of its own because TBB starts one worker fewer than there are cores, and counts
/// on the caller of a parallel algorithm for the last. Work that is merely enqueued there would get
/// one core of two.
class Offloader {
public:
    /// Throws StartError.
    explicit Offloader(Loop& loop);

    /// Runs `work` on the other thread and destroys it there, and then runs `done` on the loop.
    void run(std::function<void()> work, std::function<void()> done);
    /// No more work starts, and no more `done` is called.
    void stop() { thread_.request_stop(); }

private:
    void serve(const std::stop_token& stop);
    void await_next();

    Loop& loop_;
    FileDescriptor finished_;  ///< Counts the works whose `done` is due.
    std::deque<std::function<void()>> dones_;

    std::mutex mutex_;
    std::condition_variable_any has_work_;
    std::deque<std::function<void()>> works_;
    std::jthread thread_;
};

}  // namespace ramify::control
