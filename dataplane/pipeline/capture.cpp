#include "dataplane/pipeline/capture.hpp"

#include <algorithm>

namespace ramify {

Bytes FrameView::gather(MutableBytes room) const {
    ByteWriter writer(room);
    for (const Bytes part : parts) {
        writer.bytes(part.first(std::min(part.size(), room.size() - writer.written().size())));
    }
    return writer.written();
}

bool CaptureFilter::selects(const Sighting& sighting) const {
    if (sighting.point == CapturePoint::dropped && !reasons[index_of(sighting.reason)]) {
        return false;
    }
    return (interfaces.empty() && ports.none()) || ports[index_of(sighting.port)] ||
           std::ranges::count(interfaces, sighting.interface.view(), &ShortName::view) != 0;
}

/// It checks nothing but the type, since a broken packet may be the one that is looked for.
bool CaptureFilter::selects(const FrameView& frame) const {
    if (!source && !destination) {
        return true;
    }
    constexpr std::size_t most_tags = 2;
    std::array<std::uint8_t,
               ethernet::header_size + (most_tags * ethernet::tag_size) + ipv4::min_header_size>
        room;
    ByteReader reader(frame.parts[0].size() >= room.size() ? frame.parts[0] : frame.gather(room));
    reader.take(ethernet::addresses_size);
    std::uint16_t type = reader.u16();
    for (std::size_t tags = 0; tags < most_tags && type == ethernet::type_vlan; ++tags) {
        type = static_cast<std::uint16_t>(reader.u32());
    }
    reader.take(ipv4::source_offset);
    const Address from(reader.u32());
    const Address to(reader.u32());
    return reader.ok() && type == ethernet::type_ipv4 && source.value_or(Prefix()).contains(from) &&
           destination.value_or(Prefix()).contains(to);
}

Capture::Lane::Lane(std::size_t bytes) : ring(bytes) {
    // Once around, so that the page faults are not a worker's.
    static constexpr std::array<std::uint8_t, 4096> filler{};
    while (ring.push({}, filler)) {
    }
    ring.pop(SIZE_MAX, [](const Label&, Bytes) {});
}

bool Capture::Lane::fill_head() {
    if (has_head) {
        return true;
    }
    // Read first: if the ring is then empty, no packet from before these losses is still to come.
    const std::uint64_t lost_so_far = lost.load(std::memory_order_acquire);
    has_head = ring.pop(1, [&](const Label& label, Bytes frame) {
        head.label = label;
        head.frame.assign(frame.begin(), frame.end());
    }) != 0;
    if (!has_head) {
        lost_behind = lost_so_far;
    }
    return has_head;
}

Capture::Capture(CaptureFilter filter, std::size_t workers, std::size_t ring_bytes)
    : filter_(std::move(filter)) {
    filter_.snap_length = std::min(filter_.snap_length, RecordRing<Label>::longest_frame);
    for (std::size_t i = 0; i < workers; ++i) {
        lanes_.emplace_back(ring_bytes);
    }
    lanes_.emplace_back(limits::ring_bytes);
}

void Capture::put(std::size_t lane, const Sighting& sighting, Time time, const FrameView& frame) {
    Lane& own = lanes_[lane];
    const std::uint64_t lost = own.lost.load(std::memory_order_relaxed);
    const std::size_t size = std::min(frame.length, filter_.snap_length);
    if (!own.ring.has_room(size)) {
        own.lost.store(lost + 1, std::memory_order_release);
        return;
    }
    std::array<std::uint8_t, RecordRing<Label>::longest_frame> room;
    own.ring.push({sighting, time, static_cast<std::uint32_t>(frame.length), lost},
                  frame.parts[0].size() >= size ? frame.parts[0].first(size)
                                                : frame.gather(std::span(room).first(size)));
}

const Capture::Record* Capture::next() {
    Lane* oldest = nullptr;
    for (Lane& lane : lanes_) {
        if (lane.fill_head() &&
            (oldest == nullptr || lane.head.label.time < oldest->head.label.time)) {
            oldest = &lane;
        }
    }
    if (oldest == nullptr) {
        return nullptr;
    }
    oldest->has_head = false;
    oldest->lost_behind = oldest->head.label.lost;
    return &oldest->head;
}

std::uint64_t Capture::lost() const {
    std::uint64_t total = 0;
    for (const Lane& lane : lanes_) {
        total += lane.lost_behind;
    }
    return total;
}

bool CaptureBoard::add(Capture& capture) {
    return replace(nullptr, &capture);
}

void CaptureBoard::remove(Capture& capture) {
    replace(&capture, nullptr);
}

bool CaptureBoard::replace(Capture* from, Capture* to) {
    const std::scoped_lock lock(mutex_);
    auto* const slot = std::ranges::find_if(slots_, [&](const auto& each) { return each == from; });
    if (slot == slots_.end()) {
        return false;
    }
    *slot = to;
    const bool any = std::ranges::any_of(slots_, [](const auto& each) { return each != nullptr; });
    in_use_ = any ? this : nullptr;
    return true;
}

void CaptureBoard::dropped(std::string_view interface, PortId port, DropReason reason,
                           Bytes frame) {
    if (if_in_use() == nullptr) {
        return;
    }
    const Sighting sighting{CapturePoint::dropped, reason, port, ShortName(interface)};
    const FrameView view{{frame}};
    const std::scoped_lock lock(mutex_);
    for_each(sighting.point, Clock::now(), [&](Capture& capture) {
        if (capture.filter().selects(sighting) && capture.filter().selects(view)) {
            capture.put(capture.last_lane(), sighting, std::chrono::system_clock::now(), view);
        }
    });
}

}  // namespace ramify
