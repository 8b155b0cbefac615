#include "controlplane/central/uplink.hpp"

namespace ramify::control::central {
namespace {

constexpr Duration attach_pause = std::chrono::milliseconds(100);
constexpr Duration answer_patience = std::chrono::seconds(10);
constexpr Duration admission_lifetime = std::chrono::seconds(30);

}  // namespace

Uplink::Uplink(Context& context, Topology& topology, const Registry& registry, std::uint64_t term)
    : context_(context),
      topology_(topology),
      registry_(registry),
      last_question_(context.wall_microseconds()),  // Answers to an earlier gateway may still come.
      next_{{context.settings.domain, term, 0, {}, context.settings.distances}},
      flushing_(context.scheduler, [this] { flush(); }),
      attaching_(context.scheduler, [this] { attach(); }),
      silence_(context.scheduler, [this] { detached("it does not answer"); }),
      reviewing_(context.scheduler, [this] { review_admissions(); }),
      refreshing_(context.scheduler, [this] { tell_all(); }) {}

void Uplink::start() {
    if (!context_.settings.roots.empty()) {
        attaching_.start({});
        reviewing_.start(admission_lifetime);
    }
}

void Uplink::receive(ToGateway message) {
    if (!is_attached_) {
        return;
    }
    silence_.start(context_.settings.root_timeout);
    if (!std::exchange(is_heard_, true)) {
        context_.journal.log(log::Level::info, "attached to the root controller {}",
                             context_.settings.roots[root_].name);
    }
    for (Order& order : message.orders) {
        if (is_global(order.group)) {
            follow(std::move(order));
        }
    }
    for (const Question& question : message.questions) {
        answer(question);
    }
    for (const Answer& each : message.answers) {
        finish(each.id, each);
    }
}

void Uplink::detached(std::string_view why) {
    if (!std::exchange(is_attached_, false)) {
        return;
    }
    context_.journal.complain("root_lost", fmt::format("no contact with the root controller {}: {}",
                                                       context_.settings.roots[root_].name, why));
    is_heard_ = false;
    silence_.stop();
    root_ = (root_ + 1) % context_.settings.roots.size();
    attaching_.start(attach_pause);
}

void Uplink::review_border() {
    if (is_attached_ && next_.domain.border != topology_.border_address()) {
        flushing_.start_within({});
    }
}

bool Uplink::is_global(Group group) const {
    return !context_.settings.roots.empty() && !is_local(group);
}

bool Uplink::is_local(Group group) const {
    const GroupRecord* record = registry_.group(group);
    return is_in_any(context_.settings.local_groups, group) || (record != nullptr && record->local);
}

const Order* Uplink::order(Group group) const {
    const auto found = groups_.find(group);
    return found != groups_.end() && found->second.is_ordered ? &found->second.order : nullptr;
}

void Uplink::adopt(Group group, const std::set<Address>& peers, const std::set<Address>& hosts) {
    Order order{.group = group, .restricted = true};
    for (const Address peer : peers) {
        order.peers.push_back({"", peer});
    }
    follow(order);
    report_tunnels(group, order.peers);
    for (const Address host : hosts) {
        entry_of(group).admissions[host].is_granted = true;
    }
}

void Uplink::report(Group group, bool wanted, bool admitted) {
    const bool is_shared = is_global(group);
    const GroupRecord* record = is_shared ? registry_.group(group) : nullptr;
    if (!(wanted && is_shared) && record == nullptr && !groups_.contains(group)) {
        return;
    }
    Entry& entry = entry_of(group);
    if (!is_shared && !entry.order.peers.empty()) {
        follow({group});
    }
    set_part(entry,
             {group, wanted && is_shared, admitted && is_shared && entry.order.restricted,
              record != nullptr ? record->created : 0, record != nullptr && record->is_restricted(),
              record != nullptr && record->urgent, entry.part.peers,
              is_shared && entry.order.restricted && entry.order.creator != context_.settings.domain
                  ? entry.order.creator
                  : ""});
}

void Uplink::report_tunnels(Group group, const std::vector<Order::Peer>& peers) {
    if (const auto found = groups_.find(group); found != groups_.end()) {
        Part part = found->second.part;
        part.peers.clear();
        std::ranges::transform(peers, std::back_inserter(part.peers), &Order::Peer::border);
        std::ranges::sort(part.peers);
        set_part(found->second, std::move(part));
    }
}

bool Uplink::admits(Group group, Address host) {
    Admission& admission = entry_of(group).admissions[host];
    admission.is_used = true;
    if (admission.is_due && askers_.size() >= most_questions / 2) {
        unasked_.insert(group);
    } else if (std::exchange(admission.is_due, false)) {
        ask({.group = group, .host = host}, [this, group, host](const Result<Answer>& answer) {
            const auto found = groups_.find(group);
            if (answer && found != groups_.end() && found->second.admissions.contains(host)) {
                found->second.admissions[host].is_granted = answer->verdict == Answer::Verdict::yes;
                changed(group);
            }
        });
    }
    return admission.is_granted;
}

void Uplink::ask(Question question, Answered done) {
    if (askers_.size() == most_questions) {
        context_.later([done = std::move(done)] {
            done(fail(ErrorCode::full, "{} requests wait for a root controller; try again later",
                      most_questions));
        });
        return;
    }
    question.domain = context_.settings.domain;
    const std::uint64_t id = question.id = ++last_question_;
    auto patience = std::make_unique<Timer>(context_.scheduler, [this, id] {
        finish(id, fail(ErrorCode::unavailable, "{}; see: ramify show domains",
                        is_heard_ ? "the gateway of the group's creator does not answer"
                                  : "no root controller answers"));
    });
    patience->start(answer_patience);
    next_.questions.push_back(question);
    askers_[id] = {std::move(question), std::move(done), std::move(patience)};
    flushing_.start_within({});
}

Uplink::Entry& Uplink::entry_of(Group group) {
    return groups_.try_emplace(group, Part{group}, Order{group}).first->second;
}

void Uplink::set_part(Entry& entry, Part part) {
    if (entry.part != part || part.empty()) {
        unsent_.insert(part.group);
        entry.part = std::move(part);
        flushing_.start_within({});
    }
}

void Uplink::follow(Order order) {
    Entry& entry = entry_of(order.group);
    if (entry.part.created != 0 && !order.creator.empty() &&
        order.creator != context_.settings.domain) {
        context_.journal.complain(
            "group_conflict",
            fmt::format("{} was first created in the domain {}, and so stays inside this one; "
                        "give each domain its own range in `allocate`",
                        order.group, order.creator));
    }
    for (const Order::Peer& peer : order.peers) {
        topology_.count_peer(peer.border, 1);
    }
    for (const Order::Peer& peer : entry.order.peers) {
        topology_.count_peer(peer.border, -1);
    }
    if (!entry.order.creator.empty() &&
        (entry.order.creator != order.creator || (entry.order.created != 0 && order.created != 0 &&
                                                  entry.order.created != order.created))) {
        entry.admissions.clear();
    }
    entry.is_ordered = true;
    entry.order = std::move(order);
    changed(entry.order.group);
}

void Uplink::answer(const Question& question) {
    const GroupRecord* record =
        is_global(question.group) ? registry_.group(question.group) : nullptr;
    Answer::Verdict verdict = Answer::Verdict::unknown;
    if (record != nullptr) {
        verdict = record->admits(question.host, question.password) ? Answer::Verdict::yes
                                                                   : Answer::Verdict::denied;
    }
    next_.answers.push_back(
        {question.domain, question.id, verdict, {}, record != nullptr ? record->created : 0});
    flushing_.start_within({});
}

void Uplink::finish(std::uint64_t id, Result<Answer> answer) {
    if (const auto asker = askers_.extract(id)) {
        asker.mapped().done(std::move(answer));
    }
    for (std::size_t open = askers_.size(); open < most_questions / 4 && !unasked_.empty();
         ++open) {
        changed(unasked_.extract(unasked_.begin()).value());
    }
}

void Uplink::attach() {
    is_attached_ = true;
    context_.platform.attach(root_);
    silence_.start(context_.settings.root_timeout);
    next_ = {next_.domain, true};
    next_.domain.since = context_.wall_microseconds();
    tell_all();
    for (const Asker& asker : askers_ | std::views::values) {
        next_.questions.push_back(asker.question);
    }
    flush();
}

/// Also for the sake of parts that the root controller had no room for.
void Uplink::tell_all() {
    std::ranges::copy(groups_ | std::views::keys, std::inserter(unsent_, unsent_.end()));
    refreshing_.start(context_.settings.refresh_interval);
}

/// A group is forgotten only as the root controller is told so, which then forgets its order too.
void Uplink::flush() {
    next_.domain.border = topology_.border_address();
    for (const Group group : std::exchange(unsent_, {})) {
        const Entry& entry = entry_of(group);
        next_.parts.push_back(entry.part);
        if (entry.part.empty() && entry.order.peers.empty()) {
            groups_.erase(group);
        }
    }
    ToRoot message = std::exchange(next_, {next_.domain});
    if (is_attached_) {
        context_.platform.tell_root(std::move(message));
        flushing_.start(context_.settings.root_timeout / 4);
    }
}

/// An admission that is still in use is asked for again, and holds until it is refused.
void Uplink::review_admissions() {
    for (auto& [group, entry] : groups_) {
        std::erase_if(entry.admissions, [](const auto& each) { return !each.second.is_used; });
        for (Admission& admission : entry.admissions | std::views::values) {
            admission.is_due = true;
            admission.is_used = false;
        }
        if (entry.order.restricted) {
            changed(group);
        }
    }
    reviewing_.start(admission_lifetime);
}

}  // namespace ramify::control::central
