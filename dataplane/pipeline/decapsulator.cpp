#include "dataplane/pipeline/decapsulator.hpp"

#include "common/encapsulation.hpp"

namespace ramify {

std::optional<TunnelKind> Decapsulator::claimed_kind(const Ipv4Packet& ip) const {
    const auto kind = encapsulation_of(ip);
    return kind && context_.tables.interfaces.tunnels().has_end(ip.destination) ? kind
                                                                                : std::nullopt;
}

const InterfaceState* Decapsulator::open(rte_mbuf* buffer, const Ipv4Packet& outer, TunnelKind kind,
                                         const InterfaceState& input) {
    const InterfaceTable& interfaces = context_.tables.interfaces;
    const auto refuse = [&](DropReason reason) {
        context_.drop(buffer, input.id, reason);
        return nullptr;
    };
    if (input.is_tunnel()) {
        return refuse(DropReason::tunnel_loop);
    }
    // Before reassembly, so that strangers get none of its memory.
    if (!interfaces.tunnels().joins(outer.destination, outer.source)) {
        return refuse(DropReason::unknown_tunnel);
    }
    if (kind != TunnelKind::source_route && outer.is_fragment() &&
        !reassembler_.add(buffer, outer, input)) {
        return nullptr;
    }
    const auto opened = decapsulate(ip_bytes_of(buffer));
    if (!opened) {
        return refuse(opened.error());
    }
    const InterfaceId* id =
        interfaces.tunnels().find({kind, outer.destination, outer.source, opened->key});
    if (id == nullptr) {
        return refuse(DropReason::unknown_tunnel);
    }
    const InterfaceState* tunnel = interfaces.by_id(*id);
    rte_pktmbuf_adj(buffer, ip_bytes_of(buffer).size() - opened->inner.size());
    ByteWriter(bytes_of(buffer))
        .bytes(tunnel->port->info().mac.bytes)
        .bytes(MacAddress().bytes)
        .u16(ethernet::type_ipv4);
    if (context_.is_tapped()) [[unlikely]] {
        tap::received(context_, *tunnel, {&buffer, 1});
    }
    return tunnel;
}

}  // namespace ramify
