#include "controlplane/bridge/packet.hpp"

#include "controlplane/bridge/counters.hpp"

namespace ramify::control::bridge {
namespace {

using Ticks = std::chrono::duration<std::int64_t, std::ratio<1, 256>>;

constexpr std::size_t shortest_frame = 60;
constexpr std::uint16_t longest_length = 1500;

constexpr std::array<std::uint8_t, 3> stp_llc{0x42, 0x42, 0x03};
constexpr std::uint8_t type_config = 0x00;
constexpr std::uint8_t type_rapid = 0x02;
constexpr std::uint8_t type_change = 0x80;
constexpr std::uint8_t flag_change = 0x01;
constexpr std::uint8_t flag_acknowledgment = 0x80;

constexpr std::uint32_t report_magic = 0x524d'4642;  ///< "RMFB".
constexpr std::uint8_t report_version = 1;
constexpr std::uint8_t kind_membership = 1;

MacAddress read_mac(ByteReader& reader) {
    MacAddress mac;
    std::ranges::copy(reader.take(mac.bytes.size()), mac.bytes.begin());
    return mac;
}

BridgeId read_id(ByteReader& reader) {
    return {reader.u16(), read_mac(reader)};
}

Duration read_time(ByteReader& reader) {
    return std::chrono::floor<Duration>(Ticks(reader.u16()));
}

std::uint16_t ticks_of(Duration time) {
    return std::min<std::int64_t>(std::chrono::ceil<Ticks>(time).count(), 0xffff);
}

ConfigBpdu read_config(ByteReader& reader) {
    const std::uint8_t flags = reader.u8();
    return {.offer = {read_id(reader), reader.u32(), read_id(reader), PortId{reader.u16()}},
            .message_age = read_time(reader),
            .times = {read_time(reader), read_time(reader), read_time(reader)},
            .topology_change = (flags & flag_change) != 0,
            .acknowledgment = (flags & flag_acknowledgment) != 0};
}

OctetWriter begin_bpdu(std::uint8_t type) {
    OctetWriter writer;
    writer.bytes(stp_llc).u16(0).u8(0).u8(type);
    return writer;
}

Octets frame_bpdu(OctetWriter writer, MacAddress source) {
    const Octets payload = std::move(writer).take();
    return Frame{bridge_group_address, source, static_cast<std::uint16_t>(payload.size()), payload}
        .encode();
}

}  // namespace

Parsed<Frame> Frame::parse(Bytes octets) {
    ByteReader reader(octets);
    const Frame frame{read_mac(reader), read_mac(reader), reader.u16(), reader.rest()};
    if (!reader.ok()) {
        return std::unexpected(counters::frame_malformed);
    }
    return frame;
}

Octets Frame::encode() const {
    OctetWriter writer;
    writer.bytes(destination.bytes).bytes(source.bytes).u16(type).bytes(payload);
    Octets octets = std::move(writer).take();
    octets.resize(std::max(octets.size(), shortest_frame));
    return octets;
}

std::string BridgeId::to_string() const {
    return fmt::format("{:04x}.{:02x}", priority, fmt::join(mac.bytes, ""));
}

/// The version is not looked at, so that later ones can add fields (section 9.3.4).
Parsed<Bpdu> parse_bpdu(const Frame& frame) {
    ByteReader reader(ByteReader(frame.payload).take(frame.type));
    const bool is_stp = std::ranges::equal(reader.take(stp_llc.size()), stp_llc) &&
                        reader.u16() == 0 && frame.type <= longest_length;
    reader.u8();
    const std::uint8_t type = reader.u8();
    Bpdu bpdu = ChangeBpdu{};
    if (type == type_config) {
        bpdu = read_config(reader);
    } else if (type == type_rapid) {
        bpdu = RapidBpdu{};
    }
    if (!is_stp || !reader.ok() ||
        (type != type_config && type != type_rapid && type != type_change)) {
        return std::unexpected(counters::bpdu_malformed);
    }
    return bpdu;
}

Octets encode(const ConfigBpdu& bpdu, MacAddress source) {
    const auto& [root, cost, bridge, port] = bpdu.offer;
    OctetWriter writer = begin_bpdu(type_config);
    writer.u8((bpdu.topology_change ? flag_change : 0U) |
              (bpdu.acknowledgment ? flag_acknowledgment : 0U));
    writer.u16(root.priority).bytes(root.mac.bytes).u32(cost);
    writer.u16(bridge.priority).bytes(bridge.mac.bytes).u16(std::to_underlying(port));
    writer.u16(ticks_of(bpdu.message_age)).u16(ticks_of(bpdu.times.max_age));
    writer.u16(ticks_of(bpdu.times.hello_time)).u16(ticks_of(bpdu.times.forward_delay));
    return frame_bpdu(std::move(writer), source);
}

Octets encode(ChangeBpdu /*bpdu*/, MacAddress source) {
    return frame_bpdu(begin_bpdu(type_change), source);
}

Parsed<MacAddress> parse_report(const Frame& frame) {
    ByteReader reader(frame.payload);
    const bool is_ours = frame.type == report_type && reader.u32() == report_magic;
    const std::uint8_t version = reader.u8();
    const std::uint8_t kind = reader.u8();
    const MacAddress group = frame.source;
    if (!is_ours || !reader.ok() ||
        (frame.destination != group && frame.destination != all_bridges) ||
        (group != all_bridges && !GroupAddress{group}.is_steerable())) {
        return std::unexpected(counters::report_malformed);
    }
    if (version != report_version || kind != kind_membership) {
        return std::unexpected(counters::report_unknown);
    }
    return group;
}

Octets encode_report(MacAddress group, MacAddress destination) {
    OctetWriter writer;
    writer.u32(report_magic).u8(report_version).u8(kind_membership);
    return Frame{destination, group, report_type, std::move(writer).take()}.encode();
}

}  // namespace ramify::control::bridge
