#include "controlplane/ospf/datagram.hpp"

#include "controlplane/ospf/counters.hpp"

namespace ramify::control::ospf {

std::vector<Octets> Datagram::to_ip_packets(std::size_t mtu, std::uint16_t identification) const {
    constexpr std::uint8_t internetwork_control = 0xc0;
    const std::size_t room = mtu - ipv4::min_header_size;
    std::vector<Octets> packets;
    for (std::size_t offset = 0; offset < payload.size();) {
        const bool is_last = payload.size() - offset <= room;
        const Bytes piece = payload.subspan(offset, is_last ? std::dynamic_extent : room / 8 * 8);
        Octets& packet = packets.emplace_back(ipv4::min_header_size + piece.size());
        ByteWriter writer(packet);
        writer.u8(0x45).u8(internetwork_control).u16(packet.size());
        writer.u16(identification).u16((is_last ? 0 : ipv4::more_fragments) | (offset / 8));
        writer.u8(1).u8(ipv4::protocol_ospf).u16(0).u32(source.bits()).u32(destination.bits());
        ipv4::seal(writer.written());
        writer.bytes(piece);
        offset += piece.size();
    }
    return packets;
}

bool Reassembler::Partial::add(std::size_t offset, Bytes data, bool is_last) {
    const auto end_of = [](const auto& piece) { return piece.first + piece.second.size(); };
    const std::size_t end = offset + data.size();
    const auto next = pieces.lower_bound(offset);
    if (next != pieces.end() && next->first == offset && std::ranges::equal(next->second, data)) {
        return true;
    }
    const bool overlaps = (next != pieces.end() && next->first < end) ||
                          (next != pieces.begin() && end_of(*std::prev(next)) > offset);
    const bool misplaces_end = (is_last && (size || next != pieces.end())) ||
                               end > size.value_or(0xffff - ipv4::min_header_size);
    if (overlaps || misplaces_end || data.empty() || pieces.size() == most_fragments) {
        return false;
    }
    pieces.try_emplace(next, offset, data.begin(), data.end());
    held += data.size();
    if (is_last) {
        size = end;
    }
    return true;
}

std::optional<Octets> Reassembler::add(const Link& link, const Ipv4Packet& fragment) {
    const Key key{link.id, fragment.source, fragment.destination,
                  ByteReader(fragment.header.subspan(ipv4::identification_offset)).u16()};
    if (partials_.size() == most_datagrams && !partials_.contains(key)) {
        give_up(std::ranges::min_element(partials_, {}, [](const auto& each) {
                    return each.second.timer.remaining();
                })->first);
    }
    Partial& partial =
        partials_.try_emplace(key, link, core_.scheduler, [this, key] { give_up(key); })
            .first->second;
    partial.timer.start_within(patience);
    if (!partial.add(std::size_t{8} * (fragment.fragment & ipv4::offset_mask), fragment.payload,
                     (fragment.fragment & ipv4::more_fragments) == 0)) {
        give_up(key);
        return std::nullopt;
    }
    if (partial.size != partial.held) {
        return std::nullopt;
    }
    OctetWriter whole;
    for (const auto& [offset, piece] : partial.pieces) {
        whole.bytes(piece);
    }
    partials_.erase(key);
    return std::move(whole).take();
}

void Reassembler::forget(const Link& link) {
    std::erase_if(partials_, [&](const auto& each) { return each.first.link == link.id; });
}

void Reassembler::give_up(Key key) {
    core_.refuse(partials_.at(key).link, counters::bad_fragments, key.source);
    partials_.erase(key);
}

}  // namespace ramify::control::ospf
