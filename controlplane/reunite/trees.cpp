#include "controlplane/reunite/trees.hpp"

#include "controlplane/reunite/counters.hpp"

namespace ramify::control::reunite {
namespace {

/// One TREE that has passed the checks.
struct TreeHandler {
    void run() const {
        GroupState* group = groups.find(arrival.root());
        if (group == nullptr) {
            note_in_mct();
        } else if (!context.keys.empty() && tree.stamp < group->stamp) {
            context.pass(arrival, replayed);
        } else if (tree.receiver == group->anchor) {
            if (!is_of_second_flow(*group)) {
                follow(*group, Handover::none);
            } else {
                retire_ancestors(*group);
            }
        } else if (!tree.stale &&
                   (group->freshness == Freshness::stale || group->depends_on(tree.receiver))) {
            move_anchor(*group);
        } else if (!tree.stale) {
            release_receiver(*group);
        }
    }

    void note_in_mct() const {
        if (tree.stale || context.is_variant_two()) {
            return;
        }
        if (const auto lack = groups.lack_of_room(arrival.root())) {
            context.pass(arrival, *lack);
        } else {
            follow(groups.create(arrival.root(), tree.receiver, tree.timers), Handover::none);
        }
    }

    /// While the anchor moves between two nodes further up, both send it packets, and each round
    /// brings two TREEs. The one that is ending must not undo the one that lasts. Nor may a TREE
    /// that is sent back in move the upstream interface.
    bool is_of_second_flow(const GroupState& group) const {
        return group.is_fresh() && tree.stamp <= group.stamp &&
               (arrival.link->name() != group.upstream ||
                (tree.stale && tree.lineage != group.lineage));
    }

    /// Refreshes the entry or makes it stale, which is action 3 for the MCT, and copies the TREE.
    void follow(GroupState& group, Handover handover) const {
        const bool is_news = handover == Handover::gradual || !group.is_vouched_for ||
                             group.upstream != arrival.link->name() || group.receivers.empty();
        if (!std::exchange(group.is_vouched_for, true)) {
            remove_upstream_receivers(group);
        }
        group.timers = tree.timers;
        group.upstream = arrival.link->name();
        group.stamp = tree.stamp;
        group.key = key;
        group.lineage = tree.lineage;
        if (tree.stale) {
            GroupTable::make_stale(group);
        } else {
            group.freshness = Freshness::fresh;
            group.timer.start(tree.timers.to1);
        }
        retire_ancestors(group);
        for (const auto& [receiver, member] : group.receivers.members()) {
            if (!group.depends_on(receiver) && arrival.datagram.ttl > 1) {
                groups.send_tree(group, receiver, arrival.datagram.ttl - 1);
            }
        }
        if (is_news) {
            groups.settle(group, handover);
        }
    }

    /// Action 1: the old anchor's packets will end, and another receiver's pass here. Also if they
    /// are copies of those that pass here, for the old anchor could then never join here.
    void move_anchor(GroupState& group) const {
        group.anchor = tree.receiver;
        group.receivers.remove(tree.receiver);
        follow(group, Handover::gradual);
    }

    /// Action 2: a receiver that has stopped joining here is served from further up.
    void release_receiver(GroupState& group) const {
        if (auto* member = group.receivers.find(tree.receiver);
            member != nullptr && !member->alive) {
            ReceiverList::retire(*member, context.settings.handover);
        }
    }

    /// Copies for a receiver whose own packets lead here would keep nothing alive, and could loop.
    void retire_ancestors(GroupState& group) const {
        const bool has_looped = std::ranges::count(tree.lineage, group.anchor) != 0;
        for (const Endpoint ancestor : tree.lineage) {
            auto* member = group.receivers.find(ancestor);
            if (member != nullptr && (!tree.stale || has_looped)) {
                ReceiverList::retire(*member, has_looped ? Duration() : context.settings.handover);
            }
        }
    }

    /// Else one host could vouch for itself with a forged TREE, and be sent anybody's UDP packets.
    void remove_upstream_receivers(GroupState& group) const {
        std::vector<Endpoint> behind;
        for (const auto& [receiver, member] : group.receivers.members()) {
            if (context.exit_to(receiver, arrival.link)) {
                behind.push_back(receiver);
            }
        }
        for (const Endpoint receiver : behind) {
            group.receivers.remove(receiver);
        }
    }

    Context& context;
    GroupTable& groups;
    const Arrival& arrival;
    const Tree& tree;
    Keys::Index key;
};

}  // namespace

void handle_tree(Context& context, GroupTable& groups, const Arrival& arrival, const Tree& tree) {
    if (const auto key = context.keys.verify(arrival.root(), tree)) {
        TreeHandler{context, groups, arrival, tree, *key}.run();
    } else {
        context.pass(arrival, not_authentic);
    }
}

}  // namespace ramify::control::reunite
