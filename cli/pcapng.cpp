#include "cli/pcapng.hpp"

#include <chrono>
#include <concepts>
#include <cstring>
#include <utility>

#include <fmt/format.h>

namespace ramify {
namespace pcapng {
namespace {

enum class Type : std::uint32_t {
    interface = 1,
    statistics = 5,
    packet = 6,
    section = 0x0a0d'0d0a
};

constexpr std::uint32_t byte_order_magic = 0x1a2b'3c4d;
constexpr std::uint16_t link_type_ethernet = 1;
constexpr std::uint8_t nanoseconds = 9;
constexpr std::uint32_t inbound = 1;
constexpr std::uint32_t outbound = 2;

constexpr std::uint16_t opt_comment = 1;
constexpr std::uint16_t shb_userappl = 4;
constexpr std::uint16_t if_name = 2;
constexpr std::uint16_t if_tsresol = 9;
constexpr std::uint16_t epb_flags = 2;
constexpr std::uint16_t isb_osdrop = 7;

constexpr std::string_view no_place = "(none)";

/// Appends one block: its fields, then its options, then `finish`.
class Block {
public:
    Block(std::string& out, Type type) : out_(out), start_(out.size()) {
        field(std::to_underlying(type)).field(std::uint32_t{0});
    }

    Block& field(std::integral auto value) {
        out_ += raw(value);
        return *this;
    }

    Block& time(std::uint64_t time_ns) {
        return field(static_cast<std::uint32_t>(time_ns >> 32U))
            .field(static_cast<std::uint32_t>(time_ns));
    }

    Block& padded(std::string_view bytes) {
        out_.append(bytes).append(-bytes.size() % 4, '\0');
        return *this;
    }

    Block& option(std::uint16_t code, std::string_view value) {
        return field(code).field(static_cast<std::uint16_t>(value.size())).padded(value);
    }

    Block& option(std::uint16_t code, std::integral auto value) { return option(code, raw(value)); }

    void finish() {
        option(0, "");
        const auto length = static_cast<std::uint32_t>(out_.size() - start_ + 4);
        field(length);
        std::memcpy(&out_[start_ + 4], &length, sizeof length);
    }

private:
    static std::string_view raw(const std::integral auto& value) {
        return {reinterpret_cast<const char*>(&value), sizeof value};
    }

    std::string& out_;
    std::size_t start_;
};

}  // namespace
}  // namespace pcapng

std::string place_of(const v1::CapturedPacket& packet) {
    if (!packet.interface().empty()) {
        return packet.interface();
    }
    return packet.port().empty() ? std::string(pcapng::no_place)
                                 : fmt::format("(port {})", packet.port());
}

void PcapngWriter::begin(std::string& out) {
    pcapng::Block(out, pcapng::Type::section)
        .field(pcapng::byte_order_magic)
        .field(std::uint16_t{1})  // Version 1.0.
        .field(std::uint16_t{0})
        .field(std::int64_t{-1})  // The length is not known.
        .option(pcapng::shb_userappl, "ramify " RAMIFY_VERSION)
        .finish();
}

void PcapngWriter::add(std::string& out, const v1::CapturedPacket& packet) {
    const std::uint32_t interface = describe(out, place_of(packet));
    pcapng::Block block(out, pcapng::Type::packet);
    block.field(interface)
        .time(packet.time_ns())
        .field(static_cast<std::uint32_t>(packet.frame().size()))
        .field(packet.length())
        .padded(packet.frame());
    if (packet.point() == v1::CAPTURE_POINT_DROPPED) {
        block.option(pcapng::opt_comment, "dropped: " + packet.drop_reason());
    } else {
        block.option(pcapng::epb_flags,
                     packet.point() == v1::CAPTURE_POINT_SENT ? pcapng::outbound : pcapng::inbound);
    }
    block.finish();
}

void PcapngWriter::end(std::string& out, std::uint64_t lost) {
    if (interfaces_.empty()) {  // libpcap refuses a file with none.
        describe(out, std::string(pcapng::no_place));
    }
    if (lost != 0) {
        const std::chrono::nanoseconds now = std::chrono::system_clock::now().time_since_epoch();
        pcapng::Block(out, pcapng::Type::statistics)
            .field(std::uint32_t{0})
            .time(now.count())
            .option(pcapng::opt_comment, "lost by the capture, on all its interfaces together")
            .option(pcapng::isb_osdrop, lost)
            .finish();
    }
}

std::uint32_t PcapngWriter::describe(std::string& out, const std::string& interface) {
    const auto [entry, is_new] = interfaces_.try_emplace(interface, interfaces_.size());
    if (is_new) {
        pcapng::Block(out, pcapng::Type::interface)
            .field(pcapng::link_type_ethernet)
            .field(std::uint16_t{0})
            .field(snap_length_)
            .option(pcapng::if_name, interface)
            .option(pcapng::if_tsresol, pcapng::nanoseconds)
            .finish();
    }
    return entry->second;
}

}  // namespace ramify
