#include "controlplane/igmp/querier.hpp"

namespace ramify::control::igmp {

Querier::Querier(Context context)
    : context_(context),
      querying_(context.core.scheduler, [this] { query_periodically(); }),
      electing_(context.core.scheduler, [this] { elect(); }) {}

void Querier::start() {
    stop();
    running_ = true;
    startup_queries_ = context_.settings().robustness;
    if (context_.settings().querier) {
        querying_.start({});
    }
}

void Querier::stop() {
    running_ = false;
    rivals_.clear();
    context_.core.members.set_outranked(context_.link, false);
    querying_.stop();
    electing_.stop();
}

void Querier::receive(Address sender, const Query& query) {
    if (!loses_to(sender)) {
        // The querier delivers to such a link, so a rival that has restarted must soon know of it.
        constexpr std::chrono::milliseconds least_gap{250};
        const InterfaceSettings& link = context_.link.settings;
        if (link.protocol == ProtocolKind::mospf && link.ospf.passive && !query.group &&
            querying_.running() && querying_.remaining() + least_gap < timing().query_interval) {
            querying_.start({});
        }
        return;
    }
    if (is_elected()) {
        context_.core.log(log::Level::info, "{}: {} is now the IGMP querier", context_.link.name(),
                          sender);
    }
    Timing theirs = own_timing();  // RFC 3376 sections 4.1.6 and 4.1.7.
    if (query.robustness != 0) {
        theirs.robustness = query.robustness;
    }
    if (query.interval != Duration::zero()) {
        theirs.query_interval = query.interval;
    }
    rivals_[sender] = {theirs, context_.core.now() + theirs.other_querier_interval()};
    elect();
}

void Querier::ask_all() {
    if (is_elected()) {
        send({.max_response = timing().response_interval});
    }
}

void Querier::ask(Group group, std::vector<Address> sources, bool suppress) {
    const unsigned version = context_.settings().version;
    if (version == 3 || (version == 2 && sources.empty() && !suppress)) {
        send({.group = group,
              .sources = std::move(sources),
              .max_response = timing().last_member_interval,
              .suppress = suppress});
    }
}

Timing Querier::timing() const {
    return rivals_.empty() ? own_timing() : rivals_.begin()->second.timing;
}

Timing Querier::own_timing() const {
    const IgmpSettings& settings = context_.settings();
    return {settings.robustness, settings.query_interval,
            settings.version == 1 ? v1_response_time : settings.query_response_interval,
            settings.last_member_interval};
}

/// A link with no address queries from 0.0.0.0, which stands in no election (RFC 4541 section
/// 2.1.1), and so it gives way to every router.
bool Querier::loses_to(Address other) const {
    const Address own = context_.link.address();
    return !context_.settings().querier || own == Address() || other < own;
}

void Querier::elect() {
    const Time now = context_.core.now();
    std::erase_if(rivals_, [&](const auto& rival) { return rival.second.expires <= now; });
    if (rivals_.size() > most_rivals) {
        rivals_.erase(std::prev(rivals_.end()));
    }
    context_.core.members.set_outranked(context_.link, !rivals_.empty());
    if (!rivals_.empty()) {
        startup_queries_ = 0;
        querying_.stop();
        electing_.start(rivals_.begin()->second.expires - now);
    } else if (context_.settings().querier) {
        context_.core.log(log::Level::info, "{}: the IGMP querier fell silent; taking over",
                          context_.link.name());
        query_periodically();
    }
}

void Querier::query_periodically() {
    startup_queries_ -= startup_queries_ != 0 ? 1 : 0;
    querying_.start(startup_queries_ != 0 ? timing().startup_interval() : timing().query_interval);
    ask_all();
}

void Querier::send(Query query) {
    if (running_) {
        query.version = context_.settings().version;
        query.robustness = timing().robustness;
        query.interval = timing().query_interval;
        context_.send(query);
        sent(query);
    }
}

}  // namespace ramify::control::igmp
