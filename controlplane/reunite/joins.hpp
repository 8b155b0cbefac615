#pragma once

#include "controlplane/reunite/budget.hpp"
#include "controlplane/reunite/group_table.hpp"

namespace ramify::control::reunite {

/// How receivers come to a router: figure 4, and figures 11(a), (c) and (d) of REUNITE II.
class Joins {
public:
    Joins(Context& context, GroupTable& groups);

    /// One that is on its way to the root.
    Fate on_join(const Arrival& arrival, const Join& join);
    /// One that answers a challenge which named this router.
    void on_answer(const Arrival& arrival, const Join& join);
    /// It ends here even if it is only changed, and sent on as a new one.
    Fate on_branch(const Arrival& arrival, const Branch& branch);
    void on_forced_join(const Arrival& arrival, const Branch& branch);

private:
    /// A receiver that could be served from here.
    struct Candidate {
        const Arrival& arrival;
        Applicant applicant;
        Exit exit;
    };

    std::optional<Candidate> candidate(const Arrival& arrival, const Applicant& applicant,
                                       const Link* link = nullptr) const;
    bool can_serve(const GroupState* group, const Candidate& candidate, Endpoint anchor,
                   Admission admission = Admission::chosen) const;
    bool vouches(Admission admission) const;
    std::optional<Endpoint> companion_of(const GroupState& group, const Candidate& candidate) const;
    std::optional<Offer> direct_offer(const Candidate& candidate, Endpoint anchor,
                                      const Timers& timers) const;

    Fate refresh_or_challenge(const Candidate& candidate, const Offer& offer, Admission admission);
    Fate admit(const Candidate& candidate, const Offer& offer, Admission admission);
    bool locate(ReceiverList::Member& member, const Exit& exit) const;

    Context& context_;
    GroupTable& groups_;
    Cookies cookies_;
    std::map<LinkId, Budget> budgets_;
};

}  // namespace ramify::control::reunite
