#pragma once

#include "controlplane/reunite/context.hpp"
#include "controlplane/reunite/status.hpp"

namespace ramify::control::reunite {

/// A group whose tree passes the router: an entry of the MFT if it has receivers, and else one of
/// the MCT.
struct GroupState {
    GroupState(Scheduler& scheduler, std::function<void()> expire, ReceiverList::Observer observer)
        : timer(scheduler, std::move(expire)), receivers(scheduler, std::move(observer)) {}

    bool is_fresh() const { return freshness == Freshness::fresh; }
    /// Whether the packets that arrive here are `receiver`'s, or copies of those.
    bool depends_on(Endpoint receiver) const {
        return receiver == anchor || std::ranges::count(lineage, receiver) != 0;
    }

    Endpoint root;
    Endpoint anchor;  ///< The paper's dst.
    Freshness freshness = Freshness::unconfirmed;
    /// Whether anything has shown that the root's packets to the anchor are a group's.
    bool is_vouched_for = false;

    // From the last TREE for the anchor.
    Timers timers;
    std::string upstream;
    Stamp stamp{};
    Keys::Index key{};
    std::vector<Endpoint> lineage;

    Timer timer;
    ReceiverList receivers;
    std::size_t counted = 0;  ///< The receivers that the table's totals include.
};

/// Whether the data plane goes on for a moment with the entries that a change replaces.
enum class Handover : bool { none, gradual };

/// The MCT and the MFT: their limits and their timeouts (section 4.3).
class GroupTable {
public:
    /// After the data plane has refused an entry, its group does not branch here for this long. If
    /// it was full, no new one does.
    static constexpr std::chrono::seconds refusal_pause{5};

    explicit GroupTable(Context& context) : context_(context) {}

    GroupState* find(Endpoint root);
    const std::map<Endpoint, GroupState>& all() const { return groups_; }
    Usage usage() const;

    /// What stands in the way of one more entry of the MCT, if anything.
    std::optional<Counter> lack_of_room(Endpoint root) const;
    /// The same for a receiver, which may need an entry of the MFT.
    std::optional<Counter> lack_of_room(Endpoint root, Endpoint receiver) const;

    /// An unconfirmed entry, which has TO1 to hear a TREE.
    GroupState& create(Endpoint root, Endpoint anchor, const Timers& timers);
    static void make_stale(GroupState& group);
    /// Ends each change to an entry. One that has no use any more is destroyed.
    void settle(GroupState& group, Handover handover = Handover::none);
    void drop_refused(const MftKey& key, bool is_full);

    /// Sends a receiver its copy of a TREE for the anchor.
    void copy_tree(const GroupState& group, Endpoint receiver, Tree tree, std::uint8_t ttl) const;
    /// The same for the last one. It is stale unless the entry is fresh.
    void send_tree(const GroupState& group, Endpoint receiver) const;

    /// The data plane's entries for a root may have to change.
    Signal<Endpoint, Handover> changed;

private:
    void expire(GroupState& group);
    void erase(GroupState& group, Handover handover);
    void recount(GroupState& group, std::size_t receivers);

    Context& context_;
    std::map<Endpoint, GroupState> groups_;
    std::map<Address, std::size_t> of_root_;
    std::size_t branching_ = 0;
    std::size_t receivers_ = 0;
    Time paused_until_;
    std::map<Endpoint, Timer> refused_;
};

}  // namespace ramify::control::reunite
