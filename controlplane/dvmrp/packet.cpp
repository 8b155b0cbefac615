#include "controlplane/dvmrp/packet.hpp"

#include <algorithm>

#include "controlplane/dvmrp/counters.hpp"

namespace ramify::control::dvmrp {
namespace {

/// In the order of Packet::Body.
constexpr std::array<std::uint8_t, 7> codes{1, 2, 7, 8, 9, 5, 6};
constexpr std::uint8_t last_of_mask = 0x80;
constexpr std::size_t mask_size = 3;
constexpr std::unexpected malformed(counters::malformed);

/// A network is written without the bytes that its mask clears (section 3.4.2).
std::size_t network_size(std::uint8_t length) {
    return std::max(1, (length + 7) / 8);
}

std::vector<Address> read_addresses(ByteReader& reader, std::size_t count) {
    std::vector<Address> addresses(count);
    std::ranges::generate(addresses, [&] { return Address(reader.u32()); });
    return addresses;
}

Probe read_probe(ByteReader& reader) {
    if (reader.rest().empty()) {
        return {};
    }
    const std::uint32_t generation_id = reader.u32();
    return {generation_id, read_addresses(reader, reader.rest().size() / 4)};
}

std::optional<Advert> advert_of(Address network, std::uint8_t length, std::uint8_t metric) {
    const Prefix prefix(network, network == Address() && length == 8 ? 0 : length);
    if (metric == 0 || metric >= 2 * v3_infinity || prefix.address() != network ||
        !is_source_network(prefix)) {
        return std::nullopt;
    }
    const auto rest = static_cast<std::uint8_t>(metric % v3_infinity);
    const Reach beyond = rest == 0 ? Reach::unreachable : Reach::dependent;
    return Advert{prefix, metric < v3_infinity ? Reach::reachable : beyond, rest};
}

Parsed<Report> read_report(ByteReader& reader) {
    Report report;
    while (!reader.rest().empty()) {
        const std::uint32_t middle = reader.u16();
        const auto length = length_of(0xff00'0000 | middle << 8U | reader.u8());
        if (!length) {
            return malformed;
        }
        for (std::uint8_t metric = 0; reader.ok() && (metric & last_of_mask) == 0;) {
            std::array<std::uint8_t, 4> network{};
            std::ranges::copy(reader.take(network_size(*length)), network.begin());
            metric = reader.u8();
            if (const auto advert = advert_of(Address(ByteReader(network).u32()), *length,
                                              metric & ~last_of_mask)) {
                report.routes.push_back(*advert);
            } else {
                ++report.illegal;
            }
        }
    }
    return report;
}

/// A prune has its lifetime between the group and the optional mask.
Parsed<Prune> read_subject(ByteReader& reader, bool has_lifetime) {
    const Address source(reader.u32());
    const Address group(reader.u32());
    const std::chrono::seconds lifetime(has_lifetime ? reader.u32() : 0);
    const bool has_mask = !reader.rest().empty();
    const auto length = has_mask ? length_of(reader.u32()) : std::nullopt;
    if (!group.is_multicast() || has_mask != length.has_value()) {
        return malformed;
    }
    return Prune{{source, Group(group), length}, lifetime};
}

NeighborList read_neighbor_list(ByteReader& reader) {
    NeighborList list;
    while (!reader.rest().empty()) {
        list.interfaces.push_back({Address(reader.u32()), reader.u8(), reader.u8(), reader.u8()});
        list.interfaces.back().neighbors = read_addresses(reader, reader.u8());
    }
    return list;
}

template <class Kind>
constexpr std::uint8_t code_of = codes[Packet::Body(Kind()).index()];

Parsed<Packet::Body> read_body(std::uint8_t code, ByteReader& reader) {
    switch (code) {
        case code_of<Probe>:
            return read_probe(reader);
        case code_of<Report>:
            return TRY(read_report(reader));
        case code_of<Prune>:
            return TRY(read_subject(reader, true));
        case code_of<Graft>:
            return Graft{TRY(read_subject(reader, false)).subject};
        case code_of<GraftAck>:
            return GraftAck{TRY(read_subject(reader, false)).subject};
        case code_of<AskNeighbors>:
            reader.take(reader.rest().size());
            return AskNeighbors{};
        case code_of<NeighborList>:
            return read_neighbor_list(reader);
        default:
            return std::unexpected(counters::unknown_code);
    }
}

void write(const std::vector<Address>& addresses, OctetWriter& writer) {
    for (const Address address : addresses) {
        writer.u32(address.bits());
    }
}

void write(const Probe& probe, OctetWriter& writer) {
    write(probe.neighbors, writer.u32(probe.generation_id));
}

std::uint8_t metric_of(const Advert& route) {
    if (route.reach == Reach::unreachable || route.metric >= v3_infinity) {
        return v3_infinity;
    }
    return route.metric + (route.reach == Reach::dependent ? v3_infinity : 0);
}

void write(const Report& report, OctetWriter& writer) {
    const auto& routes = report.routes;
    for (std::size_t i = 0; i < routes.size(); ++i) {
        const std::uint8_t length = routes[i].prefix.length();
        if (i == 0 || routes[i - 1].prefix.length() != length) {
            writer.u16(mask_of(length) >> 8U).u8(mask_of(length));
        }
        for (std::size_t byte = 0; byte < network_size(length); ++byte) {
            writer.u8(routes[i].prefix.address().bits() >> (24 - (8 * byte)));
        }
        const bool is_last = i + 1 == routes.size() || routes[i + 1].prefix.length() != length;
        writer.u8(metric_of(routes[i]) | (is_last ? last_of_mask : 0));
    }
}

template <class Kind>
    requires requires(Kind message) { message.subject; }
void write(const Kind& message, OctetWriter& writer) {
    writer.u32(message.subject.source.bits()).u32(message.subject.group.address().bits());
    if constexpr (std::same_as<Kind, Prune>) {
        writer.u32(message.lifetime.count());
    }
    if (message.subject.length) {
        writer.u32(mask_of(*message.subject.length));
    }
}

void write(const AskNeighbors& /*request*/, OctetWriter& /*writer*/) {}

void write(const NeighborList& list, OctetWriter& writer) {
    for (const NeighborList::Item& item : list.interfaces) {
        writer.u32(item.address.bits()).u8(item.metric).u8(item.threshold).u8(item.flags);
        write(item.neighbors, writer.u8(item.neighbors.size()));
    }
}

}  // namespace

Parsed<Packet> Packet::parse(Bytes message) {
    ByteReader reader(message);
    reader.u8();  // Type.
    const std::uint8_t code = reader.u8();
    reader.take(3);  // Checksum, reserved.
    Packet packet{.capabilities = reader.u8()};
    packet.version.minor = reader.u8();
    packet.version.major = reader.u8();
    packet.body = TRY(read_body(code, reader));
    if (!reader.ok() || !reader.rest().empty()) {
        return malformed;
    }
    return packet;
}

Octets Packet::serialise() const {
    OctetWriter writer;
    writer.u8(message_type).u8(codes.at(body.index())).u16(0);
    writer.u8(0).u8(capabilities).u8(version.minor).u8(version.major);
    std::visit([&](const auto& message) { write(message, writer); }, body);
    return std::move(writer).take();
}

std::vector<Report> pack_reports(std::vector<Advert> routes, std::size_t size) {
    // Older routers insist on this order (section 3.4.2).
    std::ranges::sort(routes, {}, [](const Advert& route) {
        return std::pair(route.prefix.length(), route.prefix.address());
    });
    std::vector<Report> reports;
    std::size_t used = size;
    std::optional<std::uint8_t> length;
    for (const Advert& route : routes) {
        const std::size_t route_size = network_size(route.prefix.length()) + 1;
        used += route_size + (length != route.prefix.length() ? mask_size : 0);
        length = route.prefix.length();
        if (used > size) {
            reports.emplace_back();
            used = Packet::header_size + mask_size + route_size;
        }
        reports.back().routes.push_back(route);
    }
    return reports;
}

}  // namespace ramify::control::dvmrp
