#pragma once

#include <algorithm>

#include "controlplane/igmp/packet.hpp"

namespace ramify::control::igmp {

/// The variables of RFC 3376 section 8 that are in force on a link, and what follows from them.
struct Timing {
    unsigned robustness = 0;
    Duration query_interval{};
    Duration response_interval{};
    Duration last_member_interval{};

    /// Also the time for which an older host or querier counts as present.
    Duration membership_interval(unsigned version) const {
        return robustness * query_interval +
               std::max(response_interval, version == 1 ? v1_response_time : Duration::zero());
    }
    Duration other_querier_interval() const {
        return robustness * query_interval + response_interval / 2;
    }
    Duration startup_interval() const { return query_interval / 4; }
    Duration last_member_time() const { return robustness * last_member_interval; }
};

}  // namespace ramify::control::igmp
