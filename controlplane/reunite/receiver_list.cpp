#include "controlplane/reunite/receiver_list.hpp"

#include <bit>

namespace ramify::control::reunite {

ReceiverList::Member& ReceiverList::admit(Endpoint receiver, Token token, Admission admission,
                                          const Timers& timers) {
    const auto [found, is_new] =
        members_.try_emplace(receiver, scheduler_, [this, receiver] { expire(receiver); });
    Member& member = found->second;
    member.alive = member.alive && !is_new;
    member.token = token;
    member.proven = scheduler_.now();
    refresh(member, timers);
    member.admission = admission;
    return member;
}

bool ReceiverList::refresh(Member& member, const Timers& timers) {
    member.to2 = timers.to2;
    member.timer.start(timers.to1);
    if (std::exchange(member.alive, true)) {
        return false;
    }
    member.rank = ++last_rank_;
    return true;
}

void ReceiverList::retire(Member& member, Duration time) {
    member.alive = false;
    member.admission = Admission::chosen;
    member.timer.start_within(time);
}

ReceiverList::Member* ReceiverList::find(Endpoint receiver) {
    const auto found = members_.find(receiver);
    return found != members_.end() ? &found->second : nullptr;
}

ReceiverList::Member* ReceiverList::recognise(const Applicant& applicant) {
    Member* member = find(applicant.receiver);
    return member != nullptr && member->token == applicant.token ? member : nullptr;
}

Admission ReceiverList::admission_of(const Applicant& applicant) const {
    const auto found = members_.find(applicant.receiver);
    const bool is_proven = found != members_.end() && found->second.token == applicant.token &&
                           !needs_proof(found->second);
    return is_proven ? found->second.admission : Admission::chosen;
}

/// Of several, the one with the most similar address is likely to share the most links.
std::optional<Endpoint> ReceiverList::companion_of(Endpoint receiver, Way way) const {
    const auto own = members_.find(receiver);
    const std::uint64_t rank =
        own != members_.end() && own->second.alive ? own->second.rank : ~0ULL;
    std::optional<Endpoint> best;
    int best_likeness = -1;
    for (const auto& [other, member] : members_) {
        const int likeness = std::countl_zero(other.address.bits() ^ receiver.address.bits());
        if (member.alive && member.way == way && member.rank < rank && likeness > best_likeness) {
            best = other;
            best_likeness = likeness;
        }
    }
    return best;
}

void ReceiverList::expire(Endpoint receiver) {
    Member& member = members_.at(receiver);
    const Change change = member.alive ? Change::died : Change::removed;
    if (member.alive) {
        retire(member, member.to2);
    } else {
        members_.erase(receiver);
    }
    const Observer observer = observer_;
    observer(receiver, change);
}

}  // namespace ramify::control::reunite
