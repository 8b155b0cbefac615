#include "controlplane/ospf/grace.hpp"

namespace ramify::control::ospf {
namespace {

constexpr std::uint16_t tlv_period = 1;
constexpr std::uint16_t tlv_reason = 2;
constexpr std::uint16_t tlv_address = 3;

}  // namespace

std::optional<Grace> Grace::parse(const OpaqueLsa& lsa) {
    Grace grace;
    bool has_period = false;
    ByteReader reader(lsa.data);
    while (reader.ok() && !reader.rest().empty()) {
        const std::uint16_t type = reader.u16();
        const std::size_t length = reader.u16();
        ByteReader value(reader.take((length + 3) / 4 * 4));
        if (type == tlv_period && length == 4) {
            grace.period = std::chrono::seconds(value.u32());
            has_period = true;
        } else if (type == tlv_reason && length == 1) {
            grace.reason = Reason{value.u8()};
        } else if (type == tlv_address && length == 4) {
            grace.address = Address(value.u32());
        }
    }
    return reader.ok() && has_period ? std::optional(grace) : std::nullopt;
}

OpaqueLsa Grace::serialise() const {
    OctetWriter writer;
    writer.u16(tlv_period).u16(4).u32(period.count());
    writer.u16(tlv_reason).u16(1).u8(std::to_underlying(reason)).u8(0).u16(0);
    if (address) {
        writer.u16(tlv_address).u16(4).u32(address->bits());
    }
    return {std::move(writer).take()};
}

}  // namespace ramify::control::ospf
