#include "controlplane/central/desk.hpp"

#include <fmt/ranges.h>

#include "common/limits.hpp"
#include "common/text.hpp"
#include "controlplane/central/checks.hpp"

namespace ramify::control::central {
namespace {

using Kind = RecordKey::Kind;

constexpr std::size_t most_claims = 64;

Reply granted(Group group, Duration lifetime = {}) {
    return {.group = group, .lifetime = lifetime};
}

/// The highest rate below `refused` that `fits`, or 0.
std::uint64_t highest_rate(std::uint64_t refused, const std::function<bool(std::uint64_t)>& fits) {
    std::uint64_t fitting = 0;
    while (fitting + 1 < refused) {
        const std::uint64_t middle = fitting + ((refused - fitting) / 2);
        (fits(middle) ? fitting : refused) = middle;
    }
    return fitting;
}

Demand capped(Demand demand, std::uint64_t bps) {
    for (Demand::Sender& sender : demand.senders) {
        sender.reserved_bps = std::min(sender.reserved_bps, bps);
    }
    return demand;
}

std::uint64_t reserved_in(const Demand& demand) {
    std::uint64_t sum = 0;
    for (const Demand::Sender& sender : demand.senders) {
        sum += sender.reserved_bps;
    }
    return sum;
}

bool has_same_options(const GroupRecord& record, const CreateGroup& request) {
    return request.tree.value_or(record.tree) == record.tree && request.local == record.local &&
           request.urgent == record.urgent && request.access == record.access &&
           (record.password ? record.password->matches(request.password)
                            : request.password.empty());
}

}  // namespace

Desk::Desk(Context& context, Topology& topology, Registry& registry, Uplink& uplink, Census& census,
           Forest& forest)
    : context_(context),
      topology_(topology),
      registry_(registry),
      uplink_(uplink),
      census_(census),
      forest_(forest) {}

void Desk::request(Request request, std::function<void(Reply)> done) {
    const auto each = std::make_shared<Case>(std::move(request), std::move(done));
    if (const Result<> checked = validate(each->request); !checked) {
        close(each, {checked});
    } else {
        queue(each);
    }
}

void Desk::queue(const CasePtr& each) {
    if (const Result<> taken = registry_.take_turn([this, each] { handle(each); }); !taken) {
        close(each, {taken});
    }
}

/// A request that has to ask gives up its turn, and is judged afresh with the answer.
void Desk::handle(const CasePtr& each) {
    forest_.catch_up();
    Result<Outcome> outcome = Outcome();
    const std::string& id = request_id_of(each->request);
    if (const auto old = replies_.find(id); old == replies_.end()) {
        outcome =
            std::visit([&](const auto& request) { return judge(request, *each); }, each->request);
    } else if (old->second.first == describe(each->request)) {
        outcome->reply = old->second.second;
    } else {
        outcome = invalid("the request id {} has been used to {}; choose another", quote(id),
                          old->second.first);
    }
    carry_out(each, outcome ? *std::move(outcome) : Outcome{{std::unexpected(outcome.error())}});
}

void Desk::carry_out(const CasePtr& each, Outcome outcome) {
    const auto stored = [this, each, reply = outcome.reply](const Result<>& result) {
        if (!result) {
            close(each, {result});
            return;
        }
        remember(each->request, reply);
        forest_.when_done(reply.group, [this, each, reply] { close(each, reply); });
    };
    if (outcome.key && outcome.record) {
        registry_.put(*outcome.key, *std::move(outcome.record), stored);
    } else if (outcome.key) {
        registry_.erase(*outcome.key, stored);
    } else if (outcome.question) {
        uplink_.ask(*std::move(outcome.question),
                    [this, each](const Result<Answer>& answer) { hear(each, answer); });
        registry_.pass();
    } else {
        close(each, outcome.reply);
        registry_.pass();
    }
}

void Desk::hear(const CasePtr& each, const Result<Answer>& answer) {
    if (answer) {
        each->answer = *answer;
    } else if (const Record* old = repeated(each->request)) {
        each->answer = Answer{.created = old->admitted_to};
    } else {
        close(each, {std::unexpected(answer.error())});
        return;
    }
    queue(each);
}

/// A host that has been admitted stays so while nobody can be asked.
const Record* Desk::repeated(const Request& request) const {
    if (const auto* join = std::get_if<Join>(&request)) {
        return registry_.admission(join->group, join->host);
    }
    const auto* reserve = std::get_if<Reserve>(&request);
    return reserve != nullptr ? registry_.admission(reserve->group, reserve->sender) : nullptr;
}

void Desk::remember(const Request& request, const Reply& reply) {
    const std::string& id = request_id_of(request);
    if (!id.empty() && replies_.try_emplace(id, describe(request), reply).second) {
        reply_order_.push_back(id);
    }
    if (reply_order_.size() > remembered_requests) {
        replies_.erase(reply_order_.front());
        reply_order_.pop_front();
    }
}

void Desk::close(const CasePtr& each, const Reply& reply) {
    if (const auto claim = each->claim) {
        claimed_.erase(*claim);
    }
    context_.journal.count(reply.result ? "requests_granted" : "requests_refused");
    each->done(reply);
}

Result<Desk::Outcome> Desk::judge(const CreateGroup& request, Case& each) {
    const Duration lifetime = request.lifetime.value_or(Duration());
    if (const auto made = registry_.created_by(request.request_id)) {
        if (request.group.value_or(*made) != *made) {
            return invalid("the request id {} has been used to create {}; choose another",
                           quote(request.request_id), *made);
        }
        return Outcome{granted(*made, registry_.find({*made})->record.lifetime)};
    }
    const bool is_taken = each.answer && each.answer->verdict != Answer::Verdict::yes;
    const Group group = request.group ? *request.group : TRY(allocate(each));
    if (const GroupRecord* old = registry_.group(group)) {
        if (!has_same_options(*old, request)) {
            return fail(ErrorCode::in_use, "{} exists with other options; delete it first", group);
        }
        return Outcome{granted(group, lifetime), RecordKey{group}, Record{*old, lifetime}};
    }
    if (request.group && is_taken) {
        return fail(ErrorCode::in_use,
                    "{} has been created in another domain; join it, or leave "
                    "out the address to be given a free one",
                    group);
    }
    GroupRecord record{request.tree.value_or(census_.kind_of(group)), request.local, request.urgent,
                       request.access};
    if (!request.local && uplink_.is_global(group) && (!each.answer || each.claim != group)) {
        if (each.claim) {
            claimed_.erase(*each.claim);
        }
        claimed_.insert(each.claim.emplace(group));
        ++each.claims;
        return Outcome{.question = Question{.kind = Question::Kind::create, .group = group}};
    }
    if (!request.password.empty()) {
        record.password = PasswordHash::of(request.password);
    }
    if (record.is_restricted() && registry_.has_any(group)) {
        return fail(ErrorCode::in_use,
                    "{0} has joins or reservations that nobody has checked; "
                    "first run: ramify group delete {0}",
                    group);
    }
    record.created = std::max<std::uint64_t>(context_.wall_microseconds(), 1);
    record.request_id = request.request_id;
    return Outcome{granted(group, lifetime), RecordKey{group}, Record{std::move(record), lifetime}};
}

Result<Desk::Outcome> Desk::judge(const DeleteGroup& request, Case& /*each*/) {
    if (!registry_.has_any(request.group)) {
        return fail(ErrorCode::not_found,
                    "{} has not been created in this domain; see: ramify group list",
                    request.group);
    }
    return Outcome{granted(request.group), RecordKey{request.group}};
}

Result<Desk::Outcome> Desk::judge(const Join& request, Case& each) {
    const Group group = request.group;
    const Vertex network = TRY(locate(request.host));
    if (auto question = TRY(admit(group, request.host, request.password, each))) {
        return Outcome{.question = std::move(question)};
    }
    const std::set<Address> sources(request.sources.begin(), request.sources.end());
    const JoinRecord join{{sources.empty(), {sources.begin(), sources.end()}}};
    const RecordKey key{group, Kind::join, request.host};
    const Registry::Entry* old = registry_.find(key);

    Demand demand = census_.count(group).demand;
    demand.receivers.push_back({network, demand.kind == TreeKind::source ? &join.filter : nullptr});
    const std::uint64_t needed = reserved_in(demand);
    if (needed != 0 && (old == nullptr || std::get<JoinRecord>(old->record.body) != join)) {
        const std::size_t possible = rehearse(group, demand, network, Planner::Room::boundless);
        const auto fits = [&](std::uint64_t bps) {
            return rehearse(group, capped(demand, bps), network) >= possible;
        };
        if (!fits(needed)) {
            const std::uint64_t available = reserved_in(capped(demand, highest_rate(needed, fits)));
            return Outcome{
                {fail(ErrorCode::full,
                      "{} needs {}, and only {} is available toward {}; "
                      "see: ramify show reservations",
                      group, format_bit_rate(needed), format_bit_rate(available), request.host),
                 group,
                 {},
                 available}};
        }
    }
    const Duration lifetime = request.lifetime.value_or(context_.settings.lifetime);
    return Outcome{granted(group, lifetime), key,
                   Record{join, lifetime, each.answer.value_or(Answer()).created}};
}

Result<Desk::Outcome> Desk::judge(const Leave& request, Case& /*each*/) {
    const RecordKey key{request.group, Kind::join, request.host};
    if (registry_.find(key) == nullptr) {
        return fail(ErrorCode::not_found,
                    "{} has not joined {} by request; a host that joined by IGMP leaves that way",
                    request.host, request.group);
    }
    return Outcome{granted(request.group), key};
}

/// It is granted if it reaches all whom the sender reaches now, and takes nobody from the others.
Result<Desk::Outcome> Desk::judge(const Reserve& request, Case& each) {
    const Group group = request.group;
    const Vertex network = TRY(locate(request.sender));
    if (auto question = TRY(admit(group, request.sender, request.password, each))) {
        return Outcome{.question = std::move(question)};
    }
    Demand demand = census_.count(group).demand;
    const Demand::Sender* known = demand.sender(request.sender);
    const std::uint64_t before = known != nullptr ? known->reserved_bps : 0;
    // The others' trees of a per-source group are like those of any other group.
    std::erase_if(demand.senders, [&](const auto& other) {
        return other.address == request.sender || demand.kind == TreeKind::source;
    });
    Demand::Sender& sender = *demand.senders.insert(
        std::ranges::lower_bound(demand.senders, request.sender, {}, &Demand::Sender::address),
        {request.sender, network});
    const auto served_at = [&](std::uint64_t bps, Planner::Room room = Planner::Room::real) {
        sender.reserved_bps = bps;
        return rehearse(group, demand, none, room);
    };
    if (const std::uint64_t rate = request.traffic.rate_bps; rate > before) {
        const std::size_t possible =
            before != 0 ? served_at(before) : served_at(rate, Planner::Room::boundless);
        const auto fits = [&](std::uint64_t bps) { return served_at(bps) >= possible; };
        if (!fits(rate)) {
            const std::uint64_t available = highest_rate(rate, fits);
            return Outcome{
                {fail(ErrorCode::full,
                      "there is no room for {} from {} to the members "
                      "of {}; {} is available",
                      format_bit_rate(rate), request.sender, group, format_bit_rate(available)),
                 group,
                 {},
                 available}};
        }
    }
    const Duration lifetime = request.lifetime.value_or(context_.settings.lifetime);
    return Outcome{granted(group, lifetime), RecordKey{group, Kind::reservation, request.sender},
                   Record{request.traffic, lifetime, each.answer.value_or(Answer()).created}};
}

Result<Desk::Outcome> Desk::judge(const Release& request, Case& /*each*/) {
    const RecordKey key{request.group, Kind::reservation, request.sender};
    if (registry_.find(key) == nullptr) {
        return fail(ErrorCode::not_found,
                    "{} has no reservation for {}; see: ramify show reservations", request.sender,
                    request.group);
    }
    return Outcome{granted(request.group), key};
}

/// The lowest that is free, so that a domain's groups stay in one prefix (example 1).
Result<Group> Desk::allocate(const Case& each) const {
    const bool is_granted = each.answer && each.answer->verdict == Answer::Verdict::yes;
    if (each.claim && is_granted && !registry_.has_any(*each.claim)) {
        return *each.claim;
    }
    const auto is_free = [&](Group group) {
        const bool is_refused = each.claim && each.answer && group >= *each.claim &&
                                (group == *each.claim || group < each.answer->next_free);
        return !is_refused && !group.is_link_local() && (group.address().bits() & 0xffU) != 0 &&
               !registry_.has_any(group) && census_.find(group) == nullptr &&
               !claimed_.contains(group);
    };
    bool is_past = each.claim.has_value();
    for (const Prefix range : context_.settings.allocate) {
        Address address = range.address();
        if (is_past && range.contains(each.claim.value_or(Group()).address())) {
            address = each.claim.value_or(Group()).address();
            is_past = false;
        }
        for (; !is_past && each.claims < most_claims && range.contains(address);
             address = registry_.first_unused(Address(address.bits() + 1))) {
            if (is_free(Group(address))) {
                return Group(address);
            }
        }
    }
    return fail(ErrorCode::full, "no address is free in {}; name one, or add a range to `allocate`",
                fmt::join(context_.settings.allocate, ", "));
}

Result<std::optional<Question>> Desk::admit(Group group, Address host, const std::string& password,
                                            const Case& each) const {
    Answer::Verdict verdict = Answer::Verdict::unknown;
    if (const GroupRecord* record = registry_.group(group)) {
        verdict = record->admits(host, password) ? Answer::Verdict::yes : Answer::Verdict::denied;
    } else if (each.answer) {
        verdict = each.answer->verdict;
    } else if (uplink_.is_global(group)) {
        return Question{.group = group, .host = host, .password = password};
    } else if (census_.find(group) != nullptr || registry_.has_any(group)) {
        verdict = Answer::Verdict::yes;
    }
    if (verdict == Answer::Verdict::denied) {
        return fail(ErrorCode::denied, "{} is not admitted to {}: {}", host, group,
                    password.empty()
                        ? "no rule of its access list allows the host, and no password was given"
                        : "the password is wrong");
    }
    if (verdict != Answer::Verdict::yes) {
        return fail(ErrorCode::not_found,
                    "there is no group {0}; first run: ramify group create {0}", group);
    }
    return std::nullopt;
}

Result<Vertex> Desk::locate(Address host) const {
    const Vertex network = topology_.locate(host);
    if (network == none) {
        return fail(ErrorCode::not_found, "{} is on no network {}; see: ramify show topology", host,
                    topology_.is_inside(host) ? "that works" : "of this domain");
    }
    return network;
}

std::size_t Desk::rehearse(Group group, const Demand& demand, Vertex only, Planner::Room room) {
    const auto plan_of = [&](Address source) {
        const Forest::Course* course = forest_.course(group, source);
        return course != nullptr ? &course->plan : nullptr;
    };
    return forest_.planner().rehearse(plan_of, demand, only, room);
}

}  // namespace ramify::control::central
