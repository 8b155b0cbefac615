#include "dataplane/pipeline/tap.hpp"

#include "dataplane/pipeline/capture.hpp"
#include "dataplane/pipeline/context.hpp"

namespace ramify::tap {
namespace {

FrameView view_of(const rte_mbuf* buffer) {
    FrameView view{.length = buffer->pkt_len};
    for (std::size_t i = 0; i < view.parts.size() && buffer != nullptr; ++i) {
        view.parts[i] = {rte_pktmbuf_mtod(buffer, const std::uint8_t*), buffer->data_len};
        buffer = buffer->next;
    }
    return view;
}

FrameView view_of(const FrameView& view) {
    return view;
}

/// Reading the clock costs more than copying a small frame, so a burst does it once at most.
class BurstTime {
public:
    Capture::Time get() {
        if (time_ == Capture::Time()) {
            time_ = std::chrono::system_clock::now();
        }
        return time_;
    }

private:
    Capture::Time time_;
};

void show(const WorkerContext& context, const Sighting& sighting, const auto& frames) {
    BurstTime time;
    context.captures->for_each(sighting.point, context.now, [&](Capture& capture) {
        if (!capture.filter().selects(sighting)) {
            return;
        }
        for (const auto& frame : frames) {
            if (const FrameView view = view_of(frame); capture.filter().selects(view)) {
                capture.put(context.index, sighting, time.get(), view);
            }
        }
    });
}

Sighting sighting_on(const InterfaceState* interface, CapturePoint point, PortId port = no_port) {
    return interface != nullptr ? Sighting{point, {}, interface->port_id, interface->name}
                                : Sighting{point, {}, port};
}

void show_drop(const WorkerContext& context, DropSite site, DropReason reason,
               const FrameView& frame) {
    Sighting sighting =
        sighting_on(site.interface ? context.tables.interfaces.by_id(*site.interface) : nullptr,
                    CapturePoint::dropped, site.port);
    sighting.reason = reason;
    show(context, sighting, std::span(&frame, 1));
}

/// The interface that the classifier or the bridge will count the frame on, if any.
const InterfaceState* input_of(const InterfaceTable& interfaces, PortId port, rte_mbuf* buffer) {
    ByteReader reader(bytes_of(buffer));
    reader.take(ethernet::addresses_size);
    const bool tagged = reader.u16() == ethernet::type_vlan && buffer->nb_segs == 1;
    const InterfaceState* own =
        tagged ? interfaces.by_vlan(port, reader.u32() >> 16U & 0xfffU) : nullptr;
    return own != nullptr ? own : interfaces.by_vlan(port, 0);
}

}  // namespace

void received(const WorkerContext& context, PortId port, std::span<rte_mbuf* const> frames) {
    bool is_wanted = false;
    context.captures->for_each(CapturePoint::received, context.now,
                               [&](const Capture&) { is_wanted = true; });
    const InterfaceTable& interfaces = context.tables.interfaces;
    while (is_wanted && !frames.empty()) {
        const InterfaceState* input = input_of(interfaces, port, frames.front());
        std::size_t count = 1;
        while (count < frames.size() && input_of(interfaces, port, frames[count]) == input) {
            ++count;
        }
        show(context, sighting_on(input, CapturePoint::received, port), frames.first(count));
        frames = frames.subspan(count);
    }
}

void received(const WorkerContext& context, const InterfaceState& input,
              std::span<rte_mbuf* const> frames) {
    show(context, sighting_on(&input, CapturePoint::received), frames);
}

void sent(const WorkerContext& context, const InterfaceState& output,
          std::span<rte_mbuf* const> frames) {
    show(context, sighting_on(&output, CapturePoint::sent), frames);
}

void sent(const WorkerContext& context, const InterfaceState& output, BarePacket packet) {
    show(context, sighting_on(&output, CapturePoint::sent),
         std::array{FrameView::of_packet(packet.header, packet.payload)});
}

void dropped(const WorkerContext& context, DropSite site, DropReason reason,
             const rte_mbuf* frame) {
    show_drop(context, site, reason, view_of(frame));
}

void dropped(const WorkerContext& context, DropSite site, DropReason reason, Bytes frame) {
    show_drop(context, site, reason, {{frame}});
}

void dropped(const WorkerContext& context, DropSite site, DropReason reason,
             std::initializer_list<Bytes> parts) {
    decltype(FrameView::parts) all;
    std::copy_n(parts.begin(), std::min(parts.size(), all.size()), all.begin());
    show_drop(context, site, reason, {all});
}

void dropped(const WorkerContext& context, DropSite site, DropReason reason, BarePacket packet) {
    show_drop(context, site, reason, FrameView::of_packet(packet.header, packet.payload));
}

void dropped(const WorkerContext& context, DropSite site, DropReason reason,
             const Ipv4Packet& packet) {
    dropped(context, site, reason, BarePacket{packet.header, packet.payload});
}

}  // namespace ramify::tap
