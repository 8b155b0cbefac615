#include "controlplane/border/election.hpp"

namespace ramify::control::border {

Election::Election(Core& core)
    : core_(core), greeter_(core), awaiting_(core.scheduler, [this] {
          awaited_.clear();
          core_.domains.changed();
      }) {}

void Election::review(const std::set<DomainIndex>& domains) {
    DomainTable& table = core_.domains;
    seen_ = greeter_.heard();
    stand(domains);
    for (const DomainIndex domain : standing_in_) {
        seen_[{domain}] = table.components().at(domain)->candidates();
    }
    const DomainTable::Standing before = std::exchange(table.standing, {});
    for (const auto& [region, candidates] : seen_) {
        for (const Candidate& candidate : candidates) {
            if (self_ && candidate.id != self_->id && candidate < *self_) {
                table.standing.betters[region].insert(candidate);
            }
        }
    }
    presume();
    for (const DomainIndex one : table.components() | std::views::keys) {
        for (const DomainIndex other : table.components() | std::views::keys) {
            if (one < other && table[one].elect && table[other].elect) {
                retire({one, other}, table.rival({one}, {other}));
            }
        }
    }
    note_leads(domains);
    if (table.standing != before) {
        core_.mroutes.refresh({});
    }
}

bool Election::is_retiring(DomainIndex from, DomainIndex to) const {
    const auto found = lost_.find(std::minmax(from, to));
    return found != lost_.end() && found->second.running();
}

/// A candidate costs a domain routes. So the router stands there only if it can have a rival.
void Election::stand(const std::set<DomainIndex>& domains) {
    const DomainTable& table = core_.domains;
    if (domains.size() > 1 && !id_) {
        id_ = choose_id();
    }
    self_ = domains.size() > 1 && id_ ? std::optional(Candidate{*id_, core_.config.border.priority})
                                      : std::nullopt;
    greeter_.stand(self_);
    const auto routed =
        std::ranges::count_if(domains, [&](DomainIndex each) { return !table.is_static(each); });
    for (const auto& [domain, component] : table.components()) {
        const bool stands = self_ && domains.contains(domain) && (routed > 1 || !seen_.empty());
        if (stands ? standing_in_.insert(domain).second : standing_in_.erase(domain) != 0) {
            component->stand(stands ? self_ : std::nullopt);
        }
    }
}

/// A hello comes sooner than the news that its sender is in another of the router's domains too.
void Election::presume() {
    if (!self_) {
        return;
    }
    if (!since_) {
        since_ = core_.now();
        awaiting_.start(core_.config.border.handover);
    }
    DomainTable::Standing& standing = core_.domains.standing;
    for (const Link& link : core_.links.all()) {
        if (!Greeter::takes_hellos(link)) {
            continue;
        }
        const Region region = Region::of(link);
        if (const auto there = standing.betters.find(region); there != standing.betters.end()) {
            for (const Candidate& candidate : there->second) {
                if (is_awaited(candidate)) {
                    standing.presumed.try_emplace(region, candidate);
                }
            }
        }
        if (core_.recovery.is_listening()) {
            standing.presumed.try_emplace(region, *self_);  // Only inherited routes lead there.
        }
    }
}

bool Election::is_awaited(const Candidate& candidate) {
    if (awaiting_.running() && since_ > core_.now() - hearing_time()) {
        awaited_.try_emplace(candidate.id, true);
    }
    const auto found = awaited_.find(candidate.id);
    if (found == awaited_.end() || standing_in_.empty()) {
        return false;
    }
    const auto is_in = [&](DomainIndex domain) {
        return std::ranges::count(seen_.at({domain}), candidate) != 0;
    };
    found->second = found->second && std::ranges::none_of(standing_in_, is_in);
    return found->second;
}

void Election::note_leads(const std::set<DomainIndex>& domains) {
    for (const DomainIndex one : domains) {
        for (const DomainIndex other : domains) {
            if (one < other && !core_.recovery.is_listening() && !lost_.contains({one, other})) {
                led_.insert({one, other});
            }
        }
    }
}

/// A standby that has restarted has nothing to hand over.
void Election::retire(DomainTable::Pair pair, const std::optional<Candidate>& rival) {
    DomainTable& table = core_.domains;
    const std::string& one = table[pair.first].name;
    const std::string& other = table[pair.second].name;
    if (!rival) {
        if (lost_.erase(pair) != 0) {
            core_.log(log::Level::info, "taking over between the domains {} and {}", one, other);
        }
        return;
    }
    const auto [place, is_new] =
        lost_.try_emplace(pair, core_.scheduler, [&table] { table.changed(); });
    if (is_new) {
        core_.log(log::Level::info, "{} has won the election between the domains {} and {}",
                  rival->id, one, other);
        if (led_.contains(pair) || !core_.recovery.is_under_way()) {
            place->second.start(core_.config.border.handover);
        }
    }
    if (!place->second.running()) {
        table.standing.yielded.insert({pair, {pair.second, pair.first}});
    }
}

std::optional<Address> Election::choose_id() const {
    std::optional<Address> highest;
    for (const Link& link : core_.links.all()) {
        if (link.address().is_routable_source()) {
            highest = std::max(highest, std::optional(link.address()));
        }
    }
    return highest;
}

}  // namespace ramify::control::border
