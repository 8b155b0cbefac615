#include <algorithm>
#include <ranges>

#include "common/reunite_wire.hpp"
#include "controlplane/sim/reference_forwarder.hpp"

/// The reference forwarder's part in REUNITE: punting messages, the MFT and the gateway.
namespace ramify::reference {
namespace {

/// The 16-bit fields of a UDP header.
enum class UdpField : std::uint8_t { source_port, destination_port, length, checksum };

std::uint16_t get(const Datagram& packet, UdpField field) {
    return ByteReader(Bytes(packet.data).subspan(2UZ * std::to_underlying(field))).u16();
}

void set(Datagram& packet, UdpField field, std::uint16_t value) {
    ByteWriter(MutableBytes(packet.data).subspan(2UZ * std::to_underlying(field))).u16(value);
}

Bytes udp_payload(const Datagram& packet) {
    return Bytes(packet.data).subspan(8);
}

/// The sum of RFC 768 modulo 65535, which is 0 if the checksum is right.
std::uint32_t udp_residue(const Datagram& packet) {
    std::uint64_t sum =
        std::uint64_t{packet.source.bits()} + packet.destination.bits() + 17 + packet.data.size();
    for (std::size_t at = 0; at < packet.data.size(); ++at) {
        sum += at % 2 == 0 ? packet.data[at] * 256U : packet.data[at];
    }
    return sum % 65'535;
}

/// Makes the checksum of `packet` as right or as wrong as that of `original`, or absent like it.
void carry_checksum(const Datagram& original, Datagram& packet) {
    set(packet, UdpField::checksum, 0);
    if (get(original, UdpField::checksum) != 0) {
        const std::uint32_t value = (65'535 + udp_residue(original) - udp_residue(packet)) % 65'535;
        set(packet, UdpField::checksum, value != 0 ? value : 65'535);
    }
}

std::expected<Datagram, DropReason> copy_for(const MftReceiver& receiver, const Datagram& packet) {
    if (packet.ttl < 2) {
        return std::unexpected(DropReason::ttl_expired);
    }
    Datagram copy = packet;
    if (receiver.source && !packet.named_root()) {
        if (packet.options.size() > 32) {
            return std::unexpected(DropReason::options_too_long);
        }
        copy.options.resize(8 + packet.options.size());
        ByteWriter(copy.options).u32(0x9e08'0100).u32(packet.source.bits()).bytes(packet.options);
    }
    copy.source = receiver.source.value_or(packet.source);
    copy.destination = receiver.endpoint.address;
    set(copy, UdpField::destination_port, receiver.endpoint.port);
    carry_checksum(packet, copy);
    return copy;
}

/// A whole datagram, or the IP fragment of one that a piece is. Sending lowers its TTL to 1.
Datagram as_multicast(const Datagram& packet, const reunite_wire::DataHeader& header, Endpoint root,
                      Endpoint group) {
    const Bytes piece = udp_payload(packet).subspan(16);
    const bool is_first = header.offset == 0;
    const bool is_last = header.offset + piece.size() == header.length;
    Datagram local{
        .type_of_service = packet.type_of_service,
        .identification = static_cast<std::uint16_t>(header.first_sequence()),
        .flags = is_last ? std::uint8_t{0} : Datagram::more_fragments,
        .offset = is_first ? 0U : 8U + header.offset,
        .ttl = 2,
        .protocol = 17,
        .source = root.address,
        .destination = group.address,
        .data = Octets((is_first ? 8 : 0) + piece.size()),
    };
    ByteWriter writer(local.data);
    if (is_first) {
        writer.u16(root.port).u16(group.port).u16(8 + header.length).u16(0);
    }
    writer.bytes(piece);
    if (is_first && is_last) {
        carry_checksum(packet, local);
    }
    return local;
}

}  // namespace

bool Forwarder::take_reunite(const Interface& input, const Octets& frame, const Datagram& packet,
                             std::uint32_t time, Outcome& outcome) {
    if (packet.protocol != 17 || packet.offset != 0 || packet.data.size() < 8) {
        return false;
    }
    const MftKey key{
        {packet.named_root().value_or(packet.source), get(packet, UdpField::source_port)},
        {packet.destination, get(packet, UdpField::destination_port)}};
    const bool ends_here = is_own(packet.destination);
    const auto fault = check_unicast(packet);
    if (!packet.is_fragment() && reunite_wire::is_message(udp_payload(packet))) {
        if (input.reunite && (ends_here ? key.destination.port == 7386 : !fault)) {
            outcome.punt = {PuntClass::reunite, frame};
        }
        return outcome.punt.has_value();
    }
    const auto found = mft_.find(key);
    if (found == mft_.end()) {
        return false;
    }
    if (packet.is_fragment()) {
        outcome.mft = key;
        outcome.fragment = true;
        return false;
    }
    if (fault && !ends_here) {
        return false;
    }
    if (fault && fault != DropReason::ttl_expired) {
        outcome.drops.push_back({input.name, *fault});
    } else {
        branch(found->second, input, frame, packet, time, outcome);
    }
    return true;
}

void Forwarder::branch(const MftEntry& entry, const Interface& input, const Octets& frame,
                       const Datagram& packet, std::uint32_t time, Outcome& outcome) {
    const auto drop = [&](DropReason reason) { outcome.drops.push_back({input.name, reason}); };
    outcome.mft = entry.key;
    if (!entry.input.empty() && entry.input != input.name) {
        drop(DropReason::wrong_input);
        return;
    }
    outcome.copied = true;
    outcome.length = packet.length();
    for (const MftReceiver& receiver : entry.receivers) {
        if (const auto copy = copy_for(receiver, packet)) {
            send_copy(input, frame, *copy, time, outcome);
        } else {
            drop(copy.error());
        }
    }
    const bool delivers = entry.gateway && !entry.gateway->outputs.empty();
    if (delivers) {
        if (const auto reason = deliver(entry.key.root, *entry.gateway, packet, outcome)) {
            drop(*reason);
        }
    }
    if (!is_own(packet.destination)) {
        route_unicast(input, frame, packet, time, outcome);
    } else if (entry.receivers.empty() && !delivers) {
        drop(DropReason::no_outputs);
    }
}

/// A copy is routed like any packet, but is never punted and never causes an ICMP error.
void Forwarder::send_copy(const Interface& input, const Octets& frame, const Datagram& copy,
                          std::uint32_t time, Outcome& outcome) const {
    if (!is_own(copy.destination)) {
        route_unicast(input, frame, copy, time, outcome);
        outcome.undeliverable.reset();
    }
    if (is_own(copy.destination) || std::exchange(outcome.punt, std::nullopt)) {
        outcome.drops.push_back({input.name, DropReason::local_receiver});
    }
}

std::optional<DropReason> Forwarder::deliver(Endpoint root, const MftGateway& gateway,
                                             const Datagram& packet, Outcome& outcome) {
    if (get(packet, UdpField::length) != packet.data.size() ||
        (get(packet, UdpField::checksum) != 0 && udp_residue(packet) != 0)) {
        return DropReason::bad_udp_packet;
    }
    const auto header = reunite_wire::DataHeader::parse(udp_payload(packet));
    if (!header) {
        return DropReason::no_data_header;
    }
    const std::pair name{header->stream, header->sequence};
    const auto [place, is_new] =
        delivered_[{root, gateway.group}].try_emplace(header->sequence % 1024, name);
    if (!is_new && std::exchange(place->second, name) == name) {
        return DropReason::duplicate;
    }
    const Datagram local = as_multicast(packet, *header, root, gateway.group);
    for (const std::string& each : gateway.outputs) {
        const Interface& output = interfaces_.at(each);
        const auto barred = check_scope(output, local.destination);
        if (const auto reason =
                barred ? barred : send(output, local.destination, local, 0, outcome)) {
            outcome.drops.push_back({each, *reason});
        }
    }
    return std::nullopt;
}

void Forwarder::forget_unused_gateways() {
    std::erase_if(delivered_, [&](const auto& each) {
        return std::ranges::none_of(mft_ | std::views::values, [&](const MftEntry& entry) {
            return entry.gateway && GatewayKey(entry.key.root, entry.gateway->group) == each.first;
        });
    });
}

}  // namespace ramify::reference
