#include "hosts/window.hpp"

#include <algorithm>

#include "hosts/counters.hpp"

namespace ramify::hosts {

bool Window::admit(std::uint32_t stream, std::uint32_t sequence) {
    Stream& known = find(stream, sequence);
    const std::uint32_t number = sequence / block_size;
    Block& block = known.blocks[number % known.blocks.size()];
    if (block.stream != stream || block.number != number) {
        block = {stream, number};
    }
    const std::uint64_t bit = 1ULL << sequence % block_size;
    if (block.seen & bit) {
        ++counters_[counter::duplicates];
        return false;
    }
    block.seen |= bit;
    count_gaps(known.progress, sequence);
    return true;
}

Window::Stream& Window::find(std::uint32_t id, std::uint32_t sequence) {
    auto found = std::ranges::find(streams_, id, &Stream::id);
    if (found == streams_.end()) {
        if (streams_.size() < most_streams) {
            streams_.emplace_back().blocks.resize(span_ / block_size);
        }
        // Blocks name their stream, so a flood of new streams has nothing to clear.
        found = std::prev(streams_.end());
        found->id = id;
        found->progress = {sequence};
    }
    streams_.splice(streams_.begin(), streams_, found);
    return *found;
}

void Window::count_gaps(Progress& progress, std::uint32_t sequence) {
    const std::uint32_t ahead = sequence - progress.highest;
    const std::uint32_t behind = progress.highest - sequence;
    if (behind < span_) {
        if (behind < progress.covered && progress.missing > 0) {
            --progress.missing;
            --counters_[counter::missing];
        }
    } else if (ahead < span_) {
        progress.highest = sequence;
        progress.covered += ahead;
        if (ahead > 1) {
            progress.missing += ahead - 1;
            counters_[counter::missing] += ahead - 1;
        }
    } else if (progress.after_stray == sequence) {
        // As in RFC 3550 appendix A.1, it takes two in a row to believe a jump.
        progress = {sequence};
        ++counters_[counter::sequence_jumps];
    } else {
        progress.after_stray = sequence + 1;
    }
}

}  // namespace ramify::hosts
