#include "controlplane/bridge/snooper.hpp"

#include <ranges>

#include "common/wire.hpp"
#include "controlplane/bridge/counters.hpp"
#include "controlplane/igmp/source_sets.hpp"

namespace ramify::control::bridge {

Snooper::Snooper(const Context& context, GroupTable& groups)
    : context_(context),
      groups_(groups),
      querier_(context),
      asking_(context.scheduler,
              [this] { querier_.ask_all([this](const Port& port) { return is_router(port); }); }),
      answering_(context.scheduler,
                 [this] {
                     is_learning_ = false;
                     changed();
                 }),
      welcoming_(context.scheduler, [this] {
          for (const std::string& name : std::exchange(newcomers_, {})) {
              querier_.ask(context_.ports.at(name));
          }
      }) {
    groups.due.connect([this](const BridgeGroup& group, const Port& port) {
        if (const auto* address = std::get_if<Group>(&group.address)) {
            settle(*address, port);
        }
    });
    querier_.asked.connect([this](Duration response_time) { await_answers(response_time); });
    querier_.replaced.connect([this] { doubt(); });
    asking_.start(settling_time);
}

void Snooper::receive(const Port& port, const Frame& frame) {
    const auto ip = Ipv4Packet::parse(frame.payload);
    const auto take_for_hello = [&] {
        if (ip->source.is_host() && link_local_groups.contains(ip->destination)) {
            learn_router(port);
        }
    };
    if (ip && (ip->protocol == ipv4::protocol_ospf || ip->protocol == ipv4::protocol_pim)) {
        take_for_hello();
        return;
    }
    const auto message = Message::parse(frame.payload, frame.source);
    if (!message) {
        context_.refuse(port, message.error());
    } else if (igmp_type::marks_router(message->type())) {
        take_for_hello();
    } else if (message->type() == igmp_type::router_termination) {
        // Another router may share the port, which is therefore left to age.
    } else if (auto packet = igmp::parse(message->body); !packet) {
        context_.refuse(port, packet.error());
    } else if (const auto* query = std::get_if<igmp::Query>(&*packet)) {
        handle(port, *message, *query);
    } else {
        handle(port, frame, std::get<igmp::Report>(*std::move(packet)));
    }
}

void Snooper::overhear(Bytes ip_packet) {
    const auto message = Message::parse(ip_packet, context_.mac);
    const auto packet = message ? igmp::parse(message->body) : std::unexpected(message.error());
    if (const auto* query = packet ? std::get_if<igmp::Query>(&*packet) : nullptr) {
        if (query->group) {
            lower(*query);
        } else {
            querier_.hear(*message, *query, true);
        }
    }
}

void Snooper::relearn() {
    asking_.start(settling_time);
    doubt();
}

void Snooper::doubt() {
    is_learning_ = true;
    answering_.stop();
    changed();
}

void Snooper::welcome(const Port& port) {
    newcomers_.insert(port.name);
    welcoming_.start(settling_time);
}

void Snooper::forget(const Port& port) {
    if (routers_.erase(port.name) != 0) {
        write_router(Operation::erase, port.name);
    }
    unwritten_.erase(port.name);
    newcomers_.erase(port.name);
}

void Snooper::set_static_routers(std::set<std::string> ports) {
    if (!std::ranges::includes(ports, static_routers_)) {
        lose_router();
    }
    static_routers_ = std::move(ports);
}

void Snooper::restate() const {
    for (const std::string& port : routers_ | std::views::keys) {
        write_router(Operation::put, port);
    }
}

std::optional<Duration> Snooper::router_expires(const Port& port) const {
    const auto router = routers_.find(port.name);
    return router != routers_.end() ? std::optional(router->second.remaining()) : std::nullopt;
}

/// A query from 0.0.0.0 shows no router. But where all queries come from there, the bridges have no
/// other place for members and senders to meet, and treat the way to it like a router's.
void Snooper::handle(const Port& port, const Message& message, const igmp::Query& query) {
    if (port.settings.router == RouterPort::never) {
        context_.refuse(port, counters::query_refused);
        return;
    }
    ++port.counters[counters::queries_received];
    const bool is_nameless = message.envelope.source == Address();
    if (query.group) {
        lower(query);
    } else if (is_nameless && query.suppress) {
        return;  // Another bridge asks in the querier's place.
    } else {
        querier_.hear(message, query, false);
    }
    const Querier::Station* querier = querier_.elected();
    if (!is_nameless || (querier != nullptr && querier->address == Address())) {
        learn_router(port, querier_.timing().other_querier_interval());
    }
}

/// An older host that heard another's report would keep its own to itself, and so lose its port.
/// That does no harm with no querier, and version 3 does not do it. Then a report may as well look
/// for routers that are not known yet.
void Snooper::handle(const Port& port, const Frame& frame, igmp::Report report) {
    ++port.counters[counters::igmp_reports];
    for (igmp::Record& record : report.records) {
        if (record.type != igmp::RecordType::unknown && !record.group.is_link_local()) {
            learn(port, std::move(record), report.version);
        }
    }
    if (report.version < 3) {
        older_hosts_until_ = context_.now() + querier_.timing().membership_interval(1);
    }
    const bool is_for_all = querier_.elected() == nullptr || (is_learning_ && report.version == 3);
    const Octets octets = frame.encode();
    for (const Port& other : context_.ports | std::views::values) {
        if (&other != &port && other.forwards() && (is_for_all || is_router(other))) {
            context_.platform.send_frame(other.name, octets);
        }
    }
}

void Snooper::learn(const Port& port, igmp::Record record, unsigned version) {
    const BridgeGroup key{record.group};
    GroupTable::Branch* branch =
        record.is_join() ? groups_.learn(key, port) : groups_.find(key, port);
    if (branch == nullptr) {
        return;
    }
    igmp::Membership& members = branch->igmp;
    const igmp::Timing& timing = querier_.timing();
    const Time now = context_.now();
    const unsigned ceiling = querier_.is_elected() ? context_.settings.snooping.version : 3;
    igmp::make_set(record.sources);
    if (members.reconcile(record, version, ceiling, now, timing)) {
        const Time expires = now + timing.membership_interval(members.version(now));
        const auto [doubts, is_full] = members.apply(record, expires, most_sources);
        if (is_full && !record.is_exclude()) {
            context_.refuse(port, counters::source_limit);
            members.apply({igmp::RecordType::is_exclude, record.group}, expires, most_sources);
        } else if (port.settings.fast_leave) {
            members.lower(doubts, now);
        } else if (querier_.is_elected()) {
            members.question(doubts, now, timing);
        }
    }
    settle(record.group, port);
}

/// The querier asks who is left, at its own pace (RFC 3376 section 6.6.1).
void Snooper::lower(const igmp::Query& query) {
    if (!query.group || query.suppress) {
        return;
    }
    const Time now = context_.now();
    const igmp::Timing& timing = querier_.timing();
    const Duration patience =
        timing.robustness *
        (query.max_response != Duration::zero() ? query.max_response : timing.last_member_interval);
    for (const Port& port : context_.ports | std::views::values) {
        GroupTable::Branch* branch = groups_.find({*query.group}, port);
        if (branch != nullptr && branch->igmp.version(now) != 1) {
            branch->igmp.lower({query.sources.empty(), query.sources}, now + patience);
            settle(*query.group, port);
        }
    }
}

/// A router that hears a last-member query gives up the group unless some member answers, so the
/// members on other ports are asked too.
void Snooper::settle(Group group, const Port& port) {
    GroupTable::Branch& branch = *groups_.find({group}, port);
    const Time now = context_.now();
    branch.igmp.expire(now);
    for (igmp::Query& query : branch.igmp.take_queries(now, querier_.timing())) {
        query.group = group;
        for (const Port& each : context_.ports | std::views::values) {
            if (querier_.is_elected() &&
                (is_router(each) || groups_.find({group}, each) != nullptr)) {
                querier_.ask(each, query);
            }
        }
    }
    if (branch.igmp.empty()) {
        groups_.forget({group}, port);
    } else {
        branch.timer.start(branch.igmp.next_event() - now);
    }
}

/// Hosts may take all of their time, and then their reports have to travel.
void Snooper::await_answers(Duration response_time) {
    if (is_learning_ && !asking_.running() && !answering_.running()) {
        answering_.start(response_time + std::max<Duration>(response_time / 10, settling_time));
    }
}

bool Snooper::is_router(const Port& port) const {
    return routers_.contains(port.name) || is_static_router(port);
}

void Snooper::learn_router(const Port& port, Duration at_least) {
    if (port.settings.router == RouterPort::never) {
        return;
    }
    const auto expire = [this, &port] {
        context_.log(log::Level::info, "{} no longer leads to a router", port.name);
        routers_.erase(port.name);
        lose_router();
        write_router(Operation::erase, port.name);
    };
    const auto [router, is_new] = routers_.try_emplace(port.name, context_.scheduler, expire);
    Timer& ageing = router->second;
    ageing.start(
        std::max({ageing.remaining(), at_least, context_.settings.snooping.router_timeout}));
    if (is_new) {
        context_.log(log::Level::info, "{} leads to a router", port.name);
    }
    if (unwritten_.erase(port.name) != 0 || is_new) {
        write_router(Operation::put, port.name);
    }
}

/// Older hosts on a router's port hear the reports that are relayed there, and keep their own.
void Snooper::lose_router() {
    if (context_.now() < older_hosts_until_) {
        relearn();
    }
}

void Snooper::write_router(Operation operation, const std::string& port) const {
    context_.platform.write({operation, BridgeMember{{port, {}, protocol_of({})}}});
}

}  // namespace ramify::control::bridge
