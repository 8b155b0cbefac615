#pragma once

#include <atomic>
#include <bitset>
#include <deque>
#include <mutex>

#include "dataplane/pipeline/record_ring.hpp"
#include "dataplane/pipeline/tap.hpp"
#include "dataplane/tables/interface_state.hpp"

namespace ramify {

namespace limits {
inline constexpr std::size_t captures = 4;
inline constexpr std::size_t capture_interfaces = 64;         ///< In one filter.
inline constexpr std::size_t capture_ring_bytes = 4U << 20U;  ///< Of each capture and worker.
}  // namespace limits

enum class CapturePoint : std::uint8_t { received, sent, dropped };
inline constexpr std::size_t capture_points = 3;

/// Where a packet was seen.
struct Sighting {
    CapturePoint point{};
    DropReason reason{};  ///< If it was dropped.
    PortId port = no_port;
    ShortName interface;  ///< Empty if none counts it.
};

/// An Ethernet frame that may lie in pieces.
struct FrameView {
    std::array<Bytes, 3> parts;
    std::size_t length = parts[0].size() + parts[1].size() + parts[2].size();  ///< Or more.

    /// Puts a header with no addresses before an IP packet.
    static FrameView of_packet(Bytes header, Bytes payload = {}) {
        return {{blank_link_header, header, payload}};
    }
    /// Copies as much as fits.
    Bytes gather(MutableBytes room) const;
};

/// See StartCaptureRequest in proto/ramify/v1/capture.proto.
struct CaptureFilter {
    std::bitset<capture_points> points = ~0ULL;
    std::bitset<drop_reasons.size()> reasons = ~std::bitset<drop_reasons.size()>();
    std::vector<ShortName> interfaces;
    std::bitset<index_of(bridge_port_id) + 1> ports;
    std::optional<Prefix> source;
    std::optional<Prefix> destination;
    std::size_t snap_length = SIZE_MAX;

    bool selects(const Sighting& sighting) const;
    bool selects(const FrameView& frame) const;
};

/// One running capture: a ring from each thread that sees packets, to one reader. Packets are
/// copied, so a reader that stalls holds no buffer, and a full ring only counts what it misses.
class Capture {
public:
    using Time = std::chrono::system_clock::time_point;

    struct Label {
        Sighting sighting;
        Time time;
        std::uint32_t length = 0;  ///< Before the frame was cut.
        std::uint64_t lost = 0;    ///< By its ring, before it.
    };

    struct Record {
        Label label;
        std::vector<std::uint8_t> frame;
    };

    Capture(CaptureFilter filter, std::size_t workers,
            std::size_t ring_bytes = limits::capture_ring_bytes);

    const CaptureFilter& filter() const { return filter_; }
    bool is_open(Instant now) const { return now < end_.load(std::memory_order_relaxed); }
    /// For any thread.
    void close_at(Instant end) { end_ = end; }

    /// For the thread of that lane. A worker's lane has its index, and the last is the board's.
    void put(std::size_t lane, const Sighting& sighting, Time time, const FrameView& frame);
    std::size_t last_lane() const { return lanes_.size() - 1; }

    /// For the reader: the oldest packet that waits, until the next call; or null.
    const Record* next();
    /// The packets that were lost before the point that the reader has reached.
    std::uint64_t lost() const;

private:
    struct Lane {
        explicit Lane(std::size_t bytes);
        /// False if there is no packet for `head`.
        bool fill_head();

        RecordRing<Label> ring;
        alignas(64) std::atomic<std::uint64_t> lost = 0;
        alignas(64) Record head;  ///< The rest is the reader's.
        bool has_head = false;
        std::uint64_t lost_behind = 0;
    };

    CaptureFilter filter_;
    std::atomic<Instant> end_{Instant::max()};
    std::deque<Lane> lanes_;
};

/// The captures that are running. Workers read it as they do the tables.
class CaptureBoard {
public:
    /// Null while there is no capture.
    const CaptureBoard* if_in_use() const { return in_use_.load(std::memory_order_relaxed); }

    /// For workers: calls `visit(capture)` with each that wants packets at `point`.
    void for_each(CapturePoint point, Instant now, auto&& visit) const {
        for (const std::atomic<Capture*>& slot : slots_) {
            Capture* capture = slot.load(std::memory_order_acquire);
            if (capture != nullptr && capture->filter().points[index_of(point)] &&
                capture->is_open(now)) {
                visit(*capture);
            }
        }
    }

    /// False if there is no room.
    bool add(Capture& capture);
    /// Workers may still use the capture until they have quiesced.
    void remove(Capture& capture);

    /// For a frame that is dropped by a thread that is no worker.
    void dropped(std::string_view interface, PortId port, DropReason reason, Bytes frame);

private:
    bool replace(Capture* from, Capture* to);

    alignas(64) std::atomic<const CaptureBoard*> in_use_ = nullptr;
    std::array<std::atomic<Capture*>, limits::captures> slots_{};
    alignas(64) std::mutex mutex_;  ///< Workers never take it.
};

}  // namespace ramify
