#pragma once

#include <functional>
#include <map>

#include "controlplane/core/scheduler.hpp"

namespace ramify::sim {

/// Things to do later. Those that are due together happen in the order of their posting, and those
/// that are left when it is destroyed never do.
class Agenda {
public:
    explicit Agenda(control::Scheduler& scheduler)
        : scheduler_(scheduler), timer_(scheduler, [this] { run_first(); }) {}

    void post(Duration delay, std::function<void()> task) {
        tasks_.emplace(scheduler_.now() + delay, std::move(task));
        timer_.start_within(delay);
    }
    std::size_t size() const { return tasks_.size(); }

private:
    void run_first() {
        const auto first = tasks_.extract(tasks_.begin());
        if (!tasks_.empty()) {
            timer_.start(tasks_.begin()->first - scheduler_.now());
        }
        first.mapped()();
    }

    control::Scheduler& scheduler_;
    control::Timer timer_;
    std::multimap<control::Time, std::function<void()>> tasks_;
};

}  // namespace ramify::sim
