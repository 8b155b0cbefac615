#include "drivers/tcp_splitter.hpp"

#include "drivers/partial_checksum.hpp"

namespace ramify {
namespace {

constexpr std::size_t identification_offset = 4;
constexpr std::size_t ipv6_length_offset = 4;
constexpr std::size_t sequence_offset = 4;
constexpr std::size_t size_offset = 12;
constexpr std::size_t flags_offset = 13;
constexpr std::size_t shortest_tcp_header = 20;
constexpr unsigned flags_of_last = 0x09;   // FIN and PSH.
constexpr unsigned flags_of_first = 0x80;  // CWR.

}  // namespace

bool TcpSplitter::start(std::size_t frame_size, std::size_t data_per_segment) {
    const std::optional<WholePacket> packet = whole_packet_in(Bytes(frame_).first(frame_size));
    if (!packet || packet->protocol != protocol_tcp || data_per_segment == 0 ||
        packet->payload.size() < shortest_tcp_header ||
        (!is_ipv6(packet->header) && internet_checksum(packet->header) != 0)) {
        return false;
    }
    const std::size_t tcp_size = std::size_t{4} * (packet->payload[size_offset] >> 4U);
    if (tcp_size < shortest_tcp_header || tcp_size >= packet->payload.size()) {
        return false;
    }
    ip_offset_ = packet->header.data() - frame_.data();
    tcp_offset_ = ip_offset_ + packet->header.size();
    headers_ = Bytes(frame_).first(tcp_offset_ + tcp_size);
    data_ = packet->payload.subspan(tcp_size);
    data_per_segment_ = data_per_segment;
    written_ = 0;
    return true;
}

std::size_t TcpSplitter::next_size() const {
    return data_.empty() ? 0 : headers_.size() + std::min(data_.size(), data_per_segment_);
}

void TcpSplitter::write_next(MutableBytes output) {
    const std::size_t size = output.size() - headers_.size();
    ByteWriter(output).bytes(headers_).bytes(data_.first(size));
    data_ = data_.subspan(size);

    const MutableBytes ip = output.subspan(ip_offset_, tcp_offset_ - ip_offset_);
    if (is_ipv6(ip)) {
        ByteWriter(ip.subspan(ipv6_length_offset))
            .u16(output.size() - ip_offset_ - ipv6_header_size);
    } else {
        const MutableBytes identification = ip.subspan(identification_offset);
        ByteWriter(ip.subspan(ipv4::length_offset)).u16(output.size() - ip_offset_);
        ByteWriter(identification).u16(ByteReader(identification).u16() + written_);
        ipv4::seal(ip);
    }

    const MutableBytes tcp = output.subspan(tcp_offset_);
    const MutableBytes sequence = tcp.subspan(sequence_offset);
    ByteWriter(sequence).u32(ByteReader(sequence).u32() + (written_ * data_per_segment_));
    tcp[flags_offset] &=
        ~((data_.empty() ? 0 : flags_of_last) | (written_ == 0 ? 0 : flags_of_first));
    const MutableBytes checksum = tcp.subspan(tcp_checksum_offset);
    ByteWriter(checksum).u16(0);
    ByteWriter(checksum).u16(
        internet_checksum(tcp, pseudo_header_sum(ip, protocol_tcp, tcp.size())));
    ++written_;
}

}  // namespace ramify
