#include "bench/ideal_port.hpp"

#include "common/encapsulation.hpp"
#include "dataplane/pipeline/packet.hpp"

namespace ramify::bench {
namespace {

constexpr std::size_t fcs_size = 4;

std::size_t ip_offset(const IdealPort::Load& load) {
    return ethernet::header_size + (load.vlan != 0 ? ethernet::tag_size : 0);
}

}  // namespace

Flow flow_number(std::uint32_t number) {
    return {Address(0xc612'0002 + (number >> 13U)), Group(Address(0xe801'0000 + number))};
}

Address destination_number(std::uint32_t number) {
    return Address(0x1400'0001 + (number << 8U));
}

IdealPort::IdealPort(std::string name, const BufferPool& pool, Load load)
    : pool_(pool), load_(load) {
    info_ = {.name = std::move(name), .mtu = ethernet::default_mtu, .shares_payload = true};
    if (load.flows != 0) {
        info_.rx_workers = {0};
    }
    refresh_link();
    ByteWriter frame(model_);
    frame.bytes(Group().mac().bytes).u32(0x0200'0000).u16(1);
    if (load.vlan != 0) {
        frame.u16(ethernet::type_vlan).u16(load.vlan);
    }
    frame.u16(ethernet::type_ipv4).u16(0x4500).u16(load.frame_bytes - fcs_size - ip_offset(load));
    frame.u32(0).u8(64).u8(ipv4::protocol_udp);
    model_sum_ = ones_complement_sum(Bytes(model_).subspan(ip_offset(load)));
}

IdealPort::~IdealPort() {
    for (; freed_ < sent_; ++freed_) {
        rte_pktmbuf_free(ring_[freed_ % ring_.size()]);
    }
}

std::size_t IdealPort::receive(QueueId /*queue*/, std::span<rte_mbuf*> buffers) {
    if (!pool_.take(buffers)) {
        return 0;
    }
    const Load load = load_;
    std::uint64_t random = random_;
    for (rte_mbuf* buffer : buffers) {
        random = (random * 6'364'136'223'846'793'005) + 1;
        const Flow flow = flow_number((random >> 32U) * load.flows >> 32U);
        const std::uint32_t group = flow.group.address().bits();
        const auto checksum = static_cast<std::uint16_t>(
            0xffff - ((std::uint64_t{model_sum_} + flow.source.bits() + group) % 0xffff));
        buffer->data_off = RTE_PKTMBUF_HEADROOM;
        buffer->ol_flags = RTE_MBUF_F_RX_IP_CKSUM_GOOD;
        buffer->pkt_len = buffer->data_len = load.frame_bytes - fcs_size;
        std::uint8_t* frame = bytes_of(buffer).data();
        store(frame, model_);
        store(frame + 2, std::byteswap(0x5e00'0000 | (group & 0x7f'ffffU)));
        store(frame + ip_offset(load) + ipv4::checksum_offset, std::byteswap(checksum));
        store(frame + ip_offset(load) + ipv4::source_offset, FlowKey(flow).bits());
    }
    random_ = random;
    if (load.unicast || load.tunnel) {
        std::ranges::for_each(buffers, [this](rte_mbuf* buffer) { disguise(buffer); });
    }
    return buffers.size();
}

/// Turns a multicast frame into a unicast one, or puts it into the tunnel.
void IdealPort::disguise(rte_mbuf* buffer) const {
    const MutableBytes header = ip_bytes_of(buffer).first(ipv4::min_header_size);
    HeaderRoom room;
    if (load_.unicast) {
        const MutableBytes field = header.subspan(ipv4::destination_offset);
        const std::uint32_t number =
            ByteReader(field).u32() - flow_number(0).group.address().bits();
        store(field.data(), std::byteswap(destination_number(number).bits()));
        ipv4::seal(header);
    } else if (const auto headers =
                   encapsulate(load_.tunnel.value_or(TunnelLink()), header, 0, room)) {
        rte_pktmbuf_prepend(buffer, headers->size() - header.size());
        std::ranges::copy(*headers, ip_bytes_of(buffer).begin());
    }
    ByteWriter(bytes_of(buffer))
        .bytes(info_.mac.bytes)
        .u32(0x0200'0000)
        .u16(1)
        .u16(ethernet::type_ipv4);
}

std::size_t IdealPort::send(QueueId /*queue*/, std::span<rte_mbuf*> buffers) {
    std::uint64_t sent = sent_;
    for (rte_mbuf* buffer : buffers) {
        if (sent - freed_ == ring_.size()) {
            rte_pktmbuf_free_bulk(&ring_[freed_ % ring_.size()], freed_together);
            freed_ += freed_together;
        }
        ring_[sent++ % ring_.size()] = buffer;
    }
    sent_ = sent;
    return buffers.size();
}

}  // namespace ramify::bench
