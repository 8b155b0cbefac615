#include "controlplane/ospf/counters.hpp"
#include "controlplane/ospf/lsa_wire.hpp"

namespace ramify::control::ospf {
namespace {

constexpr std::size_t age_size = 2;
constexpr std::size_t lsa_checksum_offset = 16;
constexpr std::uint16_t do_not_age = 0x8000;  ///< RFC 1793 section 2.2.
constexpr std::uint32_t type_2_bit = 0x8000'0000;
constexpr unsigned bit_b = 1;
constexpr unsigned bit_e = 2;
constexpr unsigned bit_v = 4;
constexpr unsigned bit_w = 8;

/// Fletcher's two sums (RFC 905 annex B), over all but the age. Both are 0 if the LSA is sound.
std::pair<std::int64_t, std::int64_t> fletcher_sums(Bytes lsa) {
    std::int64_t plain = 0;
    std::int64_t weighted = 0;
    for (const std::uint8_t octet : lsa.subspan(age_size)) {
        plain += octet;
        weighted += plain;
    }
    return {plain % 255, weighted % 255};
}

/// For an LSA whose checksum is still 0.
std::uint16_t fletcher_checksum(Bytes lsa) {
    const auto [plain, weighted] = fletcher_sums(lsa);
    const auto behind = static_cast<std::int64_t>(lsa.size() - lsa_checksum_offset - 1);
    const auto octet = [](std::int64_t sum) { return ((sum % 255 + 254) % 255) + 1; };
    return (octet((behind * plain) - weighted) * 256) + octet(weighted - ((behind + 1) * plain));
}

Parsed<Prefix> read_mask(ByteReader& reader, Address id) {
    if (const auto prefix = masked(id, Address(reader.u32()))) {
        return *prefix;
    }
    return std::unexpected(counters::lsa_malformed);
}

RouterLsa read_router(ByteReader& reader) {
    const unsigned flags = reader.u16() >> 8U;
    RouterLsa router{(flags & bit_b) != 0, (flags & bit_e) != 0, (flags & bit_v) != 0,
                     (flags & bit_w) != 0};
    std::size_t count = reader.u16();
    router.links.reserve(std::min(count, reader.rest().size() / 12));
    for (; count != 0 && reader.ok(); --count) {
        RouterLink link;
        link.id = Address(reader.u32());
        link.data = Address(reader.u32());
        link.type = RouterLink::Type{reader.u8()};
        const std::size_t other_metrics = reader.u8();
        link.metric = reader.u16();
        reader.take(4 * other_metrics);
        if (link.type >= RouterLink::Type::point_to_point &&
            link.type <= RouterLink::Type::virtual_link) {
            router.links.push_back(link);
        }
    }
    return router;
}

Parsed<NetworkLsa> read_network(ByteReader& reader, Address id) {
    NetworkLsa network{TRY(read_mask(reader, id))};
    while (!reader.rest().empty()) {
        network.routers.push_back({reader.u32()});
    }
    return network;
}

Parsed<SummaryLsa> read_summary(ByteReader& reader, const LsaKey& key) {
    SummaryLsa summary{Prefix(key.id, 32)};
    if (key.type == LsaType::summary) {
        summary.destination = TRY(read_mask(reader, key.id));
    } else {
        reader.u32();
    }
    summary.metric = reader.u32() & ls_infinity;
    return summary;
}

Parsed<ExternalLsa> read_external(ByteReader& reader, Address id) {
    const Prefix destination = TRY(read_mask(reader, id));
    const std::uint32_t metric = reader.u32();
    const Address forwarding(reader.u32());
    return ExternalLsa{destination, (metric & type_2_bit) != 0, metric & ls_infinity, forwarding,
                       reader.u32()};
}

Parsed<GroupLsa> read_group(ByteReader& reader) {
    GroupLsa group;
    while (!reader.rest().empty()) {
        const std::uint32_t type = reader.u32();
        if (type != 1 && type != 2) {
            return std::unexpected(counters::lsa_malformed);
        }
        group.vertices.push_back({static_cast<Vertex::Type>(type), Address(reader.u32())});
    }
    return group;
}

Parsed<Lsa::Body> read_lsa_body(ByteReader& reader, const LsaKey& key) {
    switch (key.type) {
        case LsaType::router:
            return read_router(reader);
        case LsaType::network:
            return TRY(read_network(reader, key.id));
        case LsaType::summary:
        case LsaType::asbr_summary:
            return TRY(read_summary(reader, key));
        case LsaType::external:
            return TRY(read_external(reader, key.id));
        case LsaType::group:
            return TRY(read_group(reader));
        case LsaType::opaque_link:
        case LsaType::opaque_area:
        case LsaType::opaque_as:
            return OpaqueLsa{{reader.rest().begin(), reader.rest().end()}};
    }
    return std::unexpected(counters::lsa_unwanted);
}

bool has_fitting_id(const LsaKey& key) {
    return (key.type != LsaType::router || key.id.bits() == key.advertiser.bits) &&
           (key.type != LsaType::group || key.id.is_multicast());
}

struct LsaBodyWriter {
    void operator()(const RouterLsa& router) const {
        out.u8((router.is_area_border ? bit_b : 0) | (router.is_as_boundary ? bit_e : 0) |
               (router.ends_virtual_link ? bit_v : 0) | (router.is_wildcard ? bit_w : 0));
        out.u8(0).u16(router.links.size());
        for (const RouterLink& link : router.links) {
            out.u32(link.id.bits()).u32(link.data.bits());
            out.u8(std::to_underlying(link.type)).u8(0).u16(link.metric);
        }
    }
    void operator()(const NetworkLsa& network) const {
        out.u32(mask_of(network.network).bits());
        for (const RouterId router : network.routers) {
            out.u32(router.bits);
        }
    }
    void operator()(const SummaryLsa& summary) const {
        out.u32(type == LsaType::summary ? mask_of(summary.destination).bits() : 0);
        out.u32(summary.metric);
    }
    void operator()(const ExternalLsa& external) const {
        out.u32(mask_of(external.destination).bits());
        out.u32((external.is_type_2 ? type_2_bit : 0) | external.metric);
        out.u32(external.forwarding.bits()).u32(external.tag);
    }
    void operator()(const GroupLsa& group) const {
        for (const Vertex vertex : group.vertices) {
            out.u32(std::to_underlying(vertex.type)).u32(vertex.id.bits());
        }
    }
    void operator()(const OpaqueLsa& opaque) const { out.bytes(opaque.data); }

    OctetWriter& out;
    LsaType type;
};

}  // namespace

LsaHeader read_lsa_header(ByteReader& reader) {
    LsaHeader header;
    header.age = std::min<int>(reader.u16() % do_not_age, max_age.count());
    header.options = reader.u8();
    header.key.type = LsaType{reader.u8()};
    header.key.id = Address(reader.u32());
    header.key.advertiser = {reader.u32()};
    header.sequence = static_cast<std::int32_t>(reader.u32());
    header.checksum = reader.u16();
    header.length = reader.u16();
    return header;
}

void write_lsa_header(OctetWriter& writer, const LsaHeader& header) {
    writer.u16(header.age).u8(header.options).u8(std::to_underlying(header.key.type));
    writer.u32(header.key.id.bits()).u32(header.key.advertiser.bits);
    writer.u32(header.sequence).u16(header.checksum).u16(header.length);
}

Parsed<Lsa> Lsa::parse(Bytes octets) {
    ByteReader reader(octets);
    const LsaHeader header = read_lsa_header(reader);
    if (!reader.ok() || header.length != octets.size()) {
        return std::unexpected(counters::lsa_malformed);
    }
    if (const auto [plain, weighted] = fletcher_sums(octets);
        header.checksum == 0 || plain != 0 || weighted != 0) {
        return std::unexpected(counters::lsa_bad_checksum);
    }
    Body body = TRY(read_lsa_body(reader, header.key));
    if (!reader.ok() || octets.size() % 4 != 0 || octets.size() > longest_lsa ||
        header.sequence == reserved_sequence || !has_fitting_id(header.key)) {
        return std::unexpected(counters::lsa_malformed);
    }
    return Lsa{header, std::move(body), {octets.begin(), octets.end()}};
}

Lsa Lsa::make(LsaHeader header, Body body) {
    header.checksum = 0;
    OctetWriter writer;
    write_lsa_header(writer, header);
    std::visit(LsaBodyWriter{writer, header.key.type}, body);
    Octets octets = std::move(writer).take();

    const MutableBytes tail = MutableBytes(octets).subspan(lsa_checksum_offset);
    header.length = octets.size();
    ByteWriter(tail).u16(0).u16(header.length);
    header.checksum = fletcher_checksum(octets);
    ByteWriter(tail).u16(header.checksum);
    return {header, std::move(body), std::move(octets)};
}

std::strong_ordering recency(const LsaHeader& one, const LsaHeader& other) {
    const auto rank = [](const LsaHeader& header) {
        return std::tuple(header.sequence, header.checksum, header.age == max_age.count());
    };
    if (rank(one) != rank(other) || std::abs(one.age - other.age) <= max_age_diff.count()) {
        return rank(one) <=> rank(other);
    }
    return other.age <=> one.age;
}

bool have_same_contents(const Lsa& one, const Lsa& other) {
    return one.header.options == other.header.options && one.body == other.body;
}

Parsed<LsaPtr> parse_shared(Bytes octets) {
    constexpr unsigned slot_bits = 15;
    thread_local std::vector<std::weak_ptr<const Lsa>> recent(1U << slot_bits);

    ByteReader reader(octets);
    const LsaHeader header = read_lsa_header(reader);
    const std::uint64_t hash = (LsaKeyHash()(header.key) + header.checksum) * 0x9e37'79b9'7f4a'7c15;
    std::weak_ptr<const Lsa>& slot = recent[hash >> (64 - slot_bits)];
    if (LsaPtr known = slot.lock();
        known && reader.ok() &&
        std::ranges::equal(Bytes(known->octets).subspan(age_size), octets.subspan(age_size))) {
        return known;
    }
    Lsa lsa = TRY(Lsa::parse(octets));
    lsa.header.age = 0;
    ByteWriter(lsa.octets).u16(0);
    auto shared = std::make_shared<const Lsa>(std::move(lsa));
    slot = shared;
    return shared;
}

}  // namespace ramify::control::ospf
