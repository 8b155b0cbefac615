#include "controlplane/dvmrp/router.hpp"

#include "controlplane/dvmrp/counters.hpp"

namespace ramify::control::dvmrp {
namespace {

constexpr std::uint8_t code_ask_neighbors = 5;

/// The two versions share their first byte and nothing else. These tests serve only to name the
/// likeliest fault, when a message does not fit its interface.
bool looks_like_v3(Bytes message) {
    const auto packet = Packet::parse(message);
    return packet && packet->version == Version();
}

bool looks_like_rfc1075(Bytes message) {
    constexpr std::size_t reserved_in_v3 = 4;
    return message.size() > reserved_in_v3 && message[reserved_in_v3] != 0 &&
           !looks_like_v3(message) && rfc1075::parse(message);
}

}  // namespace

Router::Router(Core& core, DomainIndex domain, QuerierTest is_querier)
    : core_(core),
      domain_(domain),
      is_querier_(std::move(is_querier)),
      routes_(core),
      advertiser_(core, interfaces_, routes_),
      leaves_(core, interfaces_, routes_),
      received_(core, routes_),
      sent_(core, interfaces_, routes_, received_, leaves_),
      discovery_(core, routes_, advertiser_, received_, sent_),
      forwarding_(core, domain, interfaces_, routes_, leaves_, received_, sent_),
      component_(core, domain, interfaces_, routes_) {
    core.links.changed.connect([this](const Link& link) { follow(link); });
    core.links.removed.connect([this](const Link& link) { interfaces_.erase(link.id); });
}

void Router::follow(const Link& link) {
    if (link.settings.domain() != domain_) {
        return;
    }
    Interface& interface = interfaces_.try_emplace(link.id, core_, link).first->second;
    const bool can_run = link.up && interface.own_address() != Address();
    if (interface.running && (!can_run || interface.address != interface.own_address())) {
        interface.running = false;
        leaves_.stop(interface);
        discovery_.stop(interface);
    }
    if (can_run && !interface.running) {
        interface.running = true;
        interface.address = interface.own_address();
        leaves_.start(interface);
        discovery_.start(interface);
    }
    routes_.attach(interface, can_run ? interface.find_subnets() : std::vector<Prefix>());
}

void Router::receive(const Link& link, const Message& message) {
    if (const auto taken = dispatch(link, message)) {
        Core::count(link, counters::received);
    } else {
        core_.refuse(link, taken.error(), message.envelope.source);
    }
}

void Router::shut_down() {
    if (core_.config.dvmrp.announce_shutdown) {
        advertiser_.withdraw_all();
    }
}

Parsed<void> Router::dispatch(const Link& link, const Message& message) {
    if (message.body[1] == code_ask_neighbors) {
        TRY(Packet::parse(message.body));
        answer_mrinfo(core_, interfaces_, is_querier_, link, message.envelope);
        return {};
    }
    const auto found = interfaces_.find(link.id);
    if (found == interfaces_.end() || !found->second.talks()) {
        return std::unexpected(counters::not_running);
    }
    if (!message.envelope.source.is_host() || !link.is_on_link(message.envelope.source)) {
        return std::unexpected(counters::off_link);
    }
    Interface& interface = found->second;
    if (interface.is_rfc1075() ? looks_like_v3(message.body) && !rfc1075::parse(message.body)
                               : looks_like_rfc1075(message.body)) {
        return std::unexpected(counters::wrong_version);
    }
    return interface.is_rfc1075() ? receive_rfc1075(interface, message)
                                  : receive_v3(interface, message);
}

Parsed<void> Router::receive_v3(Interface& interface, const Message& message) {
    const Packet packet = TRY(Packet::parse(message.body));
    if (std::holds_alternative<Probe>(packet.body)) {
        discovery_.hear_probe(interface, message, packet);
        return {};
    }
    if (std::holds_alternative<Report>(packet.body) && packet.version != Version()) {
        discovery_.hear_elder(interface, message, packet.version, packet.capabilities);
    }
    const auto found = interface.neighbors.find(message.envelope.source);
    if (found == interface.neighbors.end() || !found->second.two_way) {
        return std::unexpected(counters::not_neighbor);
    }
    Neighbor& neighbor = found->second;
    std::visit(Overloaded{
                   [&](const Report& report) { learn(neighbor, report.routes, report.illegal); },
                   [&](const Prune& prune) { received_.receive(neighbor, prune); },
                   [&](const Graft& graft) {
                       interface.send(Packet{GraftAck{graft.subject}}, neighbor.peer.address);
                       received_.receive(neighbor, graft);
                   },
                   [&](const GraftAck& ack) { sent_.receive(neighbor, ack); },
                   [](const auto& /*answer_to_mrinfo*/) {},
               },
               packet.body);
    return {};
}

Parsed<void> Router::receive_rfc1075(Interface& interface, const Message& message) {
    const rfc1075::Packet packet = TRY(rfc1075::parse(message.body));
    Neighbor* neighbor = discovery_.hear_elder(interface, message, Version{1, 0}, 0);
    if (neighbor == nullptr) {
        return {};
    }
    std::visit(
        Overloaded{
            [&](const rfc1075::Response& response) {
                learn(*neighbor, response.routes, response.illegal);
            },
            [&](const rfc1075::Request& request) {
                if (request.destinations.empty()) {
                    discovery_.greet(*neighbor);  // The one sign of a restart.
                } else {
                    advertiser_.answer(*neighbor, request.destinations);
                }
            },
            [&](const auto& report_or_cancel) { received_.receive(*neighbor, report_or_cancel); },
        },
        packet);
    return {};
}

void Router::learn(Neighbor& neighbor, const std::vector<Advert>& routes, std::size_t illegal) {
    if (illegal != 0) {
        core_.refuse(neighbor.interface.link, counters::bad_route, neighbor.peer.address);
    }
    for (const Advert& route : routes) {
        routes_.learn(neighbor, route);
    }
}

}  // namespace ramify::control::dvmrp
