#include "bench/ideal_port.hpp"

#include "common/encapsulation.hpp"
#include "dataplane/pipeline/packet.hpp"
#include "dataplane/pipeline/readdress.hpp"

namespace ramify::bench {
namespace {

constexpr std::size_t fcs_size = 4;

std::size_t ip_offset(const IdealPort::Load& load) {
    return ethernet::header_size + (load.vlan != 0 ? ethernet::tag_size : 0);
}

std::size_t udp_length(const IdealPort::Load& load) {
    return load.frame_bytes - fcs_size - ip_offset(load) - ipv4::min_header_size;
}

std::uint32_t draw(std::uint64_t& random, std::uint32_t end) {
    random = (random * 6'364'136'223'846'793'005) + 1;
    return (random >> 32U) * end >> 32U;
}

std::uint8_t* start_frame(rte_mbuf* buffer, const IdealPort::Load& load) {
    buffer->data_off = RTE_PKTMBUF_HEADROOM;
    buffer->ol_flags = RTE_MBUF_F_RX_IP_CKSUM_GOOD;
    buffer->pkt_len = buffer->data_len = load.frame_bytes - fcs_size;
    return bytes_of(buffer).data();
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
    frame.bytes((load.target == Target::group ? Group().mac() : info_.mac).bytes)
        .u32(0x0200'0000)
        .u16(1);
    if (load.vlan != 0) {
        frame.u16(ethernet::type_vlan).u16(load.vlan);
    }
    frame.u16(ethernet::type_ipv4).u16(0x4500).u16(load.frame_bytes - fcs_size - ip_offset(load));
    frame.u32(0).u8(64).u8(ipv4::protocol_udp);
    model_sum_ = ones_complement_sum(Bytes(model_).subspan(ip_offset(load)));
    frame.u16(0).u32(0).u32(0).u16(source_port).u16(destination_port).u16(udp_length(load));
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
    if (load_.target == Target::group) {
        write_multicast(buffers);
    } else if (load_.target == Target::station) {
        write_stations(buffers);
    } else {
        write_unicast(buffers);
    }
    if (load_.tunnel) {
        std::ranges::for_each(buffers, [this](rte_mbuf* buffer) { put_in_tunnel(buffer); });
    }
    return buffers.size();
}

void IdealPort::write_multicast(std::span<rte_mbuf*> buffers) {
    const Load load = load_;
    std::uint64_t random = random_;
    for (rte_mbuf* buffer : buffers) {
        const Flow flow = flow_number(draw(random, load.flows));
        const std::uint32_t group = flow.group.address().bits();
        const auto checksum = static_cast<std::uint16_t>(
            0xffff - ((std::uint64_t{model_sum_} + flow.source.bits() + group) % 0xffff));
        std::uint8_t* frame = start_frame(buffer, load);
        store(frame, model_);
        store(frame + 2, std::byteswap(0x5e00'0000 | (group & 0x7f'ffffU)));
        store(frame + ip_offset(load) + ipv4::checksum_offset, std::byteswap(checksum));
        store(frame + ip_offset(load) + ipv4::source_offset, FlowKey(flow).bits());
    }
    random_ = random;
}

void IdealPort::write_unicast(std::span<rte_mbuf*> buffers) {
    const Load load = load_;
    const std::size_t at = ip_offset(load);
    const std::uint32_t udp_sum =
        ipv4::protocol_udp + source_port + destination_port + (2 * udp_length(load));
    std::uint64_t random = random_;
    for (rte_mbuf* buffer : buffers) {
        const std::uint32_t number = draw(random, load.flows);
        const std::uint64_t source = flow_number(number).source.bits();
        const std::uint64_t destination =
            (load.target == Target::receiver ? receiver_address(number, 0)
                                             : destination_number(number))
                .bits();
        const std::uint32_t addresses = ones_add(source, destination);
        const auto checksum = [&](std::uint32_t rest) {
            return std::byteswap(static_cast<std::uint16_t>(~ones_fold(ones_add(addresses, rest))));
        };
        std::uint8_t* frame = start_frame(buffer, load);
        store(frame, model_);
        store(frame + at + ipv4::checksum_offset, checksum(model_sum_));
        store(frame + at + ipv4::source_offset, std::byteswap(source << 32U | destination));
        store(frame + at + ipv4::min_header_size + udp::checksum_offset, checksum(udp_sum));
    }
    random_ = random;
}

/// A bridge reads no further than the addresses.
void IdealPort::write_stations(std::span<rte_mbuf*> buffers) {
    const Load load = load_;
    std::uint64_t random = random_;
    for (rte_mbuf* buffer : buffers) {
        const std::uint32_t number = std::byteswap(draw(random, load.flows));
        std::uint8_t* frame = start_frame(buffer, load);
        store(frame, model_);
        store(frame, station_number(0, false));
        store(frame + 2, number);
        store(frame + 6, station_number(0, true));
        store(frame + 8, number);
    }
    random_ = random;
}

void IdealPort::put_in_tunnel(rte_mbuf* buffer) const {
    const MutableBytes header = ip_bytes_of(buffer).first(ipv4::min_header_size);
    HeaderRoom room;
    if (const auto headers = encapsulate(load_.tunnel.value_or(TunnelLink()), header, 0, room)) {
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
    if (inspect) {
        std::ranges::for_each(buffers, std::ref(inspect));
    }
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
