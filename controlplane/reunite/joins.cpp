#include "controlplane/reunite/joins.hpp"

#include "common/reunite_wire.hpp"
#include "controlplane/reunite/counters.hpp"

namespace ramify::control::reunite {

Joins::Joins(Context& context, GroupTable& groups) : context_(context), groups_(groups) {
    context.core.links.removed.connect([this](const Link& link) { budgets_.erase(link.id); });
}

Fate Joins::on_join(const Arrival& arrival, const Join& join) {
    const Applicant applicant{arrival.root(), arrival.source(), join.token};
    GroupState* group = groups_.find(applicant.root);
    if (group == nullptr || !group->is_fresh() || applicant.receiver == group->anchor) {
        return Fate::goes_on;
    }
    const auto found = candidate(arrival, applicant, arrival.link);
    if (!found || !can_serve(group, *found, group->anchor)) {
        return Fate::goes_on;
    }
    // An answer to a node further up is as good as any JOIN: this one is nearer.
    const auto proof =
        join.answer ? cookies_.check(applicant, *join.answer, context_.now()) : std::nullopt;
    const Admission admission = proof.value_or(group->receivers.admission_of(applicant));
    if (context_.is_variant_two() && admission == Admission::chosen && !join.urgent &&
        !group->receivers.is_back(applicant)) {
        if (const auto companion = companion_of(*group, *found)) {
            const auto here = direct_offer(*found, group->anchor, group->timers);
            if (!here) {
                return Fate::goes_on;
            }
            context_.send_down(*companion,
                               {applicant.root, Branch{join.token, applicant.receiver, *here}});
            return Fate::ends;
        }
    }
    const Offer offer{{}, group->anchor, group->timers};
    return proof ? admit(*found, offer, admission) : refresh_or_challenge(*found, offer, admission);
}

void Joins::on_answer(const Arrival& arrival, const Join& join) {
    const Applicant applicant{arrival.root(), arrival.source(), join.token};
    const auto proof =
        join.answer ? cookies_.check(applicant, *join.answer, context_.now()) : std::nullopt;
    if (!join.answer || !proof) {
        context_.pass(arrival, bad_cookie);
        return;
    }
    const Offer& offer = join.answer->offer;
    const auto found = candidate(arrival, applicant);
    if (found && can_serve(groups_.find(applicant.root), *found, offer.anchor, *proof)) {
        admit(*found, offer, *proof);
    }
}

Fate Joins::on_branch(const Arrival& arrival, const Branch& branch) {
    const Applicant applicant{arrival.root(), branch.receiver, branch.token};
    const auto found = candidate(arrival, applicant);
    // If the way to the receiver leads back, the ways have parted at a router further up.
    if (!found || found->exit.link == arrival.link) {
        return Fate::goes_on;
    }
    GroupState* group = groups_.find(applicant.root);
    const bool is_current = group != nullptr && group->freshness != Freshness::stale;
    const Endpoint target = arrival.destination();
    const auto here =
        can_serve(group, *found, target)
            ? direct_offer(*found, is_current ? group->anchor : target, branch.offer.timers)
            : std::nullopt;

    // Action 2: look further down, along whichever branch the receiver's way follows.
    const auto to_target = context_.exit_to(target);
    std::optional<Endpoint> next;
    if (to_target && to_target->way == found->exit.way) {
        next = target;
    } else if (is_current) {
        next = companion_of(*group, *found);
    }
    const Admission admission =
        is_current ? group->receivers.admission_of(applicant) : Admission::chosen;
    if (here && (!next || admission == Admission::forced)) {
        return refresh_or_challenge(*found, *here, admission);  // Action 1, for a member.
    }
    if (!next || (!here && *next == target)) {
        return Fate::goes_on;
    }
    context_.send_down(
        *next, {applicant.root, Branch{branch.token, branch.receiver, here.value_or(branch.offer)}},
        std::max(arrival.datagram.ttl - 1, 1));
    return Fate::ends;
}

void Joins::on_forced_join(const Arrival& arrival, const Branch& branch) {
    const Applicant applicant{arrival.root(), branch.receiver, branch.token};
    const auto found = candidate(arrival, applicant);
    if (branch.offer.node != arrival.destination() ||
        !branch.offer.anchor.address.is_routable_source()) {
        context_.pass(arrival, malformed);
    } else if (found && can_serve(groups_.find(applicant.root), *found, branch.offer.anchor,
                                  Admission::forced)) {
        refresh_or_challenge(*found, branch.offer, Admission::forced);
    }
}

/// With `link`, the route back to the receiver must leave there.
std::optional<Joins::Candidate> Joins::candidate(const Arrival& arrival, const Applicant& applicant,
                                                 const Link* link) const {
    const Endpoint receiver = applicant.receiver;
    if (!passes(context_.settings.receivers, receiver.address)) {
        context_.pass(arrival, receiver_denied);
        return std::nullopt;
    }
    const auto exit = context_.exit_to(receiver, link);
    if (!exit || !receiver.address.is_routable_source() || receiver.port == 0) {
        context_.pass(arrival, wrong_way);
        return std::nullopt;
    }
    return Candidate{arrival, applicant, *exit};
}

/// Whether copies from here would make sense, if a new entry would have `anchor`.
bool Joins::can_serve(const GroupState* group, const Candidate& candidate, Endpoint anchor,
                      Admission admission) const {
    const Endpoint receiver = candidate.applicant.receiver;
    if (group != nullptr && group->receivers.loops(receiver)) {
        return false;
    }
    if (group == nullptr || group->freshness == Freshness::stale) {
        // Only what vouches for an anchor can take over a stale entry. Its next TREE would.
        return receiver != anchor && (group == nullptr || vouches(admission));
    }
    const Link* link = candidate.exit.link;
    return !group->depends_on(receiver) && (link == nullptr || link->name() != group->upstream) &&
           (group->is_fresh() || group->anchor == anchor);
}

std::optional<Endpoint> Joins::companion_of(const GroupState& group,
                                            const Candidate& candidate) const {
    const Endpoint receiver = candidate.applicant.receiver;
    const auto to_anchor = context_.exit_to(group.anchor);
    if (to_anchor && to_anchor->way == candidate.exit.way && group.anchor != receiver) {
        return group.anchor;
    }
    return group.receivers.companion_of(receiver, candidate.exit.way);
}

/// An offer whose answer comes straight here, by the link that leads to the receiver. None if the
/// router has no room, or could not hear the answer.
std::optional<Offer> Joins::direct_offer(const Candidate& candidate, Endpoint anchor,
                                         const Timers& timers) const {
    const auto& [root, receiver, token] = candidate.applicant;
    if (const auto lack = groups_.lack_of_room(root, receiver)) {
        context_.pass(candidate.arrival, *lack);
        return std::nullopt;
    }
    const Link* link = candidate.exit.link;
    if (link == nullptr) {
        return Offer{receiver, anchor, timers};
    }
    if (!link->entry.reunite || !link->address().is_routable_source()) {
        return std::nullopt;
    }
    return Offer{{link->address(), reunite_wire::router_port}, anchor, timers};
}

Fate Joins::refresh_or_challenge(const Candidate& candidate, const Offer& offer,
                                 Admission admission) {
    const Applicant& applicant = candidate.applicant;
    GroupState* group = groups_.find(applicant.root);
    const bool is_current = group != nullptr && group->freshness != Freshness::stale;
    auto* member = is_current ? group->receivers.recognise(applicant) : nullptr;
    if (member != nullptr && !group->receivers.needs_proof(*member)) {
        member->admission = admission;
        if (group->receivers.refresh(*member, group->timers) && group->is_fresh()) {
            groups_.send_tree(*group, applicant.receiver);
        }
        if (locate(*member, candidate.exit)) {
            groups_.settle(*group);
        }
        return Fate::ends;
    }
    if (const auto lack = groups_.lack_of_room(applicant.root, applicant.receiver)) {
        return context_.pass(candidate.arrival, *lack);
    }
    const Link* link = candidate.arrival.link;
    if (member == nullptr && link != nullptr &&
        !budgets_[link->id].spend(context_.now(), context_.settings.join_rate)) {
        return context_.pass(candidate.arrival, over_rate);
    }
    Context::count(candidate.arrival, challenges_sent);
    context_.send_down(
        applicant.receiver,
        {applicant.root, cookies_.challenge(applicant, offer, admission, context_.now())});
    return Fate::ends;
}

Fate Joins::admit(const Candidate& candidate, const Offer& offer, Admission admission) {
    const auto& [root, receiver, token] = candidate.applicant;
    if (const auto lack = groups_.lack_of_room(root, receiver)) {
        return context_.pass(candidate.arrival, *lack);
    }
    GroupState* group = groups_.find(root);
    Handover handover = Handover::none;
    if (group == nullptr) {
        group = &groups_.create(root, offer.anchor, offer.timers);
        group->is_vouched_for = vouches(admission);
    } else if (group->freshness == Freshness::stale) {
        // Actions 3 and 4. The other receivers stay, since their old packets are about to end.
        group->anchor = offer.anchor;
        group->freshness = Freshness::unconfirmed;
        group->upstream.clear();
        group->lineage.clear();
        group->receivers.remove(offer.anchor);
        group->timer.start(offer.timers.to1);
        handover = Handover::gradual;
    }
    if (group->receivers.find(receiver) == nullptr) {
        Context::count(candidate.arrival, receivers_joined);
    }
    locate(group->receivers.admit(receiver, token, admission, group->timers), candidate.exit);
    groups_.settle(*group, handover);
    // Section 6.1. These TREEs also come back at once if the new copies go round in a loop.
    for (const Endpoint each : group->receivers.members() | std::views::keys) {
        if (each == receiver || handover == Handover::gradual) {
            groups_.send_tree(*group, each);
        }
    }
    return Fate::ends;
}

/// A BRANCH that passed here says as much as an unsigned TREE. Anybody can send a FORCED_JOIN.
bool Joins::vouches(Admission admission) const {
    return admission == Admission::chosen && context_.keys.empty();
}

/// True if that changes the member's copies.
bool Joins::locate(ReceiverList::Member& member, const Exit& exit) const {
    member.way = exit.way;
    const std::optional<Address> source = context_.source_for(exit);
    return std::exchange(member.source, source) != source;
}

}  // namespace ramify::control::reunite
