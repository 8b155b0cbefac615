#include "bench/mft_load.hpp"

#include "common/wire.hpp"

namespace ramify::bench {
namespace {

constexpr std::uint32_t route_count = 4096;
constexpr std::uint32_t inverse = 0xe8b'2f51;
static_assert(inverse * receiver_scatter == 1);

std::size_t output_of(Address address, std::size_t outputs) {
    return 1 + ((address.bits() >> 12U) % route_count % outputs);
}

MacAddress next_router(std::size_t output) {
    return {{2, 0, 0, 0, 1, static_cast<std::uint8_t>(output)}};
}

Endpoint receiver_of(std::uint32_t entry, std::size_t place) {
    return {receiver_address(entry, place), static_cast<std::uint16_t>(destination_port + place)};
}

}  // namespace

MftEntry mft_entry(std::uint32_t number, std::size_t receivers) {
    MftEntry entry{{{flow_number(number).source, source_port}, receiver_of(number, 0)}, "i0"};
    for (std::size_t place = 1; place <= receivers; ++place) {
        entry.receivers.push_back({receiver_of(number, place)});
    }
    return entry;
}

std::vector<Entry> mft_paths(std::size_t outputs) {
    const Address gateway(0xc633'6401);
    std::vector<Entry> entries;
    for (std::size_t output = 1; output <= outputs; ++output) {
        entries.emplace_back(Neighbor{{fmt::format("i{}", output), gateway}, next_router(output)});
    }
    for (std::uint32_t route = 0; route < route_count; ++route) {
        const Prefix prefix(Address(receiver_address(0, 0).bits() + (route << 12U)), 20);
        const std::string output = fmt::format("i{}", output_of(prefix.address(), outputs));
        entries.emplace_back(UnicastRoute{.prefix = prefix, .next_hops = {{output, gateway}}});
    }
    return entries;
}

void CopyChecker::check(std::size_t output, const rte_mbuf* buffer) {
    std::vector<std::uint8_t> room(buffer->pkt_len);
    const Bytes frame(
        static_cast<const std::uint8_t*>(rte_pktmbuf_read(buffer, 0, room.size(), room.data())),
        room.size());
    const auto ip = Ipv4Packet::parse(frame.subspan(ethernet::header_size));
    if (!ip) {
        faulty_ = true;
        return;
    }
    const std::uint32_t serial = (ip->destination.bits() * inverse) & 0xff'ffffU;
    const std::size_t place = serial % receivers_apart;
    // The ideal NIC writes no payload, and sums it as zeros.
    const std::uint32_t pseudo_header =
        ones_complement_sum(ip->header.last(8)) + ipv4::protocol_udp + ip->payload.size();
    ByteReader udp(ip->payload);
    faulty_ = faulty_ || place >= seen_.size() || output != output_of(ip->destination, outputs_) ||
              !std::ranges::equal(frame.first(6), next_router(output).bytes) || ip->ttl != 63 ||
              ip->source != flow_number(serial / receivers_apart).source ||
              internet_checksum(ip->header) != 0 ||
              internet_checksum(ip->payload.first(udp::header_size), pseudo_header) != 0 ||
              udp.u16() != source_port || udp.u16() != destination_port + place;
    ++seen_[place % seen_.size()];
}

bool CopyChecker::is_satisfied(std::uint64_t packets) const {
    return !faulty_ && packets != 0 &&
           std::ranges::all_of(seen_, [&](std::uint64_t each) { return each == packets; });
}

}  // namespace ramify::bench
