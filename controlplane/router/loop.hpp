#pragma once

#include <functional>
#include <future>
#include <memory>
#include <stop_token>

#include "controlplane/core/scheduler.hpp"

namespace ramify::control {

/// The one thread on which the protocol machines run. It keeps a Scheduler at real time, and sleeps
/// until a deadline, a task or a descriptor needs it.
class Loop {
public:
    using Task = std::move_only_function<void()>;

    /// Short, so that a task never waits long behind others.
    static constexpr std::ptrdiff_t most_tasks = 256;

    Loop();
    Loop(const Loop&) = delete;
    Loop& operator=(const Loop&) = delete;
    ~Loop();

    Scheduler& scheduler();
    void run(const std::stop_token& stop);

    /// For other threads, which must end before the loop does. Waits while the queue is full.
    void post(Task task);
    /// Like `post`, but waits for the result.
    template <class Function>
    auto call(Function function) {
        std::packaged_task<std::invoke_result_t<Function>()> task(std::move(function));
        auto result = task.get_future();
        post(std::move(task));
        return result.get();
    }

    /// For the loop's own thread. Runs `task` once, when `descriptor` is readable. The descriptor
    /// must be in use for as long as the loop runs, or until `forget_descriptors`.
    void when_readable(int descriptor, Task task);
    /// Drops all those tasks, even the ones that are due.
    void forget_descriptors();

private:
    class Parts;
    std::unique_ptr<Parts> parts_;
};

}  // namespace ramify::control
