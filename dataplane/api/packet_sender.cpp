#include "dataplane/api/packet_sender.hpp"

#include "common/text.hpp"
#include "dataplane/tables/admission.hpp"

namespace ramify {
namespace {

Bytes as_bytes(const std::string& text) {
    return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

bool is_broadcast(const Interface& interface, Address address) {
    return address.is_broadcast() ||
           std::ranges::any_of(interface.addresses, [&](const InterfaceAddress& own) {
               // Subnets of two addresses or one have no broadcast (RFC 3021).
               return own.length < 31 &&
                      address.bits() == (own.address.bits() | 0xffff'ffffU >> own.length);
           });
}

Result<MacAddress> resolve(const Tables& tables, EventHub& hub, const Interface& interface,
                           const v1::SendPacket& request, Address destination) {
    if (destination.is_multicast()) {
        return Group(destination).mac();
    }
    if (is_broadcast(interface, destination)) {
        return MacAddress::broadcast();
    }
    const NeighborKey key{interface.name,
                          request.next_hop().empty()
                              ? destination
                              : TRY(within("next_hop", Address::parse(request.next_hop())))};
    if (const auto known = tables.neighbors.find(key); known != tables.neighbors.end()) {
        return known->second.mac;
    }
    v1::Event event;
    event.mutable_neighbor_wanted()->set_interface(key.interface);
    event.mutable_neighbor_wanted()->set_address(key.address.to_string());
    hub.publish(EventKind::neighbor_wanted, std::move(event));
    return fail(ErrorCode::not_found, "there is no {}; write one, and send again", describe(key));
}

Result<std::vector<std::uint8_t>> make_frame(const Tables& tables, EventHub& hub,
                                             const InterfaceTable::Record& output,
                                             const v1::SendPacket& request) {
    LinkHeader header;
    Bytes payload;
    if (request.has_ip_packet()) {
        payload = as_bytes(request.ip_packet());
        const auto ip = Ipv4Packet::parse(payload);
        if (!ip) {
            return invalid("ip_packet is not an IPv4 packet. {}", text_of(ip.error()).description);
        }
        header = output.state->link_header_to(
            TRY(resolve(tables, hub, output.entry, request, ip->destination)), ethernet::type_ipv4);
    } else {
        ByteReader reader(as_bytes(request.ethernet_frame()));
        const Bytes addresses = reader.take(ethernet::addresses_size);
        header = output.state->link_header_to({}, reader.u16());
        if (!reader.ok()) {
            return invalid(
                "there is no packet; set ip_packet, or an ethernet_frame with its header");
        }
        std::ranges::copy(addresses, header.begin());
        payload = reader.rest();
    }
    if (const auto mtu = output.state->mtu_on(output.state->port->link()); payload.size() > mtu) {
        return invalid("{} bytes are above the MTU of {} on {}; send less", payload.size(), mtu,
                       quote(output.entry.name));
    }
    std::vector<std::uint8_t> frame(header.size() + payload.size());
    ByteWriter(frame).bytes({header.data(), header.size()}).bytes(payload);
    return frame;
}

}  // namespace

Result<> send_packet(Engine& engine, EventHub& hub, const v1::SendPacket& request) {
    // The writer's lock also makes the subscribers a single producer for the ring.
    return engine.writer().read([&](const Tables& tables, const Owners&) -> Result<> {
        const auto* output = tables.interfaces.find(request.interface());
        if (output == nullptr) {
            return unknown_interface(tables, request.interface());
        }
        const auto frame = TRY(make_frame(tables, hub, *output, request));
        if (!engine.exchange().outgoing.push(*output->state, frame)) {
            return fail(ErrorCode::full, "the queue of packets to send is full; send more slowly");
        }
        engine.exchange().mailboxes.front().doorbell.ring();
        return {};
    });
}

}  // namespace ramify
