#pragma once

#include <algorithm>

#include "controlplane/core/scheduler.hpp"

namespace ramify::control::reunite {

/// Allows a number of things a second, and as many at once.
class Budget {
public:
    bool spend(Time now, std::uint32_t per_second) {
        constexpr Duration second = std::chrono::seconds(1);
        const Time until = std::max(spent_until_, now) + second / per_second;
        if (until > now + second) {
            return false;
        }
        spent_until_ = until;
        return true;
    }

private:
    Time spent_until_;
};

}  // namespace ramify::control::reunite
