#include "dataplane/pipeline/brancher.hpp"

#include "dataplane/pipeline/verdict.hpp"

namespace ramify {

void Brancher::forward(std::span<Transit> packets) {
    const std::size_t found = context_.tables.mft.size() != 0 ? look_up(packets) : 0;
    if (found == 0) {
        unicast_.forward(packets);
        return;
    }
    // Only the first fragment of a datagram has a row, so fragments could overtake their flow.
    if (found != packets.size() && std::ranges::all_of(packets, &Transit::is_plain)) {
        put_rows_first(packets);
    }
    while (!packets.empty()) {
        auto done = static_cast<std::size_t>(
            std::ranges::find_if(packets, [](const Transit& each) { return each.row != nullptr; }) -
            packets.begin());
        if (done != 0) {
            unicast_.forward(packets.first(done));
        } else if (done = copier_.copy(packets); done == 0) {
            examine(packets[done++]);
        }
        packets = packets.subspan(done);
    }
}

/// Gives each packet the row that is likely its own, or null if it has none, and counts the rows.
/// Each loop starts the memory reads that the next step needs.
std::size_t Brancher::look_up(std::span<Transit> packets) const {
    const MftIndex& index = context_.tables.mft.index();
    const MftIndex::Locator locate = index.locator();
    for (Transit& packet : packets) {
        const MftIndex::Home home = locate(packet.key());
        rte_prefetch0(home.bucket);
        packet.bucket = home.bucket;
        packet.tag = home.tag;
    }
    std::size_t found = 0;
    for (Transit& packet : packets) {
        const MftIndex::Bucket& bucket = *packet.bucket;
        const MftRow* row = nullptr;
        const unsigned matches = bucket.match(packet.tag);
        if (std::has_single_bit(matches)) {
            row = bucket.first_of(matches);
            rte_prefetch0(row);
        }
        if (row == nullptr && (matches | bucket.passed.load(std::memory_order_relaxed)) != 0)
            [[unlikely]] {
            row = index.find(packet.key());
        }
        packet.row = row;
        found += row != nullptr ? 1 : 0;
    }
    return found;
}

/// A stable partition with no branch, since the two kinds come in any order.
void Brancher::put_rows_first(std::span<Transit> packets) {
    Transit* with_row = packets.data();
    Transit* without = others_.data();
    for (const Transit& packet : packets) {
        const bool has_row = packet.row != nullptr;
        *without = packet;
        *with_row = packet;
        with_row += static_cast<int>(has_row);
        without += static_cast<int>(!has_row);
    }
    std::copy(others_.data(), without, with_row);
}

/// The general case of a packet that may have a row.
void Brancher::examine(Transit& packet) {
    const MftRow* row =
        packet.row->has(packet.key()) ? packet.row : context_.tables.mft.index().find(packet.key());
    const Ipv4Packet ip = packet.parsed();
    const bool ends_here = context_.tables.interfaces.is_own_address(ip.destination);
    const Verdict fault = check_unicast(ip);
    if (row != nullptr && ip.is_fragment()) {
        context_.counters.mft_oddities(row->id).fragments.add(1);
    }
    if (row == nullptr || ip.is_fragment() || (fault && !ends_here)) {
        unicast_.forward({&packet, 1});
    } else if (fault && fault != DropReason::ttl_expired) {
        context_.drop(packet.buffer, packet.input, *fault);
    } else if (!row->accepts(packet.input)) {
        context_.counters.mft_oddities(row->id).wrong_input.add(1);
        context_.drop(packet.buffer, packet.input, DropReason::wrong_input);
    } else {
        context_.counters.mft(row->id).add({1, packet.length});
        branch(packet, *row);
    }
}

void Brancher::branch(const Transit& packet, const MftRow& row) {
    const MftExtras* extras = row.extras();
    for (std::size_t i = 0; i < row.leg_count; ++i) {
        unicast_.forward_copy(packet, {row.legs()[i].endpoint(),
                                       extras != nullptr ? extras->sources[i] : std::nullopt});
    }
    const bool delivers = extras != nullptr && extras->gateway && !extras->gateway->outputs.empty();
    if (delivers) {
        if (const Verdict verdict =
                gateway_.deliver(packet.parsed(), row.key().root, *extras->gateway)) {
            context_.count_drop(packet.buffer, packet.input, *verdict);
        }
    }
    unicast_.forward_original(packet, row.leg_count != 0 || delivers);
}

}  // namespace ramify
