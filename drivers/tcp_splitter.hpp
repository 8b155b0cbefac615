#pragma once

#include <vector>

#include "common/bytes.hpp"

namespace ramify {

/// Linux passes a run of TCP segments around as one long frame: because a card's receive offload
/// joined them, or because their sender left the cutting to a card and is on a veth. This gives
/// back the segments, one at a time.
class TcpSplitter {
public:
    static constexpr std::size_t longest_frame = 0x10000 + 72;

    /// Where to put the long frame, before `start`.
    MutableBytes room() { return frame_; }
    /// False unless the first `frame_size` bytes of the room are TCP in IP, with some data.
    bool start(std::size_t frame_size, std::size_t data_per_segment);

    /// The size of the next segment's frame, or 0 if there is none.
    std::size_t next_size() const;
    /// Writes that frame, which must be the size of `output`.
    void write_next(MutableBytes output);
    /// Gives up on the remaining segments.
    void clear() { data_ = {}; }

private:
    std::vector<std::uint8_t> frame_ = std::vector<std::uint8_t>(longest_frame);
    std::size_t ip_offset_ = 0;
    std::size_t tcp_offset_ = 0;
    Bytes headers_;
    Bytes data_;  ///< What is left of it.
    std::size_t data_per_segment_ = 0;
    std::size_t written_ = 0;
};

}  // namespace ramify
