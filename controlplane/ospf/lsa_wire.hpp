#pragma once

#include <bit>
#include <chrono>
#include <limits>

#include "controlplane/ospf/lsa.hpp"

/// What the rest of OSPF needs of LSAs beyond their contents.
namespace ramify::control::ospf {

/// RFC 2328 appendix B.
inline constexpr std::chrono::seconds max_age{3600};
inline constexpr std::chrono::seconds max_age_diff{900};
inline constexpr std::chrono::seconds ls_refresh_time{1800};
inline constexpr std::int32_t reserved_sequence = std::numeric_limits<std::int32_t>::min();
inline constexpr std::int32_t max_sequence = std::numeric_limits<std::int32_t>::max();

inline constexpr std::size_t lsa_header_size = 20;
/// What fits into an IP packet, beside the longest digest.
inline constexpr std::size_t longest_lsa = 65'400;
inline constexpr std::size_t most_group_vertices = (longest_lsa - lsa_header_size) / 8;

/// Whether routes are made from it. These sort before all others.
constexpr bool is_topology(LsaType type) {
    return type >= LsaType::router && type <= LsaType::external;
}

constexpr bool is_opaque(LsaType type) {
    return type >= LsaType::opaque_link && type <= LsaType::opaque_as;
}

constexpr bool is_known(LsaType type) {
    return is_topology(type) || type == LsaType::group || is_opaque(type);
}

constexpr Address mask_of(Prefix prefix) {
    return Prefix(Address(0xffff'ffff), prefix.length()).address();
}

/// None if the mask has holes.
constexpr std::optional<Prefix> masked(Address address, Address mask) {
    const Prefix prefix(address, std::countl_one(mask.bits()));
    return mask_of(prefix) == mask ? std::optional(prefix) : std::nullopt;
}

/// Its type may be unknown.
LsaHeader read_lsa_header(ByteReader& reader);
void write_lsa_header(OctetWriter& writer, const LsaHeader& header);

/// Section 13.1: the greater of two instances is the more recent.
std::strong_ordering recency(const LsaHeader& one, const LsaHeader& other);

/// Section 13.2, but for the age.
bool have_same_contents(const Lsa& one, const Lsa& other);

/// Like Lsa::parse, with the age set to 0. If this thread has lately parsed the same instance, it
/// returns that: the routers of a simulation then hold one copy between them.
Parsed<LsaPtr> parse_shared(Bytes octets);

struct LsaKeyHash {
    std::size_t operator()(const LsaKey& key) const {
        return ((std::uint64_t{key.id.bits()} << 32U | key.advertiser.bits) * 7) +
               std::to_underlying(key.type);
    }
};

}  // namespace ramify::control::ospf
