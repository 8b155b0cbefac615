#include <vector>

#include "common/encapsulation.hpp"
#include "common/option_list.hpp"
#include "tests/fuzz/target.hpp"

namespace ramify::fuzzing {
namespace {

/// Whatever enters a tunnel comes out the same, but for a checksum that was wrong.
void require_round_trip(const Ipv4Packet& packet, const TunnelLink& tunnel) {
    HeaderRoom room{};
    const auto headers = encapsulate(tunnel, packet.header, 1, room);
    if (!headers) {
        require(tunnel.kind == TunnelKind::source_route);
        return;
    }
    std::vector<std::uint8_t> outer(packet.length() + overhead_of(tunnel));
    require(ByteWriter(outer).bytes(*headers).bytes(packet.payload).written().size() ==
            outer.size());
    // Malformed options hide the source route, and are never let into a tunnel.
    const auto opened = decapsulate(outer);
    if (tunnel.kind == TunnelKind::source_route &&
        !ipv4::for_each_option(packet.options(), [](Bytes) {})) {
        return;
    }
    require(opened && opened->key == tunnel.key);
    std::vector<std::uint8_t> inner(packet.length());
    ByteWriter(inner).bytes(packet.header).bytes(packet.payload);
    ipv4::seal(MutableBytes(inner).first(packet.header.size()));
    ipv4::seal(opened->inner.first(packet.header.size()));
    require(std::ranges::equal(inner, opened->inner));
}

}  // namespace

void run(Bytes input) {
    std::vector<std::uint8_t> copy(input.begin(), input.end());
    if (const auto opened = decapsulate(copy)) {
        require(opened->inner.size() < copy.size());
    }
    if (const auto packet = Ipv4Packet::parse(input); packet && input.size() < 60'000) {
        const Address local(0x0a00'0001);
        const Address remote(0x0a00'0002);
        require_round_trip(*packet, {TunnelKind::ipip, local, remote});
        require_round_trip(*packet, {TunnelKind::gre, local, remote});
        require_round_trip(*packet, {TunnelKind::gre, local, remote, 7});
        require_round_trip(*packet, {TunnelKind::source_route, local, remote});
    }
}

}  // namespace ramify::fuzzing
