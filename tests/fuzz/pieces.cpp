#include "hosts/pieces.hpp"

#include "tests/fuzz/target.hpp"

namespace ramify::fuzzing {
namespace {

/// Few streams and sequence numbers, and small sizes, so that pieces meet and contradict.
std::vector<std::uint8_t> likely_piece(ByteReader& reader) {
    const std::uint8_t place = reader.u8() % 4;
    const reunite_wire::DataHeader header{
        place, reader.u8() % 6U, static_cast<std::uint32_t>(static_cast<std::int8_t>(reader.u8())),
        static_cast<std::uint16_t>(place * 8), static_cast<std::uint16_t>(reader.u8() % 40)};
    std::vector<std::uint8_t> piece(reunite_wire::DataHeader::size + (reader.u8() % 17), 'x');
    ByteWriter writer(piece);
    header.write(writer);
    return piece;
}

}  // namespace

void run(Bytes input) {
    input = input.first(std::min(input.size(), udp::max_payload));
    hosts::find_root_option(input);

    control::Scheduler scheduler;
    control::Counters counters;
    hosts::Assembler assembler(scheduler, counters, 128);  // Small, so that it wraps.
    for (ByteReader reader(input); !reader.rest().empty();) {
        const std::uint8_t choice = reader.u8();
        scheduler.advance_to(scheduler.now() + std::chrono::milliseconds(choice));
        if (choice % 2 == 0) {
            assembler.take(reader.take(reader.u8()));
            continue;
        }
        const std::vector<std::uint8_t> piece = likely_piece(reader);
        assembler.take(piece);
        require(!assembler.take(piece));
    }

    // Whatever came before, a stream that it has not seen gets through.
    if (std::ranges::search(input, std::array<std::uint8_t, 4>{9, 8, 7, 6}).empty()) {
        std::optional<std::string> whole;
        for (const auto& [header, body] : hosts::Cutter(576, 0x09080706, ~0U).cut(input)) {
            std::vector<std::uint8_t> packet(header.begin(), header.end());
            packet.insert(packet.end(), body.begin(), body.end());
            require(!whole);
            whole = assembler.take(packet);
        }
        require(whole == std::string(input.begin(), input.end()));
    }
}

}  // namespace ramify::fuzzing
