#include "tests/controlplane/dvmrp/rig.hpp"

namespace ramify::control::testing {
namespace {

using namespace dvmrp;

unsigned metric_of(const Advert& route) {
    return route.reach == Reach::reachable
               ? route.metric
               : 32 + (route.reach == Reach::dependent ? std::max<unsigned>(route.metric, 1) : 0);
}

std::string text_of(std::string_view kind, const Subject& subject) {
    return fmt::format("{} {}{} {}", kind, subject.source,
                       subject.length ? fmt::format("/{}", *subject.length) : "", subject.group);
}

std::string text_of(const Packet::Body& body) {
    return std::visit(
        Overloaded{
            [](const Probe& probe) {
                return fmt::format("probe [{}]", fmt::join(probe.neighbors, " "));
            },
            [](const Report& report) { return fmt::format("report {}", report.routes.size()); },
            [](const Prune& prune) { return text_of("prune", prune.subject); },
            [](const Graft& graft) { return text_of("graft", graft.subject); },
            [](const GraftAck& ack) { return text_of("ack", ack.subject); },
            [](const auto&) { return std::string("mrinfo"); },
        },
        body);
}

std::string text_of(const rfc1075::Packet& packet) {
    return std::visit(Overloaded{
                          [](const rfc1075::Response& each) {
                              return fmt::format("report {}", each.routes.size());
                          },
                          [](const rfc1075::Request&) { return std::string("request"); },
                          [](const rfc1075::NonMembership& each) {
                              return fmt::format("nmr {}", each.groups.at(0).group);
                          },
                          [](const rfc1075::Cancellation& each) {
                              return fmt::format("cancel {}", each.groups.at(0));
                          },
                      },
                      packet);
}

}  // namespace

Rig::Rig() {
    config.defaults.protocol = ProtocolKind::dvmrp;
}

InterfaceSettings& Rig::settings(const std::string& link) {
    return config.interfaces.try_emplace(link, config.defaults).first->second;
}

void Rig::start() {
    start({ethernet("up", "10.0.0.5/24"), ethernet("lan", "10.0.1.5/24"),
           ethernet("down", "10.0.2.5/24"), ethernet("side", "10.0.3.5/24")});
}

void Rig::start(const std::vector<Interface>& interfaces) {
    node_ = std::make_unique<Node>(config, scheduler, platform, 1);
    for (const Interface& interface : interfaces) {
        node_->core().links.set(interface, true);
    }
    wait(100ms);
}

void Rig::set_up(const std::string& link, bool up) {
    node_->core().links.set(node_->core().links.find(link)->entry, up);
    wait({});
}

void Rig::wait(Duration time) {
    constexpr Duration period = 10s;
    const Time end = scheduler.now() + time;
    const auto next_turn = [&] {
        return Time((scheduler.now().time_since_epoch() / period + 1) * period);
    };
    while (next_turn() <= end) {
        scheduler.advance_to(next_turn());
        for (const Peer& peer : peers_) {
            repeat(peer);
        }
    }
    scheduler.advance_to(end);
}

void Rig::repeat(const Peer& peer) {
    if (peer.silent) {
        return;
    }
    const auto values = peer.routes | std::views::values;
    const std::vector<Advert> routes(values.begin(), values.end());
    if (is_rfc1075(peer.link)) {
        say(peer, rfc1075::Response{routes});
    } else {
        probe(peer);
        say(peer, Report{routes});
    }
}

Rig::Peer& Rig::meet(const std::string& link, std::string_view address, std::uint8_t capabilities) {
    repeat(peers_.emplace_back(link, ip(address), capabilities));
    return peers_.back();
}

void Rig::probe(const Peer& peer) {
    Probe probe{peer.generation_id};
    if (peer.hears_us) {
        probe.neighbors.push_back(node_->core().links.find(peer.link)->address());
    }
    say(peer, probe);
}

void Rig::report(Peer& peer, unsigned metric, std::string_view network) {
    const Reach beyond = metric == 32 ? Reach::unreachable : Reach::dependent;
    const Advert advert{prefix(network), metric < 32 ? Reach::reachable : beyond,
                        static_cast<std::uint8_t>(metric % 32),
                        static_cast<std::uint8_t>(is_rfc1075(peer.link) ? 16 : 32)};
    peer.routes[advert.prefix] = advert;
    if (is_rfc1075(peer.link)) {
        say(peer, rfc1075::Response{{advert}});
    } else {
        say(peer, Report{{advert}});
    }
}

void Rig::say(const Peer& peer, Packet::Body body) {
    deliver(peer.link, {peer.address, all_dvmrp_routers},
            Packet{std::move(body), peer.capabilities}.serialise());
}

void Rig::say(const Peer& peer, const rfc1075::Packet& packet) {
    deliver(peer.link, {peer.address, all_dvmrp_routers}, rfc1075::serialise(packet));
}

void Rig::deliver(const std::string& link, const Envelope& envelope, Bytes body) {
    const MacAddress station{{2, 0, 0, 0, 0, static_cast<std::uint8_t>(envelope.source.bits())}};
    node_->receive(link, station, wrap(envelope, body));
    scheduler.advance_to(scheduler.now());
}

void Rig::join(const std::string& link, SourceFilter filter) {
    node_->core().members.set(*node_->core().links.find(link), flow.group, std::move(filter));
    wait({});
}

std::string Rig::data(Flow arrived) {
    if (platform.route(arrived) == "none") {
        node_->core().mroutes.miss(arrived);
    } else if (platform.route(arrived).ends_with("> ")) {
        node_->core().mroutes.unwanted(arrived);
    }
    wait({});
    return platform.route(arrived);
}

Texts Rig::sent(const Texts& kinds) {
    Texts texts;
    for (; seen_ < platform.sent.size(); ++seen_) {
        const Recorder::Sent& each = platform.sent[seen_];
        const Message message = each.message();
        if (message.type() != message_type) {
            continue;
        }
        const std::string text = is_rfc1075(each.interface)
                                     ? text_of(rfc1075::parse(message.body).value())
                                     : text_of(Packet::parse(message.body).value().body);
        if (std::ranges::any_of(kinds, [&](const auto& kind) { return text.starts_with(kind); })) {
            const Address to = message.envelope.destination;
            texts.push_back(text + " to " + (to.is_multicast() ? each.interface : to.to_string()));
        }
    }
    return texts;
}

unsigned Rig::advertised(const std::string& link, std::string_view network) {
    unsigned metric = 0;
    for (const Recorder::Sent& each : platform.sent) {
        const Bytes body = each.message().body;
        std::vector<Advert> routes;
        if (each.interface != link || body[0] != message_type) {
            continue;
        }
        if (is_rfc1075(link) && body[1] == 1) {
            routes = std::get<rfc1075::Response>(rfc1075::parse(body).value()).routes;
        } else if (!is_rfc1075(link) && body[1] == 2) {
            routes = std::get<Report>(Packet::parse(body).value().body).routes;
        }
        if (const auto route = std::ranges::find(routes, prefix(network), &Advert::prefix);
            route != routes.end()) {
            metric = metric_of(*route);
        }
    }
    return metric;
}

std::string Rig::way(std::string_view network) {
    const auto routes = list_routes(node_->dvmrp(), {}, SIZE_MAX);
    const auto route = std::ranges::find(routes, prefix(network), &RouteStatus::prefix);
    if (route == routes.end()) {
        return "none";
    }
    const bool is_held = route->state == RouteState::hold_down;
    const std::optional<unsigned> metric = route->metric;
    const std::optional<Address> neighbor = route->neighbor;
    if (!metric) {
        return is_held ? "held" : "unreachable";
    }
    return fmt::format("{}{} {}", is_held ? "held, " : "", *metric,
                       neighbor ? "via " + neighbor->to_string() : "on " + route->interface);
}

std::uint64_t Rig::count(const std::string& link, const Counter& counter) {
    return counted(*node_->core().links.find(link), counter);
}

bool Rig::is_rfc1075(const std::string& link) const {
    return config.settings_for(link).dvmrp.version == DvmrpVersion::rfc1075;
}

}  // namespace ramify::control::testing
