#include "controlplane/central/replicas.hpp"

#include <ranges>

#include "common/text.hpp"

namespace ramify::control::central {

using State = Exchange::News::State;

Replicas::Replicas(const RootSettings& settings, Scheduler& scheduler, RootPlatform& platform,
                   Journal& journal)
    : settings_(settings),
      scheduler_(scheduler),
      platform_(platform),
      journal_(journal),
      peers_(settings.peers.size(), {.last_heard = scheduler.now()}),
      last_dump_(scheduler.now()),
      flushing_(scheduler, [this] { flush(false); }),
      exchanging_(scheduler, [this] { run_round(); }) {
    flushing_.start({});
    exchanging_.start(settings.exchange_interval);
}

Result<> Replicas::set_domain(const Domain& domain) {
    if (!chosen_.contains(domain.name) && chosen_.size() >= limits::domains) {
        return fail(ErrorCode::full, "there are {} domains already", limits::domains);
    }
    if (Member& member = own_.domains[domain.name]; member.domain != domain || member.detached) {
        member.domain = domain;
        member.detached.reset();
        due_[domain.name];
        flushing_.start({});
        choose();
    }
    return {};
}

void Replicas::hurry(const std::string& domain) {
    for (const Group group : own_.domains.at(domain).parts | std::views::keys) {
        due_[domain].insert(group);
    }
    flushing_.start({});
}

void Replicas::detach(const std::string& domain) {
    if (const auto found = own_.domains.find(domain); found != own_.domains.end()) {
        found->second.detached = scheduler_.now();
        due_[domain];
        flushing_.start({});
        choose();
    }
}

void Replicas::set_part(const std::string& domain, Part part) {
    std::map<Group, Part>& parts = own_.domains.at(domain).parts;
    const Group group = part.group;
    const auto old = parts.find(group);
    if (old == parts.end() && !part.empty() && own_parts_ >= settings_.max_parts) {
        journal_.complain("too_many_parts", "a domain's group is ignored; raise max_parts");
        return;
    }
    if (old != parts.end() ? old->second != part : !part.empty()) {
        held_[group].insert(domain);
    }
    own_parts_ -= parts.erase(group);
    if (!part.empty()) {
        parts.emplace(group, std::move(part));
        ++own_parts_;
    }
    group_changed(group);
}

void Replicas::set_backbone(const Backbone& backbone) {
    due_backbones_.insert(backbone.group);
    flushing_.start({});
    take(own_, backbone);
}

void Replicas::hurry(Group group) {
    if (const auto held = held_.extract(group)) {
        for (const std::string& domain : held.mapped()) {
            due_[domain].insert(group);
        }
        flushing_.start({});
    }
}

void Replicas::relay(RootIndex peer, const Question& question) {
    peers_[peer].next.questions.push_back(question);
    flushing_.start({});
}

void Replicas::relay(RootIndex peer, const Answer& answer) {
    peers_[peer].next.answers.push_back(answer);
    flushing_.start({});
}

Result<> Replicas::receive(const Exchange& message) {
    const RootIndex root = std::ranges::find(settings_.peers, message.root, &RootAddress::name) -
                           settings_.peers.begin();
    if (root == peers_.size()) {
        return fail(ErrorCode::not_found, "{} has no [[root]] named {}", settings_.name,
                    quote(message.root));
    }
    Peer& peer = peers_[root];
    if (message.wants_dump) {
        peer.needs_dump = true;
        flushing_.start({});
    }
    if (!message.is_full && peer.expected != message.sequence) {
        if (std::exchange(peer.expected, std::nullopt) || message.is_periodic) {
            peer.must_ask = true;
            flushing_.start({});
        }
        return {};
    }
    peer.expected = message.sequence + 1;
    peer.last_heard = scheduler_.now();
    bool has_changed = !std::exchange(peer.is_alive, true) || message.is_full;
    if (message.is_full) {
        // A root controller that has restarted lacks its domains until their gateways are back.
        for (Member& member : peer.share.domains | std::views::values) {
            member.detached = member.detached.value_or(scheduler_.now());
        }
        std::ranges::for_each(std::exchange(peer.share.backbones, {}) | std::views::keys,
                              std::ref(group_changed));
    }
    for (const Exchange::News& news : message.domains) {
        has_changed |= take(root, news, message.is_full);
    }
    for (const Backbone& backbone : message.backbones) {
        take(peer.share, backbone);
    }
    if (has_changed) {
        choose();
    }
    if (message.is_periodic) {
        ++peer.rounds;
        exchanged();
    }
    return {};
}

const Replicas::Member* Replicas::find(const std::string& domain) const {
    const auto found = chosen_.find(domain);
    return found != chosen_.end() ? found->second : nullptr;
}

const Replicas::Member* Replicas::own(const std::string& domain) const {
    const auto found = own_.domains.find(domain);
    return found != own_.domains.end() ? &found->second : nullptr;
}

Replicas::Parts Replicas::parts(Group group) const {
    Parts list;
    for (const Member* member : chosen_ | std::views::values) {
        if (const auto part = member->parts.find(group); part != member->parts.end()) {
            list.emplace_back(member, &part->second);
        }
    }
    return list;
}

Replicas::Managed Replicas::backbone(Group group) const {
    Managed best;
    const auto offer = [&](const Share& share, RootIndex root) {
        const auto found = share.backbones.find(group);
        if (found != share.backbones.end() &&
            (best.backbone == nullptr || std::tie(found->second.version, name_of(best.root)) >
                                             std::tie(best.backbone->version, name_of(root)))) {
            best = {&found->second, root};
        }
    };
    offer(own_, self);
    for (RootIndex root = 0; root < peers_.size(); ++root) {
        offer(peers_[root].share, root);
    }
    return best;
}

std::set<Group> Replicas::groups() const {
    std::set<Group> all;
    const auto add = [&](const auto& table) {
        std::ranges::copy(table | std::views::keys, std::inserter(all, all.end()));
    };
    add(own_.backbones);
    std::ranges::for_each(peers_, [&](const Peer& peer) { add(peer.share.backbones); });
    std::ranges::for_each(chosen_, [&](const auto& each) { add(each.second->parts); });
    return all;
}

const std::string& Replicas::name_of(RootIndex root) const {
    return root == self ? settings_.name : settings_.peers[root].name;
}

Replicas::RootIndex Replicas::heir() const {
    RootIndex best = self;
    for (RootIndex root = 0; root < peers_.size(); ++root) {
        best = is_alive(root) && name_of(root) < name_of(best) ? root : best;
    }
    return best;
}

std::vector<std::uint64_t> Replicas::rounds() const {
    std::vector<std::uint64_t> counts;
    std::ranges::transform(peers_, std::back_inserter(counts), &Peer::rounds);
    return counts;
}

bool Replicas::has_exchanged_since(const std::vector<std::uint64_t>& before) const {
    return std::ranges::equal(peers_, before, [&](const Peer& peer, std::uint64_t count) {
        return peer.rounds > count || is_overdue(peer);
    });
}

bool Replicas::is_overdue(const Peer& peer) const {
    return scheduler_.now() - peer.last_heard > 3 * settings_.exchange_interval;
}

/// True if more than its parts has changed.
bool Replicas::take(RootIndex root, const Exchange::News& news, bool is_full) {
    auto& domains = peers_[root].share.domains;
    if (news.state == State::gone) {
        chosen_.erase(news.domain.name);
        domains.erase(news.domain.name);
        return true;
    }
    if (!domains.contains(news.domain.name) && domains.size() >= limits::domains) {
        return false;
    }
    Member& member = domains[news.domain.name];
    const bool is_detached = news.state == State::detached;
    const bool has_changed =
        member.domain != news.domain || member.detached.has_value() != is_detached;
    member = {
        news.domain, root,
        is_detached ? std::optional(member.detached.value_or(scheduler_.now())) : std::nullopt,
        std::move(member.parts)};
    if (is_full) {
        std::ranges::for_each(std::exchange(member.parts, {}) | std::views::keys,
                              std::ref(group_changed));
    }
    for (const Part& part : news.parts) {
        member.parts.erase(part.group);
        if (!part.empty()) {
            member.parts.emplace(part.group, part);
        }
        group_changed(part.group);
    }
    return has_changed;
}

void Replicas::take(Share& share, const Backbone& backbone) const {
    if (backbone.version == 0) {
        share.backbones.erase(backbone.group);
    } else {
        share.backbones[backbone.group] = backbone;
    }
    group_changed(backbone.group);
}

void Replicas::choose() {
    chosen_.clear();
    const auto rank = [](const Member& member) {
        return std::tuple(!member.detached, member.domain.term, member.domain.since);
    };
    const auto offer = [&](const Share& share) {
        for (const auto& [name, member] : share.domains) {
            const Member*& best = chosen_[name];
            best = best == nullptr || rank(member) > rank(*best) ? &member : best;
        }
    };
    offer(own_);
    std::ranges::for_each(peers_, offer, &Peer::share);
    domains_changed();
}

/// True if any domain has gone. It goes at once if it has attached elsewhere.
bool Replicas::expire(Share& share) {
    const auto has_gone = [&](const std::pair<const std::string, Member>& each) {
        const auto& [name, member] = each;
        const Member* latest = find(name);
        if (!member.detached || (scheduler_.now() - *member.detached < settings_.hold_time &&
                                 (latest == nullptr || latest->detached))) {
            return false;
        }
        if (latest == &member) {
            chosen_.erase(name);
            journal_.log(log::Level::warning,
                         "the domain {} has not come back, and loses its tunnels", name);
        }
        if (member.root == self) {
            own_parts_ -= member.parts.size();
            due_[name];
        }
        return true;
    };
    return std::erase_if(share.domains, has_gone) != 0;
}

void Replicas::run_round() {
    exchanging_.start(settings_.exchange_interval);
    const bool is_dump_due = scheduler_.now() - last_dump_ >= settings_.dump_interval;
    last_dump_ = is_dump_due ? scheduler_.now() : last_dump_;
    bool has_changed = expire(own_);
    for (RootIndex root = 0; root < peers_.size(); ++root) {
        Peer& peer = peers_[root];
        peer.needs_dump |= is_dump_due;
        has_changed |= expire(peer.share);
        if (peer.is_alive && is_overdue(peer)) {
            journal_.complain("peer_lost",
                              fmt::format("the root controller {} is silent", name_of(root)));
            peer.is_alive = false;
            peer.expected.reset();
            for (Member& member : peer.share.domains | std::views::values) {
                member.detached = member.detached.value_or(scheduler_.now());
            }
            has_changed = true;
        }
        if (scheduler_.now() - peer.last_heard >
            settings_.hold_time + (4 * settings_.exchange_interval)) {
            std::ranges::for_each(std::exchange(peer.share.backbones, {}) | std::views::keys,
                                  std::ref(group_changed));
        }
    }
    if (has_changed) {
        choose();
    }
    while (!held_.empty()) {
        hurry(held_.begin()->first);
    }
    flush(true);
    exchanged();
}

void Replicas::flush(bool is_periodic) {
    flushing_.stop();
    const Exchange changes = delta();
    const bool has_news = is_periodic || !changes.domains.empty() || !changes.backbones.empty();
    for (RootIndex root = 0; root < peers_.size(); ++root) {
        Peer& peer = peers_[root];
        if (!has_news && !peer.needs_dump && !peer.must_ask && peer.next.questions.empty() &&
            peer.next.answers.empty()) {
            continue;
        }
        Exchange message = std::exchange(peer.needs_dump, false) ? dump() : changes;
        message.root = settings_.name;
        message.sequence = ++peer.sent;
        message.is_periodic = is_periodic;
        message.wants_dump = std::exchange(peer.must_ask, false);
        message.questions = std::exchange(peer.next.questions, {});
        message.answers = std::exchange(peer.next.answers, {});
        journal_.count(message.is_full ? "dumps_sent" : "deltas_sent");
        platform_.tell_peer(root, std::move(message));
    }
}

Exchange Replicas::dump() const {
    Exchange all{.is_full = true};
    for (const Member& member : own_.domains | std::views::values) {
        auto& news = all.domains.emplace_back(member.domain,
                                              member.detached ? State::detached : State::attached);
        std::ranges::copy(member.parts | std::views::values, std::back_inserter(news.parts));
    }
    std::ranges::copy(own_.backbones | std::views::values, std::back_inserter(all.backbones));
    return all;
}

Exchange Replicas::delta() {
    Exchange changes;
    for (const auto& [name, groups] : std::exchange(due_, {})) {
        const Member* member = own(name);
        if (member == nullptr) {
            changes.domains.push_back({{name}, State::gone});
            continue;
        }
        auto& news = changes.domains.emplace_back(
            member->domain, member->detached ? State::detached : State::attached);
        for (const Group group : groups) {
            news.parts.push_back(member->parts.contains(group) ? member->parts.at(group)
                                                               : Part{group});
        }
    }
    for (const Group group : std::exchange(due_backbones_, {})) {
        changes.backbones.push_back(manages(group) ? own_.backbones.at(group) : Backbone{group});
    }
    return changes;
}

}  // namespace ramify::control::central
