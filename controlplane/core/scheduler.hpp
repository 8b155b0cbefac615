#pragma once

#include <chrono>
#include <functional>
#include <optional>

#include <boost/intrusive/set.hpp>

#include "common/control_config.hpp"

namespace ramify::control {

using Time = std::chrono::time_point<std::chrono::steady_clock, Duration>;

class Scheduler;

/// Calls a function once, when the scheduler's time gets there. Destroying a timer stops it, and
/// its own function may do that.
class Timer : public boost::intrusive::set_base_hook<
                  boost::intrusive::link_mode<boost::intrusive::auto_unlink>> {
public:
    Timer(Scheduler& scheduler, std::function<void()> expire)
        : scheduler_(scheduler), expire_(std::move(expire)) {}
    Timer(const Timer&) = delete;
    Timer& operator=(const Timer&) = delete;
    ~Timer() = default;

    /// Replaces any earlier deadline. With no delay, the timer expires after the present event.
    void start(Duration delay);
    /// Like `start`, but keeps a deadline that is sooner.
    void start_within(Duration delay);
    void stop() { unlink(); }

    bool running() const { return is_linked(); }
    /// Zero if it is not running.
    Duration remaining() const;

private:
    friend class Scheduler;

    Scheduler& scheduler_;
    Time deadline_;
    std::function<void()> expire_;
};

/// The only clock that protocols see. It moves when its driver says so: `ramify-control` follows
/// real time, and the simulator and the tests jump from one deadline to the next.
class Scheduler {
public:
    explicit Scheduler(Time start = Time()) : now_(start) {}

    Time now() const { return now_; }
    std::optional<Time> next_deadline() const;

    /// Runs the timers that are due by `time`, each at its own deadline, and those with equal
    /// deadlines in the order of their start. Drivers call it before and after each event.
    void advance_to(Time time);

private:
    friend class Timer;

    struct Deadline {
        using type = Time;
        Time operator()(const Timer& timer) const { return timer.deadline_; }
    };

    Time now_;
    boost::intrusive::multiset<Timer, boost::intrusive::key_of_value<Deadline>,
                               boost::intrusive::constant_time_size<false>>
        timers_;
};

}  // namespace ramify::control
