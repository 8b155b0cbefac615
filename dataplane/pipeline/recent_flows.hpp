#pragma once

#include <array>

#include "dataplane/tables/clock.hpp"
#include "dataplane/tables/flow_table.hpp"

namespace ramify {

/// Remembers the flows that were reported in this second, in fixed memory. Unlike a bit for each
/// hash, it does not take a new flow for a known one.
class RecentFlows {
public:
    explicit RecentFlows(FlowHasher hash) : hash_(hash), sets_(set_count, Access::sparse) {}

    /// Calls `report` unless that has returned true for the flow in this second. Flows that find
    /// their set full get another in the next.
    void once_a_second(FlowKey key, Instant now, auto&& report) {
        constexpr std::uint64_t spread = 0x9e37'79b9'7f4a'7c15;
        const auto second = static_cast<std::uint32_t>(
            1 + std::chrono::floor<std::chrono::seconds>(now.time_since_epoch()).count());
        for (Mark& mark : sets_[hash_(key.bits() + (second * spread)) % set_count]) {
            if (mark.second != second) {
                mark = report() ? Mark{key.bits(), second} : mark;
                return;
            }
            if (mark.flow == key.bits()) {
                return;
            }
        }
    }

private:
    static constexpr std::size_t set_count = 16'384;

    struct Mark {
        std::uint64_t flow;
        std::uint32_t second;
    };

    FlowHasher hash_;
    PageArray<std::array<Mark, 8>> sets_;
};

}  // namespace ramify
