#include "dataplane/api/packet_sender.hpp"

#include "common/text.hpp"
#include "dataplane/tables/admission.hpp"

namespace ramify {
namespace {

Bytes as_bytes(const std::string& text) {
    return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

Result<> check_fits(const InterfaceState* output, std::size_t size) {
    if (output == nullptr || output->is_tunnel()) {
        return size <= limits::max_mtu
                   ? Result<>()
                   : invalid("{} bytes are too many for a packet; send {} at most", size,
                             limits::max_mtu);
    }
    if (const auto mtu = output->mtu_on(output->port->link()); size > mtu) {
        return invalid("{} bytes are above the MTU of {} on {}; send less", size, mtu,
                       quote(output->name.view()));
    }
    return {};
}

Result<Address> next_hop_of(const v1::SendPacket& request, const InterfaceState& output,
                            Address destination) {
    if (destination.is_multicast()) {
        return destination;
    }
    if (output.is_tunnel() && output.tunnel.kind == TunnelKind::source_route) {
        return invalid(
            "{} is a source-route tunnel, which carries multicast only; leave interface empty to "
            "have the packet routed",
            quote(output.name.view()));
    }
    if (output.is_broadcast(destination)) {
        return Address(0xffff'ffff);
    }
    const Address hop = request.next_hop().empty()
                            ? destination
                            : TRY(within("next_hop", Address::parse(request.next_hop())));
    if (!hop.is_host()) {
        return invalid("{} cannot be a next hop; use a unicast address", hop);
    }
    return hop;
}

Result<Errand> label_packet(const v1::SendPacket& request, const InterfaceState* output) {
    const auto ip = Ipv4Packet::parse(as_bytes(request.ip_packet()));
    if (!ip) {
        return invalid("ip_packet is not an IPv4 packet. {}", text_of(ip.error()).description);
    }
    TRY(check_fits(output, request.ip_packet().size()));
    if (output != nullptr) {
        return Errand{Errand::Kind::packet, output->id, output->serial,
                      TRY(next_hop_of(request, *output, ip->destination))};
    }
    if (!ip->destination.is_host() || !request.next_hop().empty()) {
        return invalid("only a unicast packet without next_hop can be routed; give an interface");
    }
    return Errand{Errand::Kind::routed};
}

Result<Errand> label_frame(const v1::SendPacket& request, const InterfaceState* output) {
    const std::size_t size = request.ethernet_frame().size();
    if (size < ethernet::header_size) {
        return invalid("there is no packet; set ip_packet, or an ethernet_frame with its header");
    }
    if (output == nullptr || output->is_tunnel()) {
        return invalid(
            "a frame needs an interface that is no tunnel; give one, or send an ip_packet");
    }
    TRY(check_fits(output, size - ethernet::header_size));
    return Errand{Errand::Kind::frame, output->id, output->serial};
}

}  // namespace

Result<> send_packet(const InterfaceDirectory& interfaces, Exchange& exchange,
                     const v1::SendPacket& request) {
    const auto output = interfaces.find(request.interface());
    if (!output && !request.interface().empty()) {
        return unknown_interface(interfaces, request.interface());
    }
    const bool is_ip = request.has_ip_packet();
    const Errand errand = TRY((is_ip ? label_packet : label_frame)(request, output.get()));
    if (!exchange.send(errand, as_bytes(is_ip ? request.ip_packet() : request.ethernet_frame()))) {
        return fail(ErrorCode::full, "the queue of packets to send is full; send more slowly");
    }
    return {};
}

}  // namespace ramify
