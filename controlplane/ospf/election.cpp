#include "controlplane/ospf/election.hpp"

#include <tuple>

namespace ramify::control::ospf {
namespace {

/// Steps 2 and 3.
Elected count_votes(const std::vector<Candidate>& candidates) {
    const auto rank = [](const Candidate* one) {
        return std::tuple(!one->claims_dr() && one->claims_backup(), one->priority, one->id);
    };
    const Candidate* dr = nullptr;
    const Candidate* backup = nullptr;
    for (const Candidate& candidate : candidates) {
        const Candidate*& best = candidate.claims_dr() ? dr : backup;
        if (candidate.priority != 0 && (best == nullptr || rank(&candidate) > rank(best))) {
            best = &candidate;
        }
    }
    const Address second = backup != nullptr ? backup->address : Address();
    return {dr != nullptr ? dr->address : second, second};
}

}  // namespace

Elected elect(const Candidate& self, std::vector<Candidate> others) {
    Candidate& own = others.emplace_back(self);
    own.elected = count_votes(others);
    const bool has_new_role =
        own.claims_dr() != self.claims_dr() || own.claims_backup() != self.claims_backup();
    return has_new_role ? count_votes(others) : own.elected;
}

}  // namespace ramify::control::ospf
