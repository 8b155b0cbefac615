#include "controlplane/reunite/group_table.hpp"

#include "controlplane/reunite/counters.hpp"

namespace ramify::control::reunite {

GroupState* GroupTable::find(Endpoint root) {
    const auto found = groups_.find(root);
    return found != groups_.end() ? &found->second : nullptr;
}

Usage GroupTable::usage() const {
    return {groups_.size() - branching_, branching_, receivers_};
}

std::optional<Counter> GroupTable::lack_of_room(Endpoint root) const {
    const auto known = of_root_.find(root.address);
    if (known != of_root_.end() && known->second >= context_.settings.max_groups_per_root) {
        return too_many_groups;
    }
    const bool is_full =
        !context_.is_variant_two() && usage().mct_entries >= context_.settings.max_mct_entries;
    return is_full ? std::optional(mct_full) : std::nullopt;
}

std::optional<Counter> GroupTable::lack_of_room(Endpoint root, Endpoint receiver) const {
    const ReuniteSettings& limits = context_.settings;
    const auto found = groups_.find(root);
    const ReceiverList* list = found != groups_.end() ? &found->second.receivers : nullptr;
    if (list != nullptr && list->members().contains(receiver)) {
        return std::nullopt;
    }
    if ((list == nullptr || list->empty()) &&
        (branching_ >= limits.max_groups || context_.now() < paused_until_ ||
         refused_.contains(root))) {
        return mft_full;
    }
    if (receivers_ >= limits.max_receivers) {
        return too_many_receivers;
    }
    if (list == nullptr) {
        return lack_of_room(root);
    }
    const bool is_full =
        list->size() >= limits.max_receivers_per_group ||
        std::ranges::distance(list->on(receiver.address)) >= limits.max_receivers_per_host ||
        found->second.lineage.size() == Tree::most_ancestors;
    return is_full ? std::optional(too_many_receivers) : std::nullopt;
}

GroupState& GroupTable::create(Endpoint root, Endpoint anchor, const Timers& timers) {
    const auto on_timeout = [this, root] { expire(groups_.at(root)); };
    const auto on_receiver = [this, root](Endpoint receiver, ReceiverList::Change change) {
        if (change == ReceiverList::Change::died) {
            send_tree(groups_.at(root), receiver);
        } else {
            settle(groups_.at(root));
        }
    };
    GroupState& group =
        groups_.try_emplace(root, context_.core.scheduler, on_timeout, on_receiver).first->second;
    ++of_root_[root.address];
    group.root = root;
    group.anchor = anchor;
    group.timers = timers;
    group.timer.start(timers.to1);
    return group;
}

void GroupTable::make_stale(GroupState& group) {
    if (std::exchange(group.freshness, Freshness::stale) != Freshness::stale) {
        group.timer.start(group.timers.to2);
    }
}

void GroupTable::settle(GroupState& group, Handover handover) {
    if (group.receivers.empty() && (!group.is_fresh() || context_.is_variant_two())) {
        erase(group, handover);
    } else if (!group.receivers.empty() || group.counted != 0) {
        recount(group, group.receivers.size());
        changed(group.root, handover);
    }
}

void GroupTable::drop_refused(const MftKey& key, bool is_full) {
    if (is_full) {
        paused_until_ = context_.now() + refusal_pause;
    }
    GroupState* group = find(key.root);
    if (group == nullptr || group->anchor != key.destination) {
        return;
    }
    const auto pardon = [this, root = key.root] { refused_.erase(root); };
    refused_.try_emplace(key.root, context_.core.scheduler, pardon)
        .first->second.start(refusal_pause);
    make_stale(*group);
    for (const Endpoint receiver : group->receivers.members() | std::views::keys) {
        send_tree(*group, receiver);
    }
    erase(*group, Handover::none);
}

void GroupTable::copy_tree(const GroupState& group, Endpoint receiver, Tree tree,
                           std::uint8_t ttl) const {
    const ReceiverList::Member& member = group.receivers.members().at(receiver);
    if (member.loops || tree.lineage.size() == Tree::most_ancestors) {
        return;
    }
    tree.receiver = receiver;
    tree.stale = tree.stale || !member.alive;
    tree.lineage.push_back(group.anchor);
    context_.keys.sign(group.root, tree, group.key);
    context_.send_down(receiver, {group.root, std::move(tree)}, ttl);
}

void GroupTable::send_tree(const GroupState& group, Endpoint receiver) const {
    // A router signs only on the strength of a TREE that was signed.
    if (group.is_vouched_for && (context_.keys.empty() || !group.upstream.empty())) {
        copy_tree(group, receiver,
                  {group.anchor, !group.is_fresh(), group.timers, group.stamp, group.lineage},
                  Datagram::default_ttl);
    }
}

void GroupTable::expire(GroupState& group) {
    if (group.freshness == Freshness::stale) {
        // Its last packets may be only just behind.
        erase(group, Handover::gradual);
    } else {
        make_stale(group);
        settle(group);
    }
}

void GroupTable::erase(GroupState& group, Handover handover) {
    const Endpoint root = group.root;
    const bool did_branch = group.counted != 0;
    recount(group, 0);
    if (--of_root_[root.address] == 0) {
        of_root_.erase(root.address);
    }
    groups_.erase(root);
    if (did_branch) {
        changed(root, handover);
    }
}

void GroupTable::recount(GroupState& group, std::size_t receivers) {
    const std::size_t before = std::exchange(group.counted, receivers);
    branching_ = branching_ + (receivers != 0 ? 1 : 0) - (before != 0 ? 1 : 0);
    receivers_ = receivers_ + receivers - before;
}

}  // namespace ramify::control::reunite
