#include "controlplane/mtrace/tracer.hpp"

#include "controlplane/mtrace/responder.hpp"

namespace ramify::control::mtrace {

struct Tracer::Attempt {
    Query query;
    Address own;
    std::function<void(Trace)> done;
    Trace trace;
    bool hop_by_hop = false;
    std::optional<Timer> timeout;
};

Tracer::Tracer(Core& core, Responder& responder) : core_(core), responder_(responder) {
    responder.response.connect([this](const Packet& response) { receive(response); });
}

Result<> Tracer::start(const Query& query, std::function<void(Trace)> done) {
    if (!query.source.is_host()) {
        return invalid("{} cannot send; give a host's address", query.source);
    }
    if (query.max_hops == 0) {
        return invalid("a trace needs one hop at least");
    }
    if (query.receiver && responder_.link_to(*query.receiver) == nullptr) {
        return invalid("{} is on none of this router's links; trace from the router beside it",
                       *query.receiver);
    }
    const auto way = core_.mroutes.upstream(query.source);
    if (!way || way->first.link->address() == Address()) {
        return fail(ErrorCode::not_found,
                    "there is no way back to {} over an interface with an address; see ramify show "
                    "dvmrp routes, and ramify show rpf",
                    query.source);
    }
    if (attempts_.size() >= most_traces) {
        return fail(ErrorCode::full, "{} traces are running already; try again", most_traces);
    }
    const auto attempt = std::make_shared<Attempt>();
    attempt->query = query;
    attempt->own = way->first.link->address();
    attempt->done = std::move(done);
    ask(attempt, query.max_hops);
    return {};
}

void Tracer::ask(const std::shared_ptr<Attempt>& attempt, std::uint8_t hops) {
    std::uint32_t id = core_.random_number() & id_mask;
    while (!attempts_.try_emplace(id, attempt).second) {
        id = (id + 1) & id_mask;
    }
    const Query& query = attempt->query;
    attempt->timeout.emplace(core_.scheduler, [this, id] { give_up(id); }).start(query.timeout);
    responder_.extend(
        {
            .max_hops = hops,
            .group = query.group ? query.group->address() : Address(),
            .source = query.source,
            .destination = query.receiver.value_or(attempt->own),
            .reply_to = attempt->own,
            .id = id,
        },
        query.receiver ? responder_.link_to(*query.receiver) : nullptr);
}

void Tracer::receive(const Packet& response) {
    const auto found = attempts_.find(response.id);
    if (found == attempts_.end() || response.hops.empty() ||
        response.source != found->second->query.source) {
        return;
    }
    const auto attempt = attempts_.extract(found).mapped();
    const Hop& last = response.hops.back();
    const bool is_end = last.previous == Address();
    const bool is_progress = response.hops.size() > attempt->trace.hops.size();
    attempt->trace = {response.hops, is_end && last.input != Address()};
    if (attempt->hop_by_hop && !is_end && is_progress &&
        response.hops.size() < attempt->query.max_hops) {
        ask(attempt, response.hops.size() + 1);
    } else {
        attempt->done(attempt->trace);
    }
}

void Tracer::give_up(std::uint32_t id) {
    const auto attempt = attempts_.extract(id).mapped();
    if (std::exchange(attempt->hop_by_hop, true)) {
        attempt->trace.timed_out = true;
        attempt->done(attempt->trace);
    } else {
        ask(attempt, 1);
    }
}

}  // namespace ramify::control::mtrace
