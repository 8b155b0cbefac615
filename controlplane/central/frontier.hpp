#pragma once

#include "controlplane/central/forest.hpp"

namespace ramify::control::central {

/// The gateway's side of the routers that join its domain to those of other protocols. To the
/// trees, such a router's other domains are one more network, with members and senders. To the
/// routers, the domain is one link, across which they hear each other.
class Frontier {
public:
    Frontier(Context& context, Topology& topology, Feeds& feeds, Census& census, Forest& forest);

    /// Adds the routes that the routers hold for the gateway to those of their data planes.
    void add_held(std::vector<Holdings>& holdings);
    /// Comes after the forest's start.
    void start();

    /// Whether it is a border router whose first snapshot has yet to come.
    bool is_awaited(RouterIndex router) const;
    void set(RouterIndex router, std::vector<border::Fact> facts);
    void change(RouterIndex router, const border::FactChange& change);
    /// All that it has said stays for `restart_grace`, since its data plane may forward on.
    void lose(RouterIndex router);
    /// Who wants the group may have changed.
    void touch(Group group);

private:
    struct Side {
        Side(Scheduler& scheduler, std::function<void()> end_grace)
            : grace(scheduler, std::move(end_grace)) {}

        bool has_spoken = false;
        border::Facts facts;
        border::Facts stale;       ///< From before it was lost, and not said again.
        std::vector<Mroute> held;  ///< Until the start.
        Timer grace;
    };

    void count(RouterIndex router, const border::Fact& fact, Census::Claim claim);
    void review();
    void relay(RouterIndex router, Clusters& together);
    void replace(RouterIndex router, const border::Facts& wanted);
    void tell_wish(Group group);

    Context& context_;
    Topology& topology_;
    BorderFeeds& feeds_;
    Census& census_;
    Forest& forest_;
    std::map<RouterIndex, Side> sides_;
    bool has_started_ = false;
    bool must_relay_ = false;
    bool must_tell_all_ = false;
    std::set<Group> touched_;
    Timer reviewing_;
};

}  // namespace ramify::control::central
