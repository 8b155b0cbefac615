#include "dataplane/pipeline/reassembler.hpp"

#include <algorithm>

namespace ramify {

Reassembler::Reassembler(const WorkerContext& context)
    : context_(context), slots_(limits::reassemblies, Access::sparse) {
    by_age_.reserve(slots_.size());
    for (std::size_t i = 0; i < slots_.size(); ++i) {
        free_.push_back(&slots_[i]);
    }
}

bool Reassembler::add(rte_mbuf* buffer, const Ipv4Packet& ip, const InterfaceState& input) {
    Partial& partial = find_or_add(ip, input);
    ++partial.fragments;
    const bool fits = insert(partial, ip);
    const bool is_whole = fits && partial.has_end && partial.received == partial.reach;
    if (is_whole && write_whole(partial, buffer)) {
        remove(partial);
        return true;
    }
    if (is_whole || !fits) {
        if (context_.is_tapped()) [[unlikely]] {  // The earlier fragments have been freed.
            tap::dropped(context_, {input.id}, DropReason::reassembly_failed, buffer);
        }
        give_up(partial);
    }
    rte_pktmbuf_free(buffer);
    return false;
}

void Reassembler::expire() {
    while (!empty() && next_deadline() <= context_.now) {
        give_up(*by_age_.front());
    }
}

Reassembler::Partial& Reassembler::find_or_add(const Ipv4Packet& ip, const InterfaceState& input) {
    const Key key{ip.source, ip.destination,
                  ByteReader(ip.header.subspan(ipv4::identification_offset)).u16(), ip.protocol};
    if (const auto known = std::ranges::find(by_age_, key, &Partial::key); known != by_age_.end()) {
        return **known;
    }
    if (free_.empty()) {
        give_up(*by_age_.front());
    }
    Partial& partial = *by_age_.emplace_back(free_.back());
    free_.pop_back();
    static_cast<Progress&>(partial) = {key, context_.now + patience, input.id, input.serial};
    return partial;
}

/// False if the fragment cannot be a part of this packet.
bool Reassembler::insert(Partial& partial, const Ipv4Packet& ip) {
    const std::size_t start = block_size * (ip.fragment & ipv4::offset_mask);
    const std::size_t end = start + ip.payload.size();
    const bool is_last = (ip.fragment & ipv4::more_fragments) == 0;
    if (ip.payload.empty() || end > longest_payload || (partial.has_end && end > partial.reach) ||
        (is_last ? end < partial.reach : end % block_size != 0)) {
        return false;
    }
    for (std::size_t block = start / block_size; block * block_size < end; ++block) {
        if (partial.blocks[block]) {
            return false;
        }
        partial.blocks[block] = true;
    }
    std::ranges::copy(ip.payload, &partial.payload[start]);
    partial.received += ip.payload.size();
    partial.reach = std::max(partial.reach, end);
    partial.has_end = partial.has_end || is_last;
    return true;
}

/// The buffer's own header serves, as all fragments agree in the fields that matter.
bool Reassembler::write_whole(const Partial& partial, rte_mbuf* buffer) {
    const std::size_t length = ipv4::min_header_size + partial.reach;
    if (std::cmp_greater(ethernet::header_size + length, buffer->buf_len - buffer->data_off)) {
        return false;
    }
    buffer->pkt_len = buffer->data_len = ethernet::header_size + length;
    const MutableBytes packet = ip_bytes_of(buffer);
    packet[0] = 0x45;
    ByteWriter(packet.subspan(ipv4::length_offset)).u16(length);
    ByteWriter(packet.subspan(ipv4::fragment_offset)).u16(0);
    ipv4::seal(packet.first(ipv4::min_header_size));
    std::copy_n(partial.payload.begin(), partial.reach, &packet[ipv4::min_header_size]);
    return true;
}

void Reassembler::give_up(Partial& partial) {
    if (context_.tables.interfaces.same(partial.input, partial.input_serial) != nullptr) {
        context_.counters.drop(partial.input, DropReason::reassembly_failed, partial.fragments);
    } else {
        context_.counters.drop(DropReason::no_interface, partial.fragments);
    }
    remove(partial);
}

void Reassembler::remove(Partial& partial) {
    std::erase(by_age_, &partial);
    free_.push_back(&partial);
}

}  // namespace ramify
