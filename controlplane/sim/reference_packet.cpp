#include "controlplane/sim/reference_packet.hpp"

#include <algorithm>
#include <optional>

#include "common/checksum.hpp"

namespace ramify::reference {
namespace {

constexpr std::uint8_t record_route = 7;
constexpr std::uint8_t timestamp = 68;

struct Option {
    std::size_t at;
    std::uint8_t type;
    std::size_t length;
};

/// All but padding; none if they do not parse.
std::optional<std::vector<Option>> list_options(const Octets& options) {
    std::vector<Option> list;
    for (std::size_t at = 0; at < options.size() && options[at] != 0;) {
        if (options[at] == 1) {
            ++at;
            continue;
        }
        if (at + 1 == options.size() || options[at + 1] < 2 ||
            at + options[at + 1] > options.size()) {
            return std::nullopt;
        }
        list.push_back({at, options[at], options[at + 1]});
        at += options[at + 1];
    }
    return list;
}

std::vector<Option> sound_options(const Octets& options) {
    return list_options(options).value_or(std::vector<Option>());
}

Octets copy_of(Bytes bytes) {
    return {bytes.begin(), bytes.end()};
}

bool is_sound(Bytes option) {
    if (option[0] == record_route) {
        return option.size() >= 3 && option[2] >= 4 &&
               (option[2] > option.size() || option[2] + 3U <= option.size());
    }
    if (option[0] == timestamp) {
        if (option.size() < 4 || option[2] < 5) {
            return false;
        }
        const unsigned needed = option[3] % 16 == 0 ? 4 : 8;
        return option[2] > option.size() ? option[3] / 16 != 15
                                         : option[2] + needed - 1 <= option.size();
    }
    return true;
}

/// RFC 1075 section 4: two addresses, with the pointer at the second, which is a group.
std::optional<Option> tunnel_option(const Octets& options) {
    for (const Option& option : sound_options(options)) {
        if (option.type == 131 && option.length == 11 && options[option.at + 2] == 8 &&
            options[option.at + 7] / 16 == 14) {
            return option;
        }
    }
    return std::nullopt;
}

Datagram without_source_route(Datagram packet, const Option& route) {
    const Octets options = std::exchange(packet.options, {});
    packet.source = Address(ByteReader(Bytes(options).subspan(route.at + 3)).u32());
    packet.destination = Address(ByteReader(Bytes(options).subspan(route.at + 7)).u32());
    if (route.at == 1) {
        packet.options = copy_of(Bytes(options).subspan(12));
        return packet;
    }
    for (const Option& other : sound_options(options)) {
        if (other.at != route.at) {
            std::ranges::copy(Bytes(options).subspan(other.at, other.length),
                              std::back_inserter(packet.options));
        }
    }
    packet.options.resize((packet.options.size() + 3) / 4 * 4);
    return packet;
}

/// RFC 2784 and RFC 2890.
std::optional<Datagram::Unwrapped> without_gre_header(const Octets& data) {
    if (data.size() < 4 || (data[0] & 0x4cU) != 0 || data[1] % 8 != 0 || data[2] != 8 ||
        data[3] != 0) {
        return std::nullopt;
    }
    const std::size_t checksum = (data[0] & 0x80U) != 0 ? 4 : 0;
    const std::size_t key = (data[0] & 0x20U) != 0 ? 4 : 0;
    const std::size_t size = 4 + checksum + key + ((data[0] & 0x10U) != 0 ? 4 : 0);
    if (data.size() < size || (checksum != 0 && internet_checksum(data) != 0)) {
        return std::nullopt;
    }
    return Datagram::Unwrapped{
        key != 0 ? std::optional(ByteReader(Bytes(data).subspan(4 + checksum)).u32())
                 : std::nullopt,
        copy_of(Bytes(data).subspan(size))};
}

void append(MutableBytes option, std::uint32_t word) {
    ByteWriter(option.subspan(option[2] - 1U)).u32(word);
    option[2] += 4;
}

}  // namespace

std::expected<Datagram, DropReason> Datagram::parse(const Octets& octets) {
    if (octets.size() < 20) {
        return std::unexpected(DropReason::truncated);
    }
    const std::size_t header_length = std::size_t{4} * (octets[0] % 16);
    const std::size_t total_length = (octets[2] * 256U) + octets[3];
    if (octets[0] / 16 != 4 || header_length < 20 || total_length < header_length) {
        return std::unexpected(DropReason::bad_header);
    }
    if (total_length > octets.size()) {
        return std::unexpected(DropReason::truncated);
    }
    const Bytes whole = Bytes(octets).first(total_length);
    if (internet_checksum(whole.first(header_length)) != 0) {
        return std::unexpected(DropReason::bad_checksum);
    }
    return Datagram{
        .type_of_service = octets[1],
        .identification = ByteReader(whole.subspan(4)).u16(),
        .flags = static_cast<std::uint8_t>(octets[6] / 32),
        .offset = std::size_t{8} * ((octets[6] % 32 * 256U) + octets[7]),
        .ttl = octets[8],
        .protocol = octets[9],
        .source = Address(ByteReader(whole.subspan(12)).u32()),
        .destination = Address(ByteReader(whole.subspan(16)).u32()),
        .options = copy_of(whole.subspan(20, header_length - 20)),
        .data = copy_of(whole.subspan(header_length)),
    };
}

Octets Datagram::serialise() const {
    Octets octets(length());
    const std::size_t header_length = 20 + options.size();
    ByteWriter writer(octets);
    writer.u8(0x40 + (header_length / 4)).u8(type_of_service).u16(length());
    writer.u16(identification).u16((std::size_t{flags} << 13U) + (offset / 8));
    writer.u8(ttl).u8(protocol).u16(0);
    writer.u32(source.bits()).u32(destination.bits()).bytes(options).bytes(data);
    const std::uint16_t checksum = internet_checksum(Bytes(octets).first(header_length));
    ByteWriter(MutableBytes(octets).subspan(10)).u16(checksum);
    return octets;
}

bool Datagram::has_sound_options() const {
    const auto list = list_options(options);
    return list && std::ranges::all_of(*list, [&](const Option& option) {
               return is_sound(Bytes(options).subspan(option.at, option.length));
           });
}

bool Datagram::has_strict_source_route() const {
    return std::ranges::count(sound_options(options), 137, &Option::type) != 0;
}

std::optional<Address> Datagram::named_root() const {
    for (const Option& option : sound_options(options)) {
        if (option.type == 158 && option.length == 8 && options[option.at + 2] == 1) {
            return Address(ByteReader(Bytes(options).subspan(option.at + 4)).u32());
        }
    }
    return std::nullopt;
}

void Datagram::record_hop(Address own, std::uint32_t time,
                          const std::function<bool(Address)>& is_own) {
    for (const Option& each : sound_options(options)) {
        if (each.type != record_route && each.type != timestamp) {
            continue;
        }
        const MutableBytes option = MutableBytes(options).subspan(each.at, each.length);
        const bool full = option[2] > each.length;
        if (each.type == record_route) {
            if (!full && own != Address()) {
                append(option, own.bits());
            }
            continue;
        }
        const int flag = option[3] % 16;
        if (full && flag != 3) {
            option[3] += 16;
        } else if (!full && flag == 0) {
            append(option, time);
        } else if (!full && flag == 1 && own != Address()) {
            append(option, own.bits());
            append(option, time);
        } else if (!full && flag == 3 &&
                   is_own(Address(ByteReader(option.subspan(option[2] - 1U)).u32()))) {
            option[2] += 4;
            append(option, time);
        }
    }
}

std::vector<Datagram> Datagram::fragments(std::size_t mtu) const {
    Octets copied;
    for (const Option& option : sound_options(options)) {
        if (option.type >= 128) {
            std::ranges::copy(Bytes(options).subspan(option.at, option.length),
                              std::back_inserter(copied));
        }
    }
    copied.resize((copied.size() + 3) / 4 * 4);

    std::vector<Datagram> pieces;
    Datagram rest = *this;
    while (rest.length() > mtu) {
        const std::size_t size = (mtu - 20 - rest.options.size()) / 8 * 8;
        Datagram& piece = pieces.emplace_back(rest);
        piece.data.resize(size);
        piece.flags |= more_fragments;
        rest.data = copy_of(Bytes(rest.data).subspan(size));
        rest.offset += size;
        rest.options = copied;
    }
    pieces.push_back(rest);
    return pieces;
}

Datagram Datagram::wrapped(const TunnelLink& tunnel) const {
    if (tunnel.kind == TunnelKind::source_route) {
        Datagram routed = *this;
        routed.options.resize(12 + options.size());
        ByteWriter(routed.options)
            .u8(1)
            .u8(131)
            .u8(11)
            .u8(8)
            .u32(source.bits())
            .u32(destination.bits())
            .bytes(options);
        routed.source = tunnel.local;
        routed.destination = tunnel.remote;
        return routed;
    }
    Datagram outer{
        .type_of_service = static_cast<std::uint8_t>(type_of_service / 4 * 4),
        .flags = static_cast<std::uint8_t>(flags & dont_fragment),
        .ttl = tunnel.ttl,
        .protocol = 4,
        .source = tunnel.local,
        .destination = tunnel.remote,
    };
    if (tunnel.kind == TunnelKind::gre) {
        outer.protocol = 47;
        outer.data.resize(tunnel.key ? 8 : 4);
        ByteWriter(outer.data).u32(tunnel.key ? 0x2000'0800 : 0x0800).u32(tunnel.key.value_or(0));
    }
    std::ranges::copy(serialise(), std::back_inserter(outer.data));
    return outer;
}

std::optional<TunnelKind> Datagram::tunnel_kind() const {
    if (tunnel_option(options)) {
        return TunnelKind::source_route;
    }
    if (protocol == 4 || protocol == 47) {
        return protocol == 4 ? TunnelKind::ipip : TunnelKind::gre;
    }
    return std::nullopt;
}

std::optional<Datagram::Unwrapped> Datagram::unwrapped() const {
    if (const auto route = tunnel_option(options)) {
        return Unwrapped{.inner = without_source_route(*this, *route).serialise()};
    }
    return protocol == 4 ? Unwrapped{.inner = data} : without_gre_header(data);
}

}  // namespace ramify::reference
