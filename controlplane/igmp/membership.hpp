#pragma once

#include <map>

#include "controlplane/core/members.hpp"
#include "controlplane/core/scheduler.hpp"
#include "controlplane/igmp/timing.hpp"

namespace ramify::control::igmp {

/// What a router has learned of one group on one link: the state of RFC 3376 sections 6.2 to 6.6
/// and 7.3.2. Its timers are deadlines, and its owner calls `expire` and `take_queries` at
/// `next_event`.
class Membership {
public:
    struct Source {
        std::optional<Time> expires;  ///< None if it is excluded.
        unsigned queries_left = 0;
    };

    /// What a record calls into question: the tables' Q(G) and Q(G,A).
    struct Doubts {
        bool group = false;
        std::vector<Address> sources;
    };

    struct Outcome {
        Doubts doubts;
        bool is_full = false;  ///< Some sources were left out.
    };

    /// Notes the version of a record's sender, and takes from the record what older members
    /// could not object to. Returns false if nothing is left. `ceiling` is the link's version.
    bool reconcile(Record& record, unsigned version, unsigned ceiling, Time now,
                   const Timing& timing);
    /// The tables of section 6.4. The record's sources are in rising order, and `expires` is a
    /// group membership interval from now.
    Outcome apply(const Record& record, Time expires, std::size_t max_sources);

    /// Lowers timers to `deadline`, as hearing a query does (section 6.6.1).
    void lower(const Doubts& doubts, Time deadline);
    /// Lowers timers and schedules a series of queries (section 6.6.3).
    void question(const Doubts& doubts, Time now, const Timing& timing);
    /// The queries that are due, with only their sources and S flags filled in.
    std::vector<Query> take_queries(Time now, const Timing& timing);
    void expire(Time now);

    /// It must not be empty.
    Time next_event() const;
    /// When the last of it runs out.
    Time last_expiry() const;
    bool empty() const { return !exclude_until_ && sources_.empty(); }
    SourceFilter filter() const;
    const std::map<Address, Source>& sources() const { return sources_; }
    /// The group compatibility mode.
    unsigned version(Time now) const;

private:
    /// Adds the sources that are new, with this timer, while there is room.
    bool add(const std::vector<Address>& sources, std::optional<Time> expires, std::size_t room);
    void refresh(const std::vector<Address>& sources, Time expires);
    Doubts doubts_of(const Record& record) const;

    std::optional<Time> exclude_until_;  ///< The group timer. Without it the mode is INCLUDE.
    std::map<Address, Source> sources_;
    Time v1_until_ = Time::min();
    Time v2_until_ = Time::min();
    std::optional<Time> next_query_;
    unsigned queries_left_ = 0;
};

}  // namespace ramify::control::igmp
