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
        } else if (std::ranges::count(tree.lineage, tree.receiver) != 0) {
            break_loop(*group);
        } else if (tree.receiver == group->anchor && is_of_second_flow(*group)) {
            copy(*group);
        } else if (tree.receiver == group->anchor) {
            follow(*group, Handover::none);
        } else if (!tree.stale && needs_new_anchor(*group)) {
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
        copy(group);
        if (is_news) {
            groups.settle(group, handover);
        }
    }

    /// The anchor's packets will end; or they are copies of those that pass here, and the anchor
    /// could never join here; or its signed TREE is far behind this one, and so is being replayed.
    bool needs_new_anchor(const GroupState& group) const {
        const Duration lead(std::to_underlying(tree.stamp) - std::to_underlying(group.stamp));
        return group.freshness == Freshness::stale || group.depends_on(tree.receiver) ||
               (!context.keys.empty() && group.is_fresh() && lead > group.timers.to1);
    }

    /// Action 1.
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

    /// TREEs are copied whenever data is, so that they find its loops.
    void copy(GroupState& group) const {
        // A receiver whose own packets lead here is served further up.
        for (const Endpoint ancestor : tree.lineage) {
            if (auto* member = group.receivers.find(ancestor);
                member != nullptr && member->alive && !tree.stale) {
                member->alive = false;
                member->timer.start(group.timers.to2);
            }
        }
        for (const Endpoint receiver : group.receivers.members() | std::views::keys) {
            if (arrival.datagram.ttl > 1) {
                groups.copy_tree(group, receiver, tree, arrival.datagram.ttl - 1);
            }
        }
    }

    /// The TREE is a copy of one for the same receiver. If that was copied here, data goes round.
    void break_loop(GroupState& group) const {
        const auto next = std::next(std::ranges::find(tree.lineage, tree.receiver));
        auto* member = tree.receiver == group.anchor && next != tree.lineage.end()
                           ? group.receivers.find(*next)
                           : nullptr;
        if (member != nullptr && !member->loops) {
            context.pass(arrival, loop_broken);
            member->alive = false;
            groups.send_tree(group, *next);
            member->loops = true;
            member->timer.start(group.timers.to1);
            groups.settle(group);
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
