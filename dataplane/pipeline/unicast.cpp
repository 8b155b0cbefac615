#include "dataplane/pipeline/unicast.hpp"

#include "common/reunite_wire.hpp"
#include "dataplane/pipeline/readdress.hpp"
#include "dataplane/pipeline/verdict.hpp"

namespace ramify {
namespace {

MaybeExit exit_of(const Tables& tables, const Step& step, Address source) {
    // RFC 2003 section 3.2: it has been through this tunnel, or would come back through it.
    const InterfaceState& output = step.interface;
    if (output.is_tunnel() && (source == output.tunnel.local || source == output.tunnel.remote)) {
        return std::unexpected(DropReason::tunnel_loop);
    }
    return exit_for(tables, step);
}

/// Linux would send the packet another way if it did not know the output that is too narrow.
bool deserves_icmp(DropReason reason, const InterfaceState& where) {
    return reason == DropReason::ttl_expired || reason == DropReason::no_unicast_route ||
           (reason == DropReason::mtu_exceeded && where.has_twin);
}

std::uint32_t sum_of_addresses(Bytes header) {
    return ones_add(load<std::uint32_t>(&header[ipv4::source_offset]),
                    load<std::uint32_t>(&header[ipv4::destination_offset]));
}

/// Writes the receiver's copy, with its TTL lowered.
std::expected<Ipv4Packet, DropReason> write_copy(MutableBytes room, const Ipv4Packet& ip,
                                                 const MftReceiver& receiver) {
    if (const Verdict expired = check_ttl(ip.ttl)) {
        return std::unexpected(*expired);
    }
    ByteWriter writer(room);
    writer.bytes(ip.header.first(ipv4::source_offset));
    writer.u32(receiver.source.value_or(ip.source).bits()).u32(receiver.endpoint.address.bits());
    if (receiver.source && !named_root(ip.options())) {
        reunite_wire::write_root_option(writer, ip.source);
    }
    const MutableBytes header = writer.bytes(ip.options()).written();
    if (header.size() > ipv4::max_header_size || header.size() + ip.payload.size() > 0xffff) {
        return std::unexpected(DropReason::options_too_long);
    }
    const MutableBytes all = writer.bytes(ip.payload).written();
    header[0] = static_cast<std::uint8_t>(0x40U | (header.size() / 4));
    ByteWriter(header.subspan(ipv4::length_offset)).u16(all.size());
    --header[ipv4::ttl_offset];
    ipv4::seal(header);

    std::uint8_t* const port = &all[header.size() + sizeof(std::uint16_t)];
    std::uint8_t* const checksum = &all[header.size() + udp::checksum_offset];
    const UdpChecksum rest(load<std::uint16_t>(checksum), sum_of_addresses(ip.header),
                           load<std::uint16_t>(port));
    store(port, std::byteswap(receiver.endpoint.port));
    store(checksum, rest.with(sum_of_addresses(header), load<std::uint16_t>(port)));
    return Ipv4Packet::parse(all);
}

}  // namespace

void UnicastForwarder::forward(std::span<Transit> packets) {
    // The lookups come first and together, so that their cache misses overlap.
    for (Transit& packet : packets) {
        packet.route = context_.tables.unicast.find(packet.destination());
    }
    for (const Transit& packet : packets) {
        dispatch(packet);
    }
}

void UnicastForwarder::dispatch(const Transit& packet) {
    const Ipv4Packet ip = packet.parsed();
    const Treatment* route = packet.route;
    if (context_.tables.interfaces.is_own_address(ip.destination)) {
        punt(packet, PuntClass::local, DropReason::no_subscriber);
    } else if (route != nullptr && route->action == RouteAction::host) {
        punt(packet, PuntClass::host_route, DropReason::no_host_interface);
    } else if (const Verdict verdict = check_unicast(ip)) {
        refuse(packet, *verdict);
    } else if (route == nullptr) {
        refuse(packet, DropReason::no_unicast_route);
    } else if (route->action == RouteAction::discard) {
        refuse(packet, DropReason::discard_route);
    } else {
        forward(packet, ip, choose_step(context_.tables, *route, ip.source, ip.destination));
    }
}

void UnicastForwarder::forward(const Transit& packet, const Ipv4Packet& ip, const Step& step) {
    const InterfaceState& output = step.interface;
    if (output.is_broadcast(ip.destination)) {  // RFC 2644: received, and not forwarded.
        punt(packet, PuntClass::local, DropReason::no_subscriber);
        return;
    }
    const MaybeExit exit = exit_of(context_.tables, step, ip.source);
    if (!exit) {
        context_.drop(packet.buffer, output.id, exit.error());
        return;
    }
    if (const Verdict verdict = check_size(ip.length(), ip.fragment, exit->mtu)) {
        refuse(packet, *verdict, &output);
        return;
    }
    decrement_ttl(packet.ip());
    if (!output.is_tunnel() && ip.options().empty() && ip.length() <= exit->mtu) [[likely]] {
        resolver_.send(packet.buffer, *exit, context_.tables.interfaces.by_id(packet.input));
    } else {
        emitter_.forward(ip, *exit);
        rte_pktmbuf_free(packet.buffer);
    }
}

void UnicastForwarder::forward_copy(const Transit& packet, const MftReceiver& receiver) {
    if (const auto copy = write_copy(room_, packet.parsed(), receiver)) {
        route_copy(*copy, packet.input);
    } else {
        context_.count_drop(packet.buffer, packet.input, copy.error());
    }
}

void UnicastForwarder::forward_original(Transit packet, bool was_used) {
    if (!context_.tables.interfaces.is_own_address(packet.destination())) {
        forward({&packet, 1});
    } else if (was_used) {
        rte_pktmbuf_free(packet.buffer);
    } else {
        context_.drop(packet.buffer, packet.input, DropReason::no_outputs);
    }
}

void UnicastForwarder::route_copy(const Ipv4Packet& copy, InterfaceId input) {
    const Tables& tables = context_.tables;
    const auto step = route_own_packet(tables, copy.source, copy.destination);
    if (tables.interfaces.is_own_address(copy.destination) ||
        (step ? step->interface.is_broadcast(copy.destination)
              : step.error() == DropReason::no_host_interface)) {
        context_.count_drop(copy, input, DropReason::local_receiver);
    } else if (!step) {
        context_.count_drop(copy, input, step.error());
    } else if (const MaybeExit exit = exit_of(tables, *step, copy.source); !exit) {
        context_.count_drop(copy, step->interface.id, exit.error());
    } else if (const Verdict verdict = check_size(copy.length(), copy.fragment, exit->mtu)) {
        context_.count_drop(copy, step->interface.id, *verdict);
    } else {
        emitter_.forward(copy, *exit);
    }
}

void UnicastForwarder::punt(const Transit& packet, PuntClass punt, DropReason unheard) {
    reporter_.punt(packet.buffer, *context_.tables.interfaces.by_id(packet.input), punt, unheard);
}

void UnicastForwarder::refuse(const Transit& packet, DropReason reason,
                              const InterfaceState* output) {
    const InterfaceState& input = *context_.tables.interfaces.by_id(packet.input);
    const InterfaceState& where = output != nullptr ? *output : input;
    context_.count_drop(packet.buffer, where.id, reason);
    if (deserves_icmp(reason, where)) {
        reporter_.undeliverable(packet.buffer, input);
    } else {
        rte_pktmbuf_free(packet.buffer);
    }
}

}  // namespace ramify
