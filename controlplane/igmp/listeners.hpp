#pragma once

#include <map>

#include "controlplane/igmp/membership.hpp"

namespace ramify::control::igmp {

/// Who sent a report. Hosts that have no address yet differ only in their frames.
struct Reporter {
    Address address;
    MacAddress station;

    auto operator<=>(const Reporter&) const = default;
};

/// What each host has asked of one group, so that fast leave spares what another still wants
/// (RFC 3376 appendix A.2). Wherever it is unsure, it errs towards wanted.
class Listeners {
public:
    static constexpr std::size_t most_hosts = 64;

    /// The record's sources are in rising order. A host that would hold more than `room` entries
    /// is not tracked, and then everything counts as wanted until `expires`.
    void note(const Reporter& reporter, const Record& record, Time expires, std::size_t room);
    void expire(Time now);

    /// Takes what no host wants out of `doubts`, and returns it.
    Membership::Doubts take_unwanted(Membership::Doubts& doubts) const;
    /// One entry for each host, and one for each of its sources.
    std::size_t size() const;

private:
    struct Listener {
        SourceFilter filter;
        Time expires;
    };

    std::map<Reporter, Listener> hosts_;
    std::optional<Time> unsure_until_;
};

}  // namespace ramify::control::igmp
