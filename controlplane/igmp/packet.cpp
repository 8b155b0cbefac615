#include "controlplane/igmp/packet.hpp"

#include <algorithm>
#include <ranges>

#include "common/wire.hpp"
#include "controlplane/core/octets.hpp"
#include "controlplane/igmp/counters.hpp"

namespace ramify::control::igmp {
namespace {

using Tenths = std::chrono::duration<std::int64_t, std::deci>;
using Sources = std::span<const Address>;

constexpr std::size_t report_header_size = 8;
constexpr std::size_t query_header_size = 12;
constexpr std::size_t record_header_size = 8;
constexpr std::size_t word_size = 4;

constexpr std::uint8_t suppress_flag = 0x08;
constexpr std::uint8_t robustness_mask = 0x07;

constexpr auto malformed() {
    return std::unexpected(counters::malformed);
}

/// The floating-point form of RFC 3376 sections 4.1.1 and 4.1.7. It rises with the code.
std::int64_t value_of(unsigned code) {
    return code < 0x80 ? code : ((code & 0xfU) | 0x10U) << ((code >> 4U & 7U) + 3);
}

/// The lowest code for `value` or more, or else the highest.
std::uint8_t code_at_least(std::int64_t value) {
    const auto codes = std::views::iota(0U, 0xffU);
    return std::ranges::lower_bound(codes, value, {}, value_of) - codes.begin();
}

std::uint8_t code_at_most(std::int64_t value) {
    const std::uint8_t code = code_at_least(value);
    return value_of(code) > value ? code - 1 : code;
}

Parsed<Group> to_group(Address address) {
    if (!address.is_multicast()) {
        return malformed();
    }
    return Group(address);
}

std::vector<Address> read_sources(ByteReader& reader, std::size_t count) {
    ByteReader list(reader.take(count * word_size));
    std::vector<Address> sources(list.rest().size() / word_size);
    std::ranges::generate(sources, [&] { return Address(list.u32()); });
    return sources;
}

/// The length tells the version (RFC 3376 section 7.1).
Parsed<Packet> parse_query(std::uint8_t code, ByteReader& reader) {
    const Address group(reader.u32());
    const bool is_older = reader.rest().empty();
    if (is_older && code == 0) {
        return Query{.version = 1, .max_response = v1_response_time};
    }
    Query query{.version = is_older ? 2U : 3U,
                .max_response = Tenths(is_older ? code : value_of(code))};
    if (!is_older) {
        const std::uint8_t flags = reader.u8();
        query.suppress = (flags & suppress_flag) != 0;
        query.robustness = flags & robustness_mask;
        query.interval = std::chrono::seconds(value_of(reader.u8()));
        query.sources = read_sources(reader, reader.u16());
    }
    if (group != Address() || !query.sources.empty()) {
        query.group = TRY(to_group(group));
    }
    return query;
}

Parsed<Record> parse_record(ByteReader& reader) {
    const auto type = RecordType{reader.u8()};
    const std::size_t auxiliary_words = reader.u8();
    const std::size_t count = reader.u16();
    const Address group(reader.u32());
    std::vector<Address> sources = read_sources(reader, count);
    reader.take(auxiliary_words * word_size);
    if (!reader.ok()) {
        return malformed();
    }
    if (type == RecordType::unknown || type > RecordType::block) {
        return Record{};
    }
    return Record{type, TRY(to_group(group)), std::move(sources)};
}

Parsed<Packet> parse_report(ByteReader& reader) {
    Report report;
    reader.u16();  // Reserved.
    for (unsigned left = reader.u16(); left != 0; --left) {
        report.records.push_back(TRY(parse_record(reader)));
    }
    return report;
}

Parsed<Packet> parse_older_report(unsigned version, RecordType type, ByteReader& reader) {
    const Group group = TRY(to_group(Address(reader.u32())));
    return Report{version, {Record{type, group}}};
}

Parsed<Packet> parse_fields(ByteReader& reader) {
    const std::uint8_t type = reader.u8();
    const std::uint8_t code = reader.u8();
    reader.u16();  // Checksum.
    switch (type) {
        case igmp_type::query:
            return parse_query(code, reader);
        case igmp_type::v1_report:
            return parse_older_report(1, RecordType::is_exclude, reader);
        case igmp_type::v2_report:
            return parse_older_report(2, RecordType::is_exclude, reader);
        case igmp_type::leave:
            return parse_older_report(2, RecordType::to_include, reader);
        case igmp_type::v3_report:
            return parse_report(reader);
        default:
            return std::unexpected(counters::unknown_type);
    }
}

/// Runs of up to `most` sources. No source at all makes one empty run.
std::vector<Sources> split(Sources sources, std::size_t most) {
    std::vector<Sources> runs;
    for (; sources.size() > most; sources = sources.subspan(most)) {
        runs.push_back(sources.first(most));
    }
    runs.push_back(sources);
    return runs;
}

void write_sources(OctetWriter& writer, Sources sources) {
    for (const Address source : sources) {
        writer.u32(source.bits());
    }
}

Octets older_message(std::uint8_t type, std::uint8_t code, Address group) {
    OctetWriter writer;
    writer.u8(type).u8(code).u16(0).u32(group.bits());
    return std::move(writer).take();
}

std::vector<Encoded> encode_older(const Report& report) {
    std::vector<Encoded> messages;
    for (const Record& record : report.records) {
        const Address group = record.group.address();
        if (record.is_join()) {
            const std::uint8_t type =
                report.version == 1 ? igmp_type::v1_report : igmp_type::v2_report;
            messages.push_back({group, older_message(type, 0, group)});
        } else if (report.version == 2) {
            messages.push_back({all_routers, older_message(igmp_type::leave, 0, group)});
        }
    }
    return messages;
}

/// The records of each message.
std::vector<std::vector<Record>> pack(const std::vector<Record>& records, std::size_t room) {
    const std::size_t most_sources = (room - report_header_size - record_header_size) / word_size;
    std::vector<std::vector<Record>> batches;
    std::size_t left = 0;
    for (const Record& record : records) {
        std::vector<Sources> runs = split(record.sources, most_sources);
        if (record.is_exclude()) {
            runs.resize(1);  // A second part would replace the first.
        }
        for (const Sources run : runs) {
            const std::size_t size = record_header_size + (run.size() * word_size);
            if (size > left) {
                batches.emplace_back();
                left = room - report_header_size;
            }
            batches.back().push_back({record.type, record.group, {run.begin(), run.end()}});
            left -= size;
        }
    }
    return batches;
}

}  // namespace

Parsed<Packet> parse(Bytes body) {
    ByteReader reader(body);
    Parsed<Packet> packet = parse_fields(reader);
    if (!reader.ok()) {
        return malformed();
    }
    return packet;
}

std::vector<Encoded> encode(const Query& query, std::size_t room) {
    const Address group = query.group ? query.group->address() : Address();
    const Address destination = query.group ? group : all_systems;
    const std::int64_t tenths = std::chrono::floor<Tenths>(query.max_response).count();
    if (query.version < 3) {
        const auto code = query.version == 1 ? 0 : std::clamp<std::int64_t>(tenths, 1, 0xff);
        return {{destination, older_message(igmp_type::query, code, group)}};
    }
    const unsigned flags = (query.suppress ? suppress_flag : 0U) |
                           (query.robustness <= robustness_mask ? query.robustness : 0U);
    const std::int64_t seconds = std::chrono::ceil<std::chrono::seconds>(query.interval).count();
    std::vector<Encoded> messages;
    for (const Sources run : split(query.sources, (room - query_header_size) / word_size)) {
        OctetWriter writer;
        writer.u8(igmp_type::query).u8(code_at_most(tenths)).u16(0).u32(group.bits());
        writer.u8(flags).u8(code_at_least(seconds)).u16(run.size());
        write_sources(writer, run);
        messages.push_back({destination, std::move(writer).take()});
    }
    return messages;
}

std::vector<Encoded> encode(const Report& report, std::size_t room) {
    if (report.version < 3) {
        return encode_older(report);
    }
    std::vector<Encoded> messages;
    for (const std::vector<Record>& batch : pack(report.records, room)) {
        OctetWriter writer;
        writer.u8(igmp_type::v3_report).u8(0).u16(0).u16(0).u16(batch.size());
        for (const auto& [type, group, sources] : batch) {
            writer.u8(std::to_underlying(type)).u8(0).u16(sources.size());
            write_sources(writer.u32(group.address().bits()), sources);
        }
        messages.push_back({all_v3_routers, std::move(writer).take()});
    }
    return messages;
}

}  // namespace ramify::control::igmp
