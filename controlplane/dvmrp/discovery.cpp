#include "controlplane/dvmrp/discovery.hpp"

#include <algorithm>

#include "controlplane/dvmrp/counters.hpp"
#include "controlplane/dvmrp/timers.hpp"

namespace ramify::control::dvmrp {
namespace {

/// Versions before 3.5 have no flags, and Cisco's are those of its software (appendix C).
std::uint8_t capabilities_of(Version version, std::uint8_t flags) {
    if (version.major > 3) {
        return version.major >= 11 ? capability::prune : 0;
    }
    if (version >= Version{3, 5}) {
        return flags;
    }
    if (version >= Version{3, 3}) {
        return capability::prune | capability::generation_id;
    }
    return version.major == 3 ? capability::prune : 0;
}

/// Eighths of a second, so that even a quick restart shows. It rises until 2043.
std::uint32_t generation_at(std::chrono::system_clock::time_point time) {
    using Eighths = std::chrono::duration<std::int64_t, std::ratio<1, 8>>;
    constexpr std::chrono::sys_days start = std::chrono::year(2026) / 1 / 1;
    return std::chrono::floor<Eighths>(time - start).count();
}

}  // namespace

void Discovery::start(Interface& interface) {
    if (!interface.talks()) {
        return;
    }
    if (interface.is_rfc1075()) {
        interface.send(rfc1075::Request());
        advertiser_.send_table(interface);
    } else {
        probes_.try_emplace(interface.link.id, core_.scheduler,
                            [this, &interface] { send_probe(interface); });
        new_generation(interface);
    }
}

void Discovery::stop(Interface& interface) {
    probes_.erase(interface.link.id);
    while (!interface.neighbors.empty()) {
        remove(interface.neighbors.begin()->second, "the interface is down or has a new address");
    }
}

void Discovery::hear_probe(Interface& interface, const Message& message, const Packet& packet) {
    const bool is_new = !interface.neighbors.contains(message.envelope.source);
    Neighbor* neighbor = admit(interface, message, packet.version,
                               capabilities_of(packet.version, packet.capabilities));
    if (neighbor == nullptr) {
        return;
    }
    const auto& probe = std::get<Probe>(packet.body);
    // mrouted's IDs do not rise as the draft wants, so any change counts.
    const bool has_restarted =
        std::exchange(neighbor->generation_id, probe.generation_id) != probe.generation_id;
    const bool hears_us =
        packet.version != Version() || std::ranges::any_of(probe.neighbors, [&](Address address) {
            return interface.link.has_address(address);
        });
    // A restarted router's data plane may be forwarding still, so it gets time to hear us again.
    const bool has_had_time =
        core_.now() - neighbor->since >= core_.config.dvmrp.probe_interval / 2;
    if (!hears_us && !has_restarted && (neighbor->two_way || has_had_time)) {
        routes_.forget(*neighbor);
    }
    if (!is_new && !has_restarted && hears_us == neighbor->two_way) {
        return;
    }
    set_two_way(*neighbor, hears_us, has_restarted ? "it restarted" : "it no longer hears us");
    send_probe(interface);
    greet(*neighbor);
}

Neighbor* Discovery::hear_elder(Interface& interface, const Message& message, Version version,
                                std::uint8_t capabilities) {
    Neighbor* neighbor =
        admit(interface, message, version,
              interface.is_rfc1075() ? capability::prune : capabilities_of(version, capabilities));
    if (neighbor != nullptr && !neighbor->two_way) {
        set_two_way(*neighbor, true, "");
        greet(*neighbor);
    }
    return neighbor;
}

void Discovery::greet(Neighbor& neighbor) {
    received_.forget(neighbor.peer);
    sent_.doubt(neighbor.peer);
    if (neighbor.two_way) {
        advertiser_.send_table(neighbor.interface);
    }
}

Neighbor* Discovery::admit(Interface& interface, const Message& message, Version version,
                           std::uint8_t capabilities) {
    const Address address = message.envelope.source;
    if (!interface.neighbors.contains(address) &&
        interface.neighbors.size() == Interface::most_neighbors) {
        core_.refuse(interface.link, counters::neighbor_limit, address);
        return nullptr;
    }
    const auto on_silence = [this, &interface, address] {
        remove(interface.neighbors.at(address), "it fell silent");
    };
    const auto on_old_offer = [this, &interface, address] {
        routes_.age(interface.neighbors.at(address));
    };
    Neighbor& neighbor = interface.neighbors
                             .try_emplace(address, interface, Peer{interface.link.id, address},
                                          core_.scheduler, on_silence, on_old_offer)
                             .first->second;
    neighbor.version = version;
    neighbor.capabilities = capabilities;
    neighbor.timeout.start(timeout_of(neighbor));
    if (std::exchange(neighbor.station, message.station) != message.station) {
        refresh_for_flooding();
    }
    return &neighbor;
}

Duration Discovery::timeout_of(const Neighbor& neighbor) const {
    const DvmrpSettings& settings = core_.config.dvmrp;
    if (neighbor.interface.is_rfc1075()) {
        return rfc1075::neighbor_timeout(settings);
    }
    // The oldest routers send reports only.
    const bool probes = neighbor.version == Version() || neighbor.can(capability::generation_id);
    return probes ? settings.neighbor_timeout : settings.route_timeout;
}

void Discovery::set_two_way(Neighbor& neighbor, bool two_way, std::string_view reason) {
    if (std::exchange(neighbor.two_way, two_way) == two_way) {
        return;
    }
    neighbor.since = core_.now();
    const Link& link = neighbor.interface.link;
    core_.log(log::Level::info, "{}: DVMRP neighbour {} is {}{}", link.name(),
              neighbor.peer.address, two_way ? "up" : "down: ", two_way ? "" : reason);
    core_.adjacency_changed({ProtocolKind::dvmrp, link, neighbor.peer.address, two_way});
    refresh_for_flooding();
}

/// Plain flooding looks at the neighbours themselves, and the other algorithms at their routes.
void Discovery::refresh_for_flooding() {
    if (core_.config.dvmrp.algorithm == Algorithm::rpf) {
        core_.mroutes.refresh({});
    }
}

void Discovery::remove(Neighbor& neighbor, std::string_view reason) {
    Interface& interface = neighbor.interface;
    const Peer peer = neighbor.peer;
    set_two_way(neighbor, false, reason);
    routes_.forget(neighbor);
    received_.forget(peer);
    const bool had_prunes = sent_.forget(peer);
    interface.neighbors.erase(peer.address);
    // If only its packets were lost, it still holds prunes that nobody would ever graft.
    if (had_prunes && probes_.contains(peer.link)) {
        new_generation(interface);
    }
}

void Discovery::new_generation(Interface& interface) {
    interface.generation_id =
        std::max(interface.generation_id + 1, generation_at(core_.platform.wall_time()));
    for (const Neighbor& neighbor : interface.neighbors | std::views::values) {
        received_.forget(neighbor.peer);  // As each of them will assume.
        sent_.doubt(neighbor.peer);
    }
    send_probe(interface);
}

void Discovery::send_probe(const Interface& interface) {
    const auto heard = interface.neighbors | std::views::keys;
    interface.send(
        Packet{Probe{interface.generation_id, {heard.begin(), heard.end()}}, capability::ours});
    probes_.at(interface.link.id).start(core_.config.dvmrp.probe_interval);
}

}  // namespace ramify::control::dvmrp
