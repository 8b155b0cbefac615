#include "controlplane/border/packet.hpp"

#include <algorithm>

namespace ramify::control::border {
namespace {

constexpr std::uint8_t hello_version = 1;
constexpr std::uint32_t hello_magic = 0x52'4d42;  // "RMB"
constexpr std::size_t hello_size = 16;
constexpr std::chrono::milliseconds longest_hold = std::chrono::minutes(10);

}  // namespace

Parsed<Hello> Hello::parse(Bytes message) {
    if (message.size() < hello_size || message[1] != hello_version) {
        return std::unexpected(hello_malformed);
    }
    ByteReader reader(message.subspan(4));
    const std::uint32_t word = reader.u32();
    const Candidate candidate{Address(reader.u32()), static_cast<std::uint8_t>(word)};
    const std::chrono::milliseconds hold_time(reader.u32());
    if (word >> 8U != hello_magic || candidate.priority > BorderSettings::highest_priority ||
        !candidate.id.is_host() || hold_time > longest_hold) {
        return std::unexpected(hello_malformed);
    }
    return Hello{candidate, hold_time};
}

Octets Hello::serialise() const {
    OctetWriter out;
    out.u8(hello_type).u8(hello_version).u16(0);
    out.u32(hello_magic << 8U | candidate.priority).u32(candidate.id.bits()).u32(hold_time.count());
    return std::move(out).take();
}

Octets discovery::advertisement(const IgmpSettings& igmp) {
    const auto seconds = [](Duration time) {
        return std::chrono::ceil<std::chrono::seconds>(time).count();
    };
    OctetWriter out;
    out.u8(igmp_type::router_advertisement).u8(seconds(interval)).u16(0);
    out.u16(seconds(igmp.query_interval)).u16(igmp.robustness);
    return std::move(out).take();
}

}  // namespace ramify::control::border
