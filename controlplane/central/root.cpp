#include "controlplane/central/root.hpp"

#include <list>
#include <ranges>

#include "common/limits.hpp"
#include "controlplane/central/backbones.hpp"

namespace ramify::control::central {

class Root::Parts {
public:
    Parts(const RootSettings& chosen, Scheduler& scheduler, RootPlatform& platform)
        : settings(chosen),
          journal(scheduler, std::bind_front(&RootPlatform::log, &platform)),
          replicas(chosen, scheduler, platform, journal),
          scheduler_(scheduler),
          platform_(platform),
          backbones_(chosen, scheduler, replicas, journal, [this](Group group) { touch(group); }),
          working_(scheduler, [this] { work(); }) {
        replicas.group_changed.connect([this](Group group) { touch(group); });
        replicas.domains_changed.connect([this] {
            is_all_touched_ = true;
            working_.start({});
        });
        replicas.exchanged.connect([this] { working_.start({}); });
    }

    void receive(SessionId id, ToRoot message) {
        if (const Result<> admitted = admit(id, message); !admitted) {
            journal.complain("gateway_refused", admitted.error().message);
            end(id);
            platform_.close(id, admitted.error());
            return;
        }
        Session& session = sessions_.at(id);
        session.must_answer = true;
        session.silence->start(gateway_patience);
        working_.start({});
        take_parts(session, std::move(message.parts), message.is_full);
        for (Question& question : message.questions) {
            question.domain = session.domain;
            consider(std::move(question));
        }
        for (const Answer& answer : message.answers) {
            pass_on(answer.domain, answer, &ToGateway::answers, true);
        }
    }

    Result<> receive(const Exchange& message) {
        TRY(replicas.receive(message));
        for (const Question& question : message.questions) {
            if (const auto* creator = origin_of(replicas, replicas.parts(question.group)).member) {
                pass_on(creator->domain.name, question, &ToGateway::questions, false);
            }
        }
        for (const Answer& answer : message.answers) {
            pass_on(answer.domain, answer, &ToGateway::answers, false);
        }
        return {};
    }

    void end(SessionId id) {
        if (const auto session = sessions_.extract(id)) {
            by_domain_.erase(session.mapped().domain);
            replicas.detach(session.mapped().domain);
            journal.log(log::Level::info, "the domain {} has detached", session.mapped().domain);
        }
    }

    std::size_t held() const { return held_.size(); }

    static constexpr std::size_t most_held = 4096;
    const RootSettings& settings;
    Journal journal;
    Replicas replicas;

private:
    static constexpr Duration gateway_patience = std::chrono::seconds(20);
    /// So many groups are looked at in one go, so that gateways are answered in time.
    static constexpr std::size_t slice = 64;

    struct Session {
        std::string domain;
        std::unique_ptr<Timer> silence;
        std::map<Group, Order> told;
        ToGateway next;
        bool must_answer = false;
    };
    struct Held {
        Question question;
        std::vector<std::uint64_t> rounds;
        Time since;
    };

    Result<> admit(SessionId id, const ToRoot& message) {
        const Domain& domain = message.domain;
        if (const auto known = sessions_.find(id); known != sessions_.end()) {
            if (known->second.domain != domain.name) {
                return invalid("the domain {} has changed its name", known->second.domain);
            }
            return replicas.set_domain(domain);
        }
        TRY(within("the domain's name", validate_name(domain.name, limits::owner_length)));
        if (!message.is_full) {
            return fail(ErrorCode::out_of_order, "the domain {} must first state all its groups",
                        domain.name);
        }
        if (const Replicas::Member* latest = replicas.find(domain.name);
            latest != nullptr && domain.term != 0 && latest->domain.term > domain.term) {
            return fail(ErrorCode::outdated, "the domain {} has a later gateway", domain.name);
        }
        if (const auto other = by_domain_.find(domain.name); other != by_domain_.end()) {
            const SessionId old = other->second;
            end(old);
            platform_.close(old, {ErrorCode::outdated,
                                  "another gateway has attached for this "
                                  "domain; give each domain a name of its own"});
        }
        TRY(replicas.set_domain(domain));
        by_domain_[domain.name] = id;
        sessions_[id] = {domain.name, std::make_unique<Timer>(scheduler_, [this, id] {
                             platform_.close(
                                 id, {ErrorCode::unavailable, "the gateway has been silent"});
                             end(id);
                         })};
        journal.log(log::Level::info, "the domain {} has attached", domain.name);
        return {};
    }

    void take_parts(Session& session, std::vector<Part> parts, bool is_full) {
        std::set<Group> ended;
        if (is_full) {
            std::ranges::copy(replicas.own(session.domain)->parts | std::views::keys,
                              std::inserter(ended, ended.end()));
        }
        for (Part& part : parts) {
            ended.erase(part.group);
            if (part.empty()) {
                session.told.erase(part.group);
            }
            std::ranges::sort(part.peers);
            replicas.set_part(session.domain, std::move(part));
        }
        for (const Group group : ended) {
            replicas.set_part(session.domain, {group});
        }
        if (is_full) {
            replicas.hurry(session.domain);
        }
    }

    void consider(Question question) {
        if (question.kind == Question::Kind::create) {
            pass_on(question.domain, judge_claim(question), &ToGateway::answers, false);
        } else if (held_.size() < most_held) {
            held_.push_back({std::move(question), replicas.rounds(), scheduler_.now()});
        } else {
            journal.complain("too_many_questions", "a join is ignored, since too many wait");
        }
    }

    /// A claim holds the address until the gateway has stored the group, and reports it.
    Answer judge_claim(const Question& question) {
        std::erase_if(claims_,
                      [&](const auto& each) { return each.second.second < scheduler_.now(); });
        const auto is_taken = [&](Group group) {
            const Replicas::Member* creator = origin_of(replicas, replicas.parts(group)).member;
            return creator != nullptr
                       ? creator->domain.name != question.domain
                       : claims_.contains(group) && claims_[group].first != question.domain;
        };
        Answer answer{question.domain, question.id, Answer::Verdict::yes, question.group};
        for (; answer.next_free.address() != Address(0xefff'ffff) && is_taken(answer.next_free);
             answer.next_free = Group(Address(answer.next_free.address().bits() + 1))) {
        }
        if (is_taken(question.group)) {
            answer.verdict = Answer::Verdict::in_use;
        } else if (claims_.size() < most_held) {
            claims_[question.group] = {question.domain, scheduler_.now() + std::chrono::seconds(2)};
        }
        return answer;
    }

    /// Section 3.3.2. False if the join has to wait for the next exchange.
    bool judge_join(const Held& held) {
        const Question& question = held.question;
        const Replicas::Parts parts = replicas.parts(question.group);
        const Origin origin = origin_of(replicas, parts);
        if (origin.restricted) {
            pass_on(origin.domain, question, &ToGateway::questions, true);
            return true;
        }
        if (origin.member == nullptr && !replicas.has_exchanged_since(held.rounds)) {
            return false;
        }
        const Answer answer{question.domain, question.id,
                            parts.empty() ? Answer::Verdict::unknown : Answer::Verdict::yes};
        pass_on(question.domain, answer, &ToGateway::answers, false);
        return true;
    }

    /// What cannot be delivered is dropped, and its asker gives up.
    void pass_on(const std::string& domain, const auto& item, auto ToGateway::* list,
                 bool may_relay) {
        const Replicas::Member* member = replicas.find(domain);
        if (may_relay && member != nullptr && member->root != Replicas::self) {
            replicas.relay(member->root, item);
        } else if (const auto found = by_domain_.find(domain); found != by_domain_.end()) {
            Session& session = sessions_.at(found->second);
            (session.next.*list).push_back(item);
            session.must_answer = true;
            working_.start({});
        }
    }

    void touch(Group group) {
        touched_.insert(group);
        working_.start({});
    }

    void work() {
        if (std::exchange(is_all_touched_, false)) {
            stale_.merge(replicas.groups());
        }
        for (std::size_t count = 0; count < slice && !(touched_.empty() && stale_.empty());
             ++count) {
            std::set<Group>& groups = touched_.empty() ? stale_ : touched_;
            update(groups.extract(groups.begin()).value());
        }
        working_.stop();
        if (!touched_.empty() || !stale_.empty()) {
            working_.start(std::chrono::milliseconds(1));
        }
        held_.remove_if([this](const Held& held) {
            return judge_join(held) || scheduler_.now() - held.since > gateway_patience;
        });
        for (auto& [id, session] : sessions_) {
            if (std::exchange(session.must_answer, false)) {
                platform_.tell_gateway(id, std::exchange(session.next, {}));
            }
        }
    }

    void update(Group group) {
        backbones_.update(group);
        const Replicas::Parts parts = replicas.parts(group);
        const Origin origin = origin_of(replicas, parts);
        if (parts.size() > 1 || replicas.backbone(group).backbone != nullptr || origin.urgent) {
            replicas.hurry(group);
        }
        for (Session& session : sessions_ | std::views::values) {
            const Replicas::Member* member = replicas.find(session.domain);
            const auto peers = member != nullptr && member->root == Replicas::self
                                   ? backbones_.peers_of(*member, group)
                                   : std::nullopt;
            if (!peers || (peers->empty() && !member->parts.contains(group) &&
                           !session.told.contains(group))) {
                continue;
            }
            const Order order{group, origin.domain, origin.restricted, *peers, origin.created};
            if (!session.told.contains(group) || session.told.at(group) != order) {
                session.next.orders.push_back(session.told[group] = order);
                session.must_answer = true;
            }
        }
    }

    Scheduler& scheduler_;
    RootPlatform& platform_;
    Backbones backbones_;
    std::map<SessionId, Session> sessions_;
    std::map<std::string, SessionId> by_domain_;
    std::list<Held> held_;
    std::map<Group, std::pair<std::string, Time>> claims_;
    std::set<Group> touched_;
    std::set<Group> stale_;  ///< These can wait for the touched ones.
    bool is_all_touched_ = false;
    Timer working_;
};

Root::Root(const RootSettings& settings, Scheduler& scheduler, RootPlatform& platform)
    : parts_(std::make_unique<Parts>(settings, scheduler, platform)) {}

Root::~Root() = default;

void Root::receive(SessionId session, ToRoot message) {
    parts_->receive(session, std::move(message));
}

void Root::closed(SessionId session) {
    parts_->end(session);
}

Result<> Root::receive(const Exchange& message) {
    return parts_->receive(message);
}

DomainsStatus Root::domains(std::optional<Group> group) const {
    const Replicas& replicas = parts_->replicas;
    DomainsStatus status{.roots = {{parts_->settings.name, true}}};
    for (std::size_t peer = 0; peer < parts_->settings.peers.size(); ++peer) {
        status.roots.push_back({replicas.name_of(peer), replicas.is_alive(peer)});
    }
    for (const auto& [name, member] : replicas.domains()) {
        if (!group || member->parts.contains(*group)) {
            status.domains.push_back({name, member->domain.border,
                                      member->detached ? "" : replicas.name_of(member->root),
                                      member->parts.size()});
        }
    }
    std::map<Backbone::Tunnel, std::vector<Group>> tunnels;
    for (const Group each : group ? std::set{*group} : replicas.groups()) {
        if (const Backbone* backbone = replicas.backbone(each).backbone) {
            for (const Backbone::Tunnel& tunnel : backbone->tunnels) {
                tunnels[tunnel].push_back(each);
            }
        }
    }
    for (auto& [tunnel, groups] : tunnels) {
        status.tunnels.push_back({tunnel.first, tunnel.second, std::move(groups)});
    }
    return status;
}

Usage Root::usage() const {
    return {{{"domains", parts_->replicas.domains().size(), limits::domains},
             {"parts", parts_->replicas.own_parts(), parts_->settings.max_parts},
             {"held_joins", parts_->held(), Parts::most_held}},
            parts_->journal.counters()};
}

}  // namespace ramify::control::central
