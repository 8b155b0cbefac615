#include "dataplane/pipeline/unicast.hpp"

#include "dataplane/pipeline/verdict.hpp"

namespace ramify {
namespace {

/// RFC 1812 sections 5.3.7, 5.3.13 and 5.3.1.
Verdict check_header(const Ipv4Packet& ip) {
    if (!ip.source.is_routable_source()) {
        return DropReason::martian_source;
    }
    if (!ip.destination.is_routable_source()) {
        return DropReason::martian_destination;
    }
    const Verdict options = ip.options().empty() ? Verdict() : check_options(ip.options());
    return options ? options : check_ttl(ip.ttl);
}

/// RFC 2003 section 3.2: such a packet has been through this tunnel, or would come back through it.
bool would_loop(const InterfaceState& output, Address source) {
    return output.is_tunnel() && (source == output.tunnel.local || source == output.tunnel.remote);
}

/// Linux would send the packet another way if it did not know the output that is too narrow.
bool deserves_icmp(DropReason reason, const InterfaceState& where) {
    return reason == DropReason::ttl_expired || reason == DropReason::no_unicast_route ||
           (reason == DropReason::mtu_exceeded && where.has_twin);
}

}  // namespace

void UnicastForwarder::flush() {
    // The lookups come first and together, so that their cache misses overlap.
    for (Transit& packet : waiting_) {
        packet.route = context_.tables.unicast.find(packet.ip.destination);
    }
    for (const Transit& packet : waiting_) {
        dispatch(packet);
    }
    waiting_.clear();
}

void UnicastForwarder::dispatch(const Transit& packet) {
    const InterfaceState& input = *packet.input;
    const Treatment* route = packet.route;
    if (route != nullptr && route->action == RouteAction::host) {
        reporter_.punt(packet.buffer, input, PuntClass::host_route, DropReason::no_host_interface);
    } else if (const Verdict verdict = check_header(packet.ip)) {
        refuse(packet, input, *verdict);
    } else if (route == nullptr) {
        refuse(packet, input, DropReason::no_unicast_route);
    } else if (route->action == RouteAction::discard) {
        refuse(packet, input, DropReason::discard_route);
    } else {
        forward(packet,
                choose_step(context_.tables, *route, packet.ip.source, packet.ip.destination));
    }
}

void UnicastForwarder::forward(const Transit& packet, const Step& step) {
    const InterfaceState& output = step.interface;
    if (output.is_broadcast(packet.ip.destination)) {  // RFC 2644: received, and not forwarded.
        reporter_.punt(packet.buffer, *packet.input, PuntClass::local, DropReason::no_subscriber);
        return;
    }
    const MaybeExit exit = would_loop(output, packet.ip.source)
                               ? std::unexpected(DropReason::tunnel_loop)
                               : exit_for(context_.tables, step);
    if (!exit) {
        context_.drop(packet.buffer, output.id, exit.error());
        return;
    }
    if (const Verdict verdict = check_size(packet.ip.length(), packet.ip.fragment, exit->mtu)) {
        refuse(packet, output, *verdict);
        return;
    }
    decrement_ttl(ip_bytes_of(packet.buffer).data());
    if (!output.is_tunnel() && packet.ip.options().empty() && packet.ip.length() <= exit->mtu)
        [[likely]] {
        resolver_.send(packet.buffer, *exit, packet.input);
    } else {
        emitter_.forward(packet.ip, *exit);
        rte_pktmbuf_free(packet.buffer);
    }
}

void UnicastForwarder::refuse(const Transit& packet, const InterfaceState& where,
                              DropReason reason) {
    context_.counters.drop(where.id, reason);
    if (deserves_icmp(reason, where)) {
        reporter_.undeliverable(packet.buffer, *packet.input);
    } else {
        rte_pktmbuf_free(packet.buffer);
    }
}

}  // namespace ramify
