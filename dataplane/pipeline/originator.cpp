#include "dataplane/pipeline/originator.hpp"

#include "dataplane/pipeline/verdict.hpp"

namespace ramify {

void Originator::send_from(RecordRing<Errand>& ring) {
    ring.pop(burst_size, [&](const Errand& errand, Bytes bytes) { send(errand, bytes); });
}

void Originator::send(const Errand& errand, Bytes bytes) {
    if (errand.kind == Errand::Kind::routed) {
        send_routed(bytes);
        return;
    }
    const InterfaceState* output = context_.tables.interfaces.same(errand.interface, errand.serial);
    if (output == nullptr && errand.kind == Errand::Kind::frame) {
        context_.count_drop(bytes, DropReason::no_interface);
    } else if (output == nullptr) {
        context_.count_drop(BarePacket{bytes}, DropReason::no_interface);
    } else if (errand.kind == Errand::Kind::frame) {
        send_frame(*output, bytes);
    } else {
        send_packet({*output, errand.next_hop}, bytes);
    }
}

void Originator::send_routed(Bytes bytes) {
    const auto ip = Ipv4Packet::parse(bytes);
    const auto step = ip ? route_own_packet(context_.tables, ip->source, ip->destination)
                         : std::unexpected(ip.error());
    if (step) {
        send_packet(*step, bytes);
    } else {
        context_.count_drop(BarePacket{bytes}, step.error());
    }
}

void Originator::send_frame(const InterfaceState& output, Bytes frame) {
    ByteReader reader(frame);
    const Bytes addresses = reader.take(ethernet::addresses_size);
    const std::uint16_t type = reader.u16();
    const LinkState link = output.port->link();
    if (!reader.ok()) {
        context_.count_drop(frame, output.id, DropReason::truncated);
    } else if (output.is_tunnel() && type != ethernet::type_ipv4) {
        context_.count_drop(frame, output.id, DropReason::other_protocol);
    } else if (output.is_tunnel()) {
        send_packet({output, {}}, reader.rest());
    } else if (!link.up) {
        context_.count_drop(frame, output.id, DropReason::link_down);
    } else if (reader.rest().size() > output.mtu_on(link)) {
        context_.count_drop(frame, output.id, DropReason::mtu_exceeded);
    } else {
        LinkHeader header = output.link_header_to({}, type);
        std::ranges::copy(addresses, header.begin());
        transmitter_.send_frame(output, {{header.data(), header.size()}, reader.rest()});
    }
}

void Originator::send_packet(const Step& step, Bytes bytes) {
    const auto ip = Ipv4Packet::parse(bytes);
    const MaybeExit exit = ip ? exit_for(context_.tables, step) : std::unexpected(ip.error());
    if (const Verdict verdict =
            exit ? check_size(ip->length(), ip->fragment, exit->mtu) : exit.error()) {
        context_.count_drop(BarePacket{bytes}, step.interface.id, *verdict);
    } else {
        emitter_.send(*ip, *exit);
    }
}

}  // namespace ramify
