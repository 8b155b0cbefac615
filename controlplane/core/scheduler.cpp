#include "controlplane/core/scheduler.hpp"

#include <algorithm>

namespace ramify::control {

void Timer::start(Duration delay) {
    stop();
    deadline_ = scheduler_.now() + std::max(delay, Duration::zero());
    scheduler_.timers_.insert(*this);
}

void Timer::start_within(Duration delay) {
    if (!running() || remaining() > delay) {
        start(delay);
    }
}

Duration Timer::remaining() const {
    return running() ? deadline_ - scheduler_.now() : Duration::zero();
}

std::optional<Time> Scheduler::next_deadline() const {
    return timers_.empty() ? std::nullopt : std::optional(timers_.begin()->deadline_);
}

void Scheduler::advance_to(Time time) {
    while (!timers_.empty() && timers_.begin()->deadline_ <= time) {
        Timer& timer = *timers_.begin();
        timer.stop();
        now_ = timer.deadline_;
        const auto expire = timer.expire_;  // The call may destroy the timer.
        expire();
    }
    now_ = std::max(now_, time);
}

}  // namespace ramify::control
