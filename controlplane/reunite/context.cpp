#include "controlplane/reunite/context.hpp"

#include "common/reunite_wire.hpp"

namespace ramify::control::reunite {

Context::Context(Core& shared, std::function<void(const Packet&)> to_gateway)
    : core(shared),
      settings(shared.config.reunite),
      keys(settings.keys),
      to_gateway_(std::move(to_gateway)),
      delivering_(shared.scheduler, [this] {
          for (const Packet& packet : std::exchange(for_gateway_, {})) {
              to_gateway_(packet);
          }
      }) {}

bool Context::is_own(Endpoint endpoint) const {
    return endpoint.port == reunite_wire::router_port && core.links.is_own(endpoint.address);
}

std::optional<Exit> Context::exit_to(Endpoint destination, const Link* link) const {
    if (is_own(destination)) {
        return link == nullptr ? std::optional(Exit()) : std::nullopt;
    }
    const UnicastRoute* route = core.platform.route_to(destination.address);
    if (route == nullptr || core.links.is_own(destination.address)) {
        return std::nullopt;
    }
    for (const NextHop& hop : route->next_hops) {
        const Link* output = core.links.find(hop.interface);
        if (output != nullptr && output->up && (link == nullptr || link == output)) {
            const Address next_hop =
                output->tunnel() != nullptr ? Address() : hop.gateway.value_or(destination.address);
            return Exit{output, {std::to_underlying(output->id), next_hop}};
        }
    }
    return std::nullopt;
}

std::optional<Address> Context::source_for(const Exit& exit) const {
    const bool has_one =
        settings.root_option && exit.link != nullptr && exit.link->address().is_routable_source();
    return has_one ? std::optional(exit.link->address()) : std::nullopt;
}

void Context::send(Endpoint source, Endpoint destination, const Packet& packet) {
    send({source, destination}, packet);
}

void Context::send_down(Endpoint receiver, const Packet& packet, std::uint8_t ttl) {
    Datagram datagram{.source = packet.root, .destination = receiver, .ttl = ttl};
    const auto exit = settings.root_option ? exit_to(receiver) : std::nullopt;
    if (const auto source = exit ? source_for(*exit) : std::nullopt) {
        datagram.source.address = *source;
        datagram.root = packet.root.address;
    }
    send(datagram, packet);
}

void Context::send(Datagram datagram, const Packet& packet) {
    if (is_own(datagram.destination)) {
        for_gateway_.push_back(packet);
        delivering_.start_within({});
        return;
    }
    const Octets payload = packet.serialise();
    datagram.payload = payload;
    core.platform.send("", datagram.to_ip_packet());
}

void Context::count(const Arrival& arrival, const Counter& counter) {
    if (arrival.link != nullptr) {
        Core::count(*arrival.link, counter);
    }
}

Fate Context::pass(const Arrival& arrival, const Counter& reason) const {
    if (arrival.link != nullptr) {
        core.refuse(*arrival.link, reason, arrival.source().address);
    }
    return Fate::goes_on;
}

}  // namespace ramify::control::reunite
