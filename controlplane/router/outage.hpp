#pragma once

#include <set>
#include <string>
#include <utility>

#include "controlplane/core/scheduler.hpp"

namespace ramify::control {

/// Keeps from the protocols, for a while, that links have gone down with the data plane. If it is
/// back by then they have lost no neighbour, route or port state, and need only write it again.
class Outage {
public:
    /// How long a new data plane has to bring a link up.
    static constexpr std::chrono::seconds link_patience{5};

    /// `give_up` hears of each link that has not come back in time.
    Outage(Scheduler& scheduler, std::function<void(const std::string&)> give_up)
        : patience_(scheduler, [this, give_up = std::move(give_up)] {
              for (const std::string& link : std::exchange(held_, {})) {
                  give_up(link);
              }
          }) {}

    /// The data plane has gone while `link` was up. The least patience holds for all.
    void hold(const std::string& link, Duration patience) {
        held_.insert(link);
        patience_.start_within(patience);
    }

    /// A data plane is there again.
    void end() {
        if (!held_.empty()) {
            patience_.start_within(link_patience);
        }
    }

    bool is_held(const std::string& link) const { return held_.contains(link); }

    /// The link is up again. False if it was not held.
    bool release(const std::string& link) {
        const bool was_held = held_.erase(link) != 0;
        if (held_.empty()) {
            patience_.stop();
        }
        return was_held;
    }

private:
    std::set<std::string> held_;
    Timer patience_;
};

}  // namespace ramify::control
