#include "controlplane/mtrace/packet.hpp"

#include <map>

namespace ramify::control::mtrace {
namespace {

constexpr std::uint32_t unknown_count = 0xffff'ffff;

std::optional<std::uint32_t> read_count(ByteReader& reader) {
    const std::uint32_t count = reader.u32();
    return count != unknown_count ? std::optional(count) : std::nullopt;
}

Hop read_hop(ByteReader& reader) {
    // A braced list is evaluated in order.
    return {reader.u32(),       Address(reader.u32()), Address(reader.u32()), Address(reader.u32()),
            read_count(reader), read_count(reader),    read_count(reader),    reader.u8(),
            reader.u8(),        reader.u8(),           Status{reader.u8()}};
}

}  // namespace

std::string name_of(Status status) {
    static const std::map<Status, std::string> names{
        {Status::ok, "ok"},
        {Status::wrong_interface, "wrong_interface"},
        {Status::prune_sent, "prune_sent"},
        {Status::prune_received, "prune_received"},
        {Status::scoped, "scoped"},
        {Status::no_route, "no_route"},
        {Status::wrong_last_hop, "wrong_last_hop"},
        {Status::not_forwarding, "not_forwarding"},
        {Status::rpf_interface, "rpf_interface"},
        {Status::no_space, "no_space"},
        {Status::old_router, "old_router"},
        {Status::prohibited, "prohibited"},
    };
    const auto found = names.find(status);
    return found != names.end() ? found->second
                                : fmt::format("{:#04x}", std::to_underlying(status));
}

std::string protocol_name(std::uint8_t protocol) {
    static const std::map<std::uint8_t, std::string> names{{protocol_dvmrp, "dvmrp"},
                                                           {2, "mospf"},
                                                           {3, "pim"},
                                                           {4, "cbt"},
                                                           {protocol_static, "static"}};
    const auto found = names.find(protocol);
    return found != names.end() ? found->second : std::to_string(protocol);
}

Parsed<Packet> Packet::parse(Bytes body) {
    ByteReader reader(body);
    Packet packet{.is_response = reader.u8() == type_response, .max_hops = reader.u8()};
    reader.u16();  // Checksum.
    for (Address* field : {&packet.group, &packet.source, &packet.destination, &packet.reply_to}) {
        *field = Address(reader.u32());
    }
    const std::uint32_t ttl_and_id = reader.u32();
    packet.reply_ttl = ttl_and_id >> 24U;
    packet.id = ttl_and_id & id_mask;
    while (!reader.rest().empty()) {
        packet.hops.push_back(read_hop(reader));
    }
    if (!reader.ok() || (packet.group != Address() && !packet.group.is_multicast()) ||
        !(packet.reply_to.is_host() || packet.reply_to.is_multicast())) {
        return std::unexpected(malformed);
    }
    return packet;
}

Octets Packet::serialise() const {
    OctetWriter writer;
    writer.u8(is_response ? type_response : type_query).u8(max_hops).u16(0);
    writer.u32(group.bits()).u32(source.bits()).u32(destination.bits()).u32(reply_to.bits());
    writer.u32(std::uint32_t{reply_ttl} << 24U | id);
    for (const Hop& hop : hops) {
        writer.u32(hop.arrival)
            .u32(hop.input.bits())
            .u32(hop.output.bits())
            .u32(hop.previous.bits());
        for (const auto count : {hop.input_packets, hop.output_packets, hop.flow_packets}) {
            writer.u32(count.value_or(unknown_count));
        }
        writer.u8(hop.protocol).u8(hop.ttl_threshold).u8(hop.source_length);
        writer.u8(std::to_underlying(hop.status));
    }
    return std::move(writer).take();
}

}  // namespace ramify::control::mtrace
