#include "controlplane/bridge/querier.hpp"

#include <ranges>

#include "common/wire.hpp"
#include "controlplane/bridge/counters.hpp"

namespace ramify::control::bridge {
namespace {

/// What fits in the 576 bytes that every host takes.
constexpr std::size_t query_room = 576 - envelope_size;

/// The lowest address wins, but 0.0.0.0 loses to all others. Among those that have it, the
/// Ethernet address decides.
auto rank_of(const Querier::Station& station) {
    const bool is_nameless = station.address == Address();
    return std::tuple(is_nameless, station.address, is_nameless ? station.mac : MacAddress());
}

}  // namespace

Querier::Querier(const Context& context)
    : context_(context),
      querying_(context.scheduler, [this] { query_periodically(); }),
      rival_ageing_(context.scheduler, [this] { lose_rival(); }) {
    const SnoopingSettings& settings = context.settings.snooping;
    own_ = {.address = settings.querier_address,
            .mac = context.mac,
            .version = settings.version,
            .timing = {settings.robustness, settings.query_interval,
                       settings.version == 1 ? igmp::v1_response_time
                                             : settings.query_response_interval,
                       settings.last_member_interval},
            .is_local = true};
    if (settings.querier) {
        startup_queries_ = settings.robustness;
        querying_.start({});
    }
}

void Querier::hear(const Message& message, const igmp::Query& query, bool is_own_router) {
    Station station{message.envelope.source, message.station, query.version, own_.timing,
                    is_own_router};
    if (!takes_over(station)) {
        return;
    }
    station.timing.response_interval = query.max_response;
    if (query.robustness != 0) {
        station.timing.robustness = query.robustness;
    }
    if (query.interval != Duration::zero()) {
        station.timing.query_interval = query.interval;
    }
    const bool is_new = !rival_ || rank_of(*rival_) != rank_of(station);
    rival_ = station;
    rival_ageing_.start(station.timing.other_querier_interval());
    querying_.stop();
    startup_queries_ = 0;
    if (is_new) {
        context_.log(log::Level::info, "snooping follows the IGMP querier {}", station.address);
        replaced();
    }
    asked(query.max_response);
}

/// Other bridges must not take a stand-in for a querier. Only version 3 has a flag to tell them,
/// and Linux ignores that, so none goes toward the querier (RFC 4541 section 2.1.1).
void Querier::ask_all(const std::function<bool(const Port&)>& has_router) {
    const Station* querier = elected();
    if (querier == nullptr || (!querier->is_local && querier->version < 3)) {
        return;
    }
    for (const Port& port : context_.ports | std::views::values) {
        if (querier->is_local || !has_router || !has_router(port)) {
            send(port,
                 {.max_response = timing().response_interval, .suppress = !querier->is_local});
        }
    }
    if (querier->is_local) {
        // Queries from 0.0.0.0 draw no reports through bridges that know of a better querier, so
        // that one must have had its turn.
        asked(querier->address == Address() ? timing().query_interval : timing().response_interval);
    }
}

void Querier::ask(const Port& port) const {
    send(port, {.max_response = timing().last_member_interval, .suppress = true});
}

void Querier::ask(const Port& port, igmp::Query query) const {
    if (own_.version == 3 || (own_.version == 2 && query.sources.empty() && !query.suppress)) {
        query.max_response = timing().last_member_interval;
        send(port, std::move(query));
    }
}

const Querier::Station* Querier::elected() const {
    if (rival_) {
        return &*rival_;
    }
    return is_elected() ? &own_ : nullptr;
}

/// A querier's heir may speak a moment before the querier has timed out here.
bool Querier::takes_over(const Station& station) const {
    if (rival_ && rank_of(station) <= rank_of(*rival_)) {
        return true;
    }
    const bool beats_bridge =
        !context_.settings.snooping.querier || station.is_local || rank_of(station) < rank_of(own_);
    return beats_bridge && (!rival_ || rival_ageing_.remaining() < timing().response_interval);
}

void Querier::lose_rival() {
    rival_.reset();
    const bool takes_its_place = context_.settings.snooping.querier;
    context_.log(log::Level::info, "the IGMP querier fell silent; {}",
                 takes_its_place ? "taking over" : "flooding all groups");
    replaced();
    if (takes_its_place) {
        query_periodically();
    }
}

void Querier::query_periodically() {
    startup_queries_ -= startup_queries_ != 0 ? 1 : 0;
    querying_.start(startup_queries_ != 0 ? timing().startup_interval() : timing().query_interval);
    ask_all();
}

void Querier::send(const Port& port, igmp::Query query) const {
    const Station* querier = elected();
    if (querier == nullptr || !port.forwards()) {
        return;
    }
    query.version = querier->version;
    query.robustness = timing().robustness;
    query.interval = timing().query_interval;
    const Address source = querier->is_local ? querier->address : Address();
    for (const auto& [destination, body] : igmp::encode(query, query_room)) {
        const Octets packet = wrap({source, destination}, body);
        const Frame frame{Group(destination).mac(), context_.mac, ethernet::type_ipv4, packet};
        context_.send(port, frame.encode(), counters::queries_sent);
    }
}

}  // namespace ramify::control::bridge
