#include "dataplane/pipeline/emitter.hpp"

#include "common/encapsulation.hpp"
#include "dataplane/pipeline/fragmenter.hpp"

namespace ramify {

void Emitter::forward(const Ipv4Packet& packet, const Exit& exit) {
    if (packet.options().empty()) {
        send(packet, exit);
        return;
    }
    std::array<std::uint8_t, ipv4::max_header_size> room;
    const MutableBytes header = ByteWriter(room).bytes(packet.header).written();
    stamp_options(header.subspan(ipv4::min_header_size), exit.interface->address,
                  context_.tables.interfaces, context_.time_of_day());
    send_pieces(header, packet.payload, exit);
}

void Emitter::send(const Ipv4Packet& packet, const Exit& exit) {
    if (packet.length() <= exit.mtu) {
        send_piece(packet.header, packet.payload, exit);
        return;
    }
    std::array<std::uint8_t, ipv4::max_header_size> room;
    send_pieces(ByteWriter(room).bytes(packet.header).written(), packet.payload, exit);
}

void Emitter::send_pieces(MutableBytes header, Bytes payload, const Exit& exit) {
    for_each_fragment(header, payload, exit.mtu, [&](Bytes piece_header, Bytes piece) {
        send_piece(piece_header, piece, exit);
    });
}

void Emitter::send_piece(Bytes header, Bytes payload, const Exit& exit) {
    const InterfaceState& output = *exit.interface;
    HeaderRoom room;
    std::expected<Bytes, DropReason> headers = header;
    if (output.is_tunnel()) {
        headers = encapsulate(output.tunnel, header, identification_, room);
        identification_ += context_.config.worker_count();
    }
    if (!headers) {
        context_.count_drop(BarePacket{header, payload}, output.id, headers.error());
    } else if (rte_mbuf* buffer =
                   context_.assemble(output.id, {blank_link_header, *headers, payload})) {
        if (output.is_tunnel()) {
            context_.counters.sent(output.id).add({1, header.size() + payload.size()});
            if (context_.is_tapped()) [[unlikely]] {
                tap::sent(context_, output, {header, payload});
            }
        }
        resolver_.send(buffer, exit);
    }
}

}  // namespace ramify
