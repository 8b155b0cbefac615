#pragma once

#include <mutex>
#include <span>
#include <thread>
#include <vector>

#include <poll.h>
#include <ramify/reunite.hpp>

#include "common/file_descriptor.hpp"
#include "controlplane/core/scheduler.hpp"

namespace ramify::hosts {

/// When a wait must end.
class Deadline {
public:
    /// Takes any value, such as `forever`.
    explicit Deadline(std::chrono::milliseconds timeout);

    /// Zero once it has passed.
    Duration remaining() const;
    /// Polls until then, through signals. Returns whether one of them is ready.
    bool wait(std::span<pollfd> descriptors) const;
    bool wait(int descriptor, short events) const;

private:
    control::Time time_;
};

/// A condition that `poll` can wait for.
class Flag {
public:
    /// Throws StartError.
    Flag();

    /// One thread at a time may call it.
    void set(bool raised);
    bool is_raised() const { return raised_; }
    bool wait(Deadline deadline) const { return deadline.wait(descriptor(), POLLIN); }
    int descriptor() const { return event_.get(); }

private:
    FileDescriptor event_;
    bool raised_ = false;
};

/// The thread that runs a sender's or a receiver's timers and reads its sockets. It holds the
/// lock while it does, and other threads take that to touch anything that it does.
class Loop {
public:
    /// So that a flood holds up neither the timers nor other threads.
    static constexpr int most_packets_a_turn = 64;

    explicit Loop(reunite::Log log);

    /// `turn` runs after any timer, and when a socket is readable.
    void start(std::function<void()> turn);
    /// The owner calls it before it destroys what `turn` uses.
    void stop();
    std::unique_lock<std::mutex> lock() const { return std::unique_lock(mutex_); }

    control::Scheduler& scheduler() { return scheduler_; }
    void watch(std::vector<int> sockets) { sockets_ = std::move(sockets); }
    /// The log gets it later, outside the lock.
    void tell(std::string line);

private:
    void run(const std::function<void()>& turn);

    reunite::Log log_;
    mutable std::mutex mutex_;
    control::Scheduler scheduler_;
    std::vector<int> sockets_;
    std::vector<std::string> lines_;
    Flag wake_;
    bool stopping_ = false;
    std::thread thread_;
};

control::Time real_time();
/// Not to be guessed by others.
std::uint64_t random_bits();

}  // namespace ramify::hosts
