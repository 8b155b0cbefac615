#pragma once

#include "controlplane/central/census.hpp"

namespace ramify::control::central {

/// Keeps every group's trees in step with the census and the topology.
class Forest {
public:
    /// One tree: where it should be, where it is, and the routes that say so.
    struct Course {
        Plan plan;
        Step step;
        Rules rules;
    };

    Forest(Context& context, Topology& topology, Feeds& feeds, Census& census, Uplink& uplink);

    /// Takes over the trees that the data planes hold. Nothing is computed before this.
    void start(const std::vector<Holdings>& holdings);
    /// Something about one source, or `any_source`, has changed.
    void touch(Group group, Address source = any_source);
    /// Calls `done`, never at once, when the routers have all that follows from changes so far.
    void when_done(Group group, std::function<void()> done);
    /// Makes the graph current. Whoever reads it outside this class calls that first.
    void settle();
    /// Does at once what is due, so that all is booked that has been granted.
    void catch_up() { work(); }

    /// Null if there is none. A shared tree has `any_source`.
    const Course* course(Group group, Address source) const;
    /// Up to `most` of those that have members, senders, records or tunnels.
    std::vector<Group> groups(Group first, std::size_t most) const;
    bool is_changing(Group group) const;
    Planner& planner() { return planner_; }

private:
    struct Grove {
        std::map<Address, Course> courses;  ///< By source.
        bool is_changing = false;           ///< Other changes wait while a path is being replaced.
        std::uint64_t change = 0;  ///< Tells its callbacks from those of one that was given up.
        std::unique_ptr<Timer> overlap;
        std::vector<std::function<void()>> waiting;
        bool may_improve = false;
    };
    using Routers = std::set<RouterIndex>;

    void work();
    void update(Group group, Address only);
    bool advance(Group group, Course& course, Address source, const Demand& demand,
                 bool may_improve);
    void write(Group group, Course& course, Address source, const Demand& demand, Routers& routers);
    void report(Group group, const Census::Count& count, Address only, Routers routers);
    void rebook(Group group, Grove& grove);
    void begin_change(Group group, const Routers& routers);
    void end_overlap(Group group);
    /// Calls `then` a `pause` after the routers have answered, or have taken too long.
    void await(Group group, const Routers& routers, Duration pause, std::function<void()> then);
    Grove* changing(Group group, std::uint64_t change);
    void set_changing(Grove& grove, bool is_changing);
    bool is_broken(const Grove& grove) const;
    void improve_all();

    Context& context_;
    Topology& topology_;
    Feeds& feeds_;
    Census& census_;
    Uplink& uplink_;
    Planner planner_;

    bool has_started_ = false;
    std::map<Group, Grove> groves_;
    std::set<std::pair<Group, Address>> touched_;
    std::set<Group> stale_;    ///< These can wait for the touched ones.
    std::set<Group> starved_;  ///< They have a reservation, and may do better with more room.
    std::set<Group> grown_;    ///< Shared trees that have changed since they were last improved.
    std::set<Group>
        unreported_;  ///< One sender has changed, and it takes all to tell what follows.
    std::size_t changing_ = 0;
    std::uint64_t last_change_ = 0;
    bool should_recycle_ = false;
    Timer working_;
    Timer reporting_;
    Timer improving_;
};

}  // namespace ramify::control::central
