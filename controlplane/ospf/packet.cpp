#include "controlplane/ospf/packet.hpp"

#include "controlplane/ospf/counters.hpp"

namespace ramify::control::ospf {
namespace {

constexpr std::uint8_t ospf_version = 2;
constexpr unsigned bit_master = 1;
constexpr unsigned bit_more = 2;
constexpr unsigned bit_init = 4;

std::vector<LsaHeader> read_headers(ByteReader& reader) {
    std::vector<LsaHeader> headers;
    headers.reserve(reader.rest().size() / lsa_header_size);
    while (!reader.rest().empty()) {
        headers.push_back(read_lsa_header(reader));
    }
    return headers;
}

Hello read_hello(ByteReader& reader) {
    Hello hello;
    hello.mask = Address(reader.u32());
    hello.hello_interval = reader.u16();
    hello.options = reader.u8();
    hello.priority = reader.u8();
    hello.dead_interval = reader.u32();
    hello.dr = Address(reader.u32());
    hello.backup = Address(reader.u32());
    while (!reader.rest().empty()) {
        hello.neighbors.push_back({reader.u32()});
    }
    return hello;
}

Description read_description(ByteReader& reader) {
    Description description;
    description.mtu = reader.u16();
    description.options = reader.u8();
    const unsigned flags = reader.u8();
    description.init = (flags & bit_init) != 0;
    description.more = (flags & bit_more) != 0;
    description.master = (flags & bit_master) != 0;
    description.sequence = reader.u32();
    description.headers = read_headers(reader);
    return description;
}

LsRequest read_request(ByteReader& reader) {
    LsRequest request;
    while (!reader.rest().empty()) {
        const auto type = static_cast<LsaType>(std::min(reader.u32(), 0xffU));
        const Address id(reader.u32());
        request.keys.push_back({type, id, {reader.u32()}});
    }
    return request;
}

/// False if an LSA is shorter than its own header.
bool read_update(ByteReader& reader, LsUpdate& update) {
    for (std::uint32_t count = reader.u32(); count != 0 && reader.ok(); --count) {
        ByteReader ahead = reader;
        const LsaHeader header = read_lsa_header(ahead);
        if (header.length < lsa_header_size) {
            return false;
        }
        update.lsas.push_back({header, reader.take(header.length)});
    }
    return true;
}

/// False if it is malformed in a way that the reader does not see.
bool read_packet_body(ByteReader& reader, std::uint8_t type, Packet::Body& body) {
    switch (type) {
        case 1:
            body.emplace<Hello>(read_hello(reader));
            return true;
        case 2:
            body.emplace<Description>(read_description(reader));
            return true;
        case 3:
            body.emplace<LsRequest>(read_request(reader));
            return true;
        case 4:
            return read_update(reader, body.emplace<LsUpdate>());
        case 5:
            body.emplace<LsAck>().headers = read_headers(reader);
            return true;
        default:
            return false;
    }
}

struct PacketBodyWriter {
    void operator()(const Hello& hello) const {
        out.u32(hello.mask.bits()).u16(hello.hello_interval).u8(hello.options).u8(hello.priority);
        out.u32(hello.dead_interval).u32(hello.dr.bits()).u32(hello.backup.bits());
        for (const RouterId neighbor : hello.neighbors) {
            out.u32(neighbor.bits);
        }
    }
    void operator()(const Description& description) const {
        out.u16(description.mtu).u8(description.options);
        out.u8((description.init ? bit_init : 0) | (description.more ? bit_more : 0) |
               (description.master ? bit_master : 0));
        out.u32(description.sequence);
        write(description.headers);
    }
    void operator()(const LsRequest& request) const {
        for (const LsaKey& key : request.keys) {
            out.u32(std::to_underlying(key.type)).u32(key.id.bits()).u32(key.advertiser.bits);
        }
    }
    void operator()(const LsUpdate& update) const {
        out.u32(update.lsas.size());
        for (const LsUpdate::Item& lsa : update.lsas) {
            out.u16(lsa.header.age).bytes(lsa.octets.subspan(2));
        }
    }
    void operator()(const LsAck& ack) const { write(ack.headers); }

    void write(const std::vector<LsaHeader>& headers) const {
        for (const LsaHeader& header : headers) {
            write_lsa_header(out, header);
        }
    }

    OctetWriter& out;
};

}  // namespace

Parsed<Bytes> Packet::delimit(Bytes payload) {
    ByteReader reader(payload);
    const std::uint8_t version = reader.u8();
    reader.u8();  // Type.
    const std::size_t length = reader.u16();
    if (length < packet_header_size || length > payload.size()) {
        return std::unexpected(counters::malformed);
    }
    if (version != ospf_version) {
        return std::unexpected(counters::wrong_version);
    }
    return payload.first(length);
}

Parsed<Packet> Packet::parse(Bytes payload) {
    ByteReader reader(TRY(delimit(payload)));
    reader.u8();  // Version.
    const std::uint8_t type = reader.u8();
    reader.u16();  // Length.
    Parsed<Packet> packet(std::in_place);
    packet->router = {reader.u32()};
    packet->area = {reader.u32()};
    reader.take(12);  // Checksum and authentication.
    if (!read_packet_body(reader, type, packet->body) || !reader.ok() ||
        packet->router == RouterId()) {
        return std::unexpected(counters::malformed);
    }
    return packet;
}

Octets Packet::serialise() const {
    OctetWriter writer;
    writer.u8(ospf_version).u8(body.index() + 1).u16(0).u32(router.bits).u32(area.bits);
    writer.u32(0).u64(0);
    std::visit(PacketBodyWriter{writer}, body);
    Octets octets = std::move(writer).take();
    ByteWriter(MutableBytes(octets).subspan(2)).u16(octets.size());
    return octets;
}

}  // namespace ramify::control::ospf
