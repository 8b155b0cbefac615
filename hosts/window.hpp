#pragma once

#include <list>
#include <optional>
#include <vector>

#include "controlplane/core/counter.hpp"

namespace ramify::hosts {

/// Remembers which pieces have come, to drop the duplicates of a restructuring.
///
/// Unlike the usual sliding window it has no edge, and drops only what it has really seen. So a
/// forged sequence number makes it forget one block at worst, and cannot shut the stream out.
class Window {
public:
    /// The sequence numbers that it covers: a second's at a million packets a second.
    static constexpr std::uint32_t usual_span = 1U << 20U;
    /// A restarted root's old stream may still be on its way. The least recent is forgotten.
    static constexpr std::size_t most_streams = 4;

    /// `span` is a power of two, from 64.
    Window(control::Counters& counters, std::uint32_t span) : counters_(counters), span_(span) {}

    /// Whether this is the first time. Counts duplicates and gaps.
    bool admit(std::uint32_t stream, std::uint32_t sequence);

private:
    static constexpr std::uint32_t block_size = 64;

    struct Block {
        std::uint32_t stream = 0;
        std::uint32_t number = 0;
        std::uint64_t seen = 0;
    };

    /// Where a stream has got to. It serves only to count gaps.
    struct Progress {
        std::uint32_t highest = 0;
        std::uint64_t covered = 1;  ///< From the first sequence number to the highest.
        std::uint64_t missing = 0;
        std::optional<std::uint32_t> after_stray;
    };

    struct Stream {
        std::uint32_t id = 0;
        Progress progress;
        std::vector<Block> blocks;
    };

    Stream& find(std::uint32_t id, std::uint32_t sequence);
    void count_gaps(Progress& progress, std::uint32_t sequence);

    control::Counters& counters_;
    std::uint32_t span_;
    std::list<Stream> streams_;  ///< The most recent first.
};

}  // namespace ramify::hosts
