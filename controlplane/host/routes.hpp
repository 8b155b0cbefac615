#pragma once

#include <map>
#include <set>
#include <unordered_map>

#include "controlplane/host/feed.hpp"
#include "controlplane/host/fib.hpp"
#include "controlplane/host/installer.hpp"
#include "controlplane/host/manual_routes.hpp"

namespace ramify::control::host {

/// Follows Linux's routes, and reports how the data plane's must change.
///
/// A route or a nexthop object costs only the prefixes that it touches. When a link or an address
/// goes, Linux removes routes without a word; then, as after an overrun, its tables are read again
/// and reviewed against what was reported. All of that is done in slices.
class Routes {
public:
    /// It tells `installer` and `manual` of what happens in Linux.
    Routes(const TwinNames& twins, Installer& installer, ManualRoutes& manual);

    const Feed& feed() const { return feed_; }
    /// Does one slice of work.
    void step(std::vector<Update>& updates);
    /// The copy of Linux's tables, or null while they are being read.
    const Fib* fib() const { return has_dumped_ && !is_replaying_ ? &fib_ : nullptr; }
    /// Whether there is work to do, even if no descriptor is readable.
    bool is_busy() const;
    /// Whether every route has been reported since the start or `restate`.
    bool is_complete() const { return is_complete_; }

    /// The longest match among those that have been reported, or null.
    const UnicastRoute* route_to(Address destination) const;

    /// Looks at every route again, as the twins have changed.
    void review();
    void restate();

private:
    void take(const netlink::Message& message);
    void take(const netlink::Route& route, const netlink::Message& message);
    void take(const netlink::Link& link, const netlink::Message& message);
    void take(const netlink::Rule& rule);
    bool is_replayed(const netlink::Message& message) const;
    void note_use(const netlink::Hop& hop);
    void restart();
    void review_next(std::vector<Update>& updates);
    void report(Prefix prefix, std::vector<Update>& updates);

    const TwinNames& twins_;
    Installer& installer_;
    ManualRoutes& manual_;
    Feed feed_;
    Fib fib_;
    std::map<Prefix, UnicastRoute> reported_;
    std::set<Prefix> changed_;

    bool is_reviewing_ = false;
    std::optional<Prefix> reviewed_;  ///< The last prefix that was.
    bool has_dumped_ = false;
    bool is_complete_ = false;
    bool is_replaying_ = false;  ///< From the start of a dump until the feed has caught up.

    std::unordered_map<int, std::uint32_t> link_states_;
    std::set<int> used_links_;
    bool has_dead_hops_ = false;
    bool warned_of_rules_ = false;
};

}  // namespace ramify::control::host
