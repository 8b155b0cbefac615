#pragma once

#include <array>
#include <cstring>
#include <type_traits>

#include <boost/lockfree/spsc_queue.hpp>

#include "common/bytes.hpp"
#include "common/limits.hpp"
#include "common/wire.hpp"

namespace ramify {

/// Carries frames, each with a label, from one thread to one other. They are copied, so a stalled
/// reader ties up no packet buffer.
template <class Label>
    requires std::is_trivially_copyable_v<Label>
class RecordRing {
public:
    static constexpr std::size_t longest_frame = 10 << 10;  ///< No buffer holds more.
    static_assert(longest_frame >= limits::max_mtu + ethernet::header_size + ethernet::tag_size);

    RecordRing() = default;
    explicit RecordRing(std::size_t bytes) : bytes_(bytes) {}

    /// False if there is no room.
    bool push(const Label& label, Bytes frame) {
        const Head head{label, frame.size()};
        const std::size_t size = sizeof head + frame.size();
        if (frame.size() > longest_frame || bytes_.write_available() < size) {
            return false;
        }
        // One push, so that the reader never sees half a record.
        std::array<std::uint8_t, sizeof head + longest_frame> record;
        std::memcpy(record.data(), &head, sizeof head);
        std::ranges::copy(frame, record.begin() + sizeof head);
        bytes_.push(record.data(), size);
        return true;
    }

    /// Whether the next push of at most `size` bytes will succeed.
    bool has_room(std::size_t size = longest_frame) const {
        return bytes_.write_available() >= sizeof(Head) + size;
    }
    bool empty() const { return bytes_.read_available() == 0; }

    /// Calls `consume(label, frame)` for at most `most` records, and returns how many.
    std::size_t pop(std::size_t most, auto&& consume) {
        std::size_t count = 0;
        for (; count < most && !empty(); ++count) {
            Head head;
            std::array<std::uint8_t, longest_frame> frame;
            bytes_.pop(reinterpret_cast<std::uint8_t*>(&head), sizeof head);
            bytes_.pop(frame.data(), head.size);
            consume(head.label, Bytes(frame.data(), head.size));
        }
        return count;
    }

private:
    struct Head {
        Label label;
        std::size_t size = 0;
    };

    boost::lockfree::spsc_queue<std::uint8_t> bytes_{limits::ring_bytes};
};

}  // namespace ramify
