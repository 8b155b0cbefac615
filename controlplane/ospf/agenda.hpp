#pragma once

#include "controlplane/core/scheduler.hpp"

namespace ramify::control::ospf {

/// The base of what can be on one Agenda. Destroying it takes it off.
struct Appointment
    : boost::intrusive::set_base_hook<boost::intrusive::link_mode<boost::intrusive::auto_unlink>,
                                      boost::intrusive::optimize_size<true>> {
    Time due;
};

/// Deadlines for any number of items, on one timer.
template <std::derived_from<Appointment> Item>
class Agenda {
public:
    /// `act` gets each item when it is due, and off the agenda. It may destroy it.
    Agenda(Scheduler& scheduler, std::function<void(Item&)> act)
        : scheduler_(scheduler), act_(std::move(act)), timer_(scheduler, [this] { run(); }) {}

    /// Replaces any deadline that it has, here or on another agenda.
    void put(Item& item, Time due) {
        item.unlink();
        item.due = due;
        items_.insert(items_.end(), item);
        arm();
    }

    /// Until the next call, all are due this much after their deadlines.
    void postpone(Duration delay) {
        delay_ = delay;
        arm();
    }

private:
    struct Due {
        using type = Time;
        Time operator()(const Appointment& item) const { return item.due; }
    };

    void arm() {
        if (!items_.empty()) {
            timer_.start_within(items_.begin()->due + delay_ - scheduler_.now());
        }
    }

    void run() {
        while (!items_.empty() && items_.begin()->due + delay_ <= scheduler_.now()) {
            Appointment& first = *items_.begin();
            first.unlink();
            act_(static_cast<Item&>(first));
        }
        arm();
    }

    Scheduler& scheduler_;
    std::function<void(Item&)> act_;
    Timer timer_;
    Duration delay_{};
    boost::intrusive::multiset<Appointment, boost::intrusive::key_of_value<Due>,
                               boost::intrusive::constant_time_size<false>>
        items_;
};

}  // namespace ramify::control::ospf
