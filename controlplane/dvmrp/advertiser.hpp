#pragma once

#include <deque>
#include <set>

#include "controlplane/dvmrp/route_table.hpp"

namespace ramify::control::dvmrp {

/// Sends the routing table (section 3.4.5): all of it spread over each report interval, what has
/// changed as flash updates, and all of it at once to a new neighbour. Routes wait by name and are
/// written as they leave, so no report is ever out of date.
class Advertiser {
public:
    Advertiser(Core& core, const Interfaces& interfaces, RouteTable& routes);

    void send_table(const Interface& interface);
    /// Answers an RFC 1075 request for some routes, with no split horizon (its section 5.1).
    void answer(const Neighbor& neighbor, const std::vector<Address>& destinations) const;
    /// Says at once that every route is unreachable (section 3.4.9).
    void withdraw_all() const;

private:
    using Batch = std::shared_ptr<const std::vector<Prefix>>;

    /// What waits for one link. It leaves a batch at a time, so as not to overrun a neighbour.
    struct Backlog {
        std::deque<Batch> batches;
        bool table_due = false;
    };

    void send_flash();
    void send_slice();
    void queue_everywhere(const std::vector<Prefix>& prefixes);
    void drain();
    std::vector<Advert> adverts_on(const Interface& interface, const auto& prefixes) const;

    Core& core_;
    const Interfaces& interfaces_;
    const RouteTable& routes_;

    std::map<LinkId, Backlog> backlogs_;
    Timer pace_;
    Time silent_until_ = core_.now() + (core_.config.dvmrp.report_interval / 2);  ///< At most.

    std::set<Prefix> changed_;
    Time next_flash_;
    Timer flash_;

    std::size_t slice_ = 0;
    Prefix resume_at_;
    Timer periodic_;
};

}  // namespace ramify::control::dvmrp
