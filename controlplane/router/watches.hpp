#pragma once

#include <condition_variable>
#include <list>
#include <mutex>
#include <set>

#include <ramify/control/v1/control.pb.h>

#include "controlplane/border/central.hpp"

namespace ramify::control {

/// The changes that one watcher has yet to read. The loop adds to it, and never waits for it.
template <class Change>
class Backlog {
public:
    using Changes = std::vector<std::shared_ptr<const Change>>;

    explicit Backlog(std::size_t limit) : limit_(limit) {}

    void add(std::shared_ptr<const Change> change, std::size_t weight) {
        const std::scoped_lock lock(mutex_);
        weight_ += weight;
        if (weight_ > limit_) {
            changes_ = {};
        } else {
            changes_.push_back(std::move(change));
        }
        has_news_.notify_one();
    }

    /// From now on `take` fails so.
    void end(Error why) {
        const std::scoped_lock lock(mutex_);
        end_ = std::move(why);
        has_news_.notify_one();
    }

    /// All that has come, or nothing after `patience`. Once a change has been lost it only fails.
    Result<Changes> take(std::chrono::milliseconds patience) {
        std::unique_lock lock(mutex_);
        has_news_.wait_for(lock, patience, [this] { return weight_ != 0 || end_; });
        if (end_) {
            return std::unexpected(*end_);
        }
        if (weight_ > limit_) {
            return fail(ErrorCode::full,
                        "the watcher fell more than {} changes behind; watch again for a new "
                        "snapshot, and read faster",
                        limit_);
        }
        weight_ = 0;
        return std::exchange(changes_, {});
    }

private:
    std::mutex mutex_;
    std::condition_variable has_news_;
    Changes changes_;
    std::size_t weight_ = 0;
    std::size_t limit_;
    std::optional<Error> end_;
};

struct MembershipWatch {
    explicit MembershipWatch(std::size_t limit) : backlog(limit) {}

    Backlog<v1::Membership> backlog;
    /// The snapshot has passed the entries before this one. It will itself show changes to others.
    MemberTable::Table::key_type next{Group(), LinkId{0}};
    bool has_snapshot = false;
};

/// One whose snapshot is taken in one go.
template <class Change>
struct WholeWatch {
    explicit WholeWatch(std::size_t limit) : backlog(limit) {}

    Backlog<Change> backlog;
    bool has_snapshot = false;
};
using TopologyWatch = WholeWatch<v1::TopologyChange>;
using BorderWatch = WholeWatch<v1::BorderFact>;

/// Tells watchers of memberships, links, adjacencies and the border. It belongs to the loop's
/// thread.
class Watches {
public:
    Watches(Core& core, border::Central& central);

    /// These three pass the open watches on to new machines: before the old ones go, once the new
    /// ones are made, and when they have their links and members. Watchers then hear what differs.
    /// A watch of the border ends, so that its gateway writes everything again. No snapshot may be
    /// taken meanwhile.
    void suspend();
    void follow(Core& core, border::Central& central);
    void resume();

    /// A watch lasts for as long as its caller holds it.
    void add(const std::shared_ptr<MembershipWatch>& watch);
    void add(const std::shared_ptr<TopologyWatch>& watch);
    void add(const std::shared_ptr<BorderWatch>& watch);

    /// The next part of a snapshot. The last one sets `has_snapshot`.
    std::vector<v1::Membership> continue_snapshot(MembershipWatch& watch) const;
    std::vector<v1::TopologyChange> continue_snapshot(TopologyWatch& watch) const;
    std::vector<v1::BorderFact> continue_snapshot(BorderWatch& watch) const;

private:
    using Adjacency = std::tuple<std::string, Address, ProtocolKind>;

    void tell(const Link& link, Group group, const SourceFilter& filter);
    void tell(v1::TopologyChange change);
    void follow(const AdjacencyChange& change);

    /// What watchers were last told before `suspend`.
    struct Told {
        std::map<std::pair<std::string, Group>, v1::Membership> memberships;
        std::map<std::string, v1::TopologyChange> links;
    };

    Told present() const;

    const Core* core_ = nullptr;
    const border::Central* central_ = nullptr;
    std::optional<Told> told_;
    std::set<Adjacency> adjacencies_;
    std::list<std::weak_ptr<MembershipWatch>> membership_watches_;
    std::list<std::weak_ptr<TopologyWatch>> topology_watches_;
    std::list<std::weak_ptr<BorderWatch>> border_watches_;
};

}  // namespace ramify::control
