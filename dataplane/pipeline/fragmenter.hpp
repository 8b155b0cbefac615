#pragma once

#include "common/wire.hpp"
#include "dataplane/pipeline/ip_options.hpp"

namespace ramify {

/// Calls `emit(header, payload)` with each piece of a packet, as RFC 791 section 3.2 cuts it for
/// `mtu`. A packet that fits is one piece. `header` is overwritten.
void for_each_fragment(MutableBytes header, Bytes payload, std::size_t mtu, auto&& emit) {
    std::uint16_t field = ByteReader(header.subspan(ipv4::fragment_offset)).u16();
    for (;;) {
        const bool last = header.size() + payload.size() <= mtu;
        const std::size_t size = last ? payload.size() : (mtu - header.size()) / 8 * 8;
        header[0] = static_cast<std::uint8_t>(0x40U | (header.size() / 4));
        ByteWriter(header.subspan(ipv4::length_offset)).u16(header.size() + size);
        ByteWriter(header.subspan(ipv4::fragment_offset))
            .u16(last ? field : field | ipv4::more_fragments);
        ipv4::seal(header);
        emit(Bytes(header), payload.first(size));
        if (last) {
            return;
        }
        payload = payload.subspan(size);
        field += size / 8;
        header = header.first(ipv4::min_header_size +
                              keep_copied_options(header.subspan(ipv4::min_header_size)));
    }
}

}  // namespace ramify
