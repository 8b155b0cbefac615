#include "dataplane/pipeline/transmitter.hpp"

namespace ramify {

void Transmitter::take_ports(std::span<Port* const> ports, QueueLocks& locks) {
    for (std::size_t id = 0; id < ports.size(); ++id) {
        const std::size_t queues = ports[id]->info().tx_queues;
        Lane& lane = lanes_[id];
        lane.port = ports[id];
        lane.queue = static_cast<QueueId>(context_.index % queues);
        const bool shared = index_of(lane.queue) + queues < context_.config.worker_count();
        lane.lock = shared ? locks.of(static_cast<PortId>(id), lane.queue) : nullptr;
    }
}

void Transmitter::send_frame(const InterfaceState& output, std::initializer_list<Bytes> parts) {
    if (rte_mbuf* buffer = context_.assemble(output.id, parts)) {
        reserve(output, 1)[0] = buffer;
        commit(output, {1, std::size_t{buffer->pkt_len} - output.link_header_size()});
    }
}

void Transmitter::flush() {
    if (busy_lanes_ >> index_of(bridge_port_id) != 0) [[unlikely]] {  // It fills the others.
        send(lanes_[index_of(bridge_port_id)]);
    }
    for (; busy_lanes_ != 0; busy_lanes_ &= busy_lanes_ - 1) {
        if (Lane& lane = lanes_[std::countr_zero(busy_lanes_)]; lane.size != 0) {
            send(lane);
        }
    }
}

void Transmitter::send_all(const InterfaceState& output, std::span<rte_mbuf*> frames,
                           std::uint64_t bytes) {
    if (frames.size() < worth_sending) {
        std::ranges::copy(frames, reserve(output, frames.size()).begin());
        commit(output, {frames.size(), bytes});
        return;
    }
    Lane& lane = lanes_[index_of(output.port_id)];
    if (lane.size != 0) {
        send(lane);
    }
    Part all{&output, {frames.size(), bytes}, frames.size()};
    send(lane, frames, {&all, 1});
}

void Transmitter::send(Lane& lane) {
    send(lane, std::span(lane.frames).first(std::exchange(lane.size, 0)),
         std::span(lane.parts).first(std::exchange(lane.part_count, 0)));
}

void Transmitter::send(const Lane& lane, std::span<rte_mbuf*> frames, std::span<Part> parts) {
    if (context_.is_tapped()) [[unlikely]] {  // Afterwards the frames may be gone.
        show_to_captures(frames, parts);
    }
    if (lane.port == nullptr) [[unlikely]] {
        hand_to_bridges(frames, parts);
        return;
    }
    if (lane.lock != nullptr) {
        rte_spinlock_lock(lane.lock);
    }
    // A port does not say whether it is full or dislikes one frame, so each frame gets its try.
    // Waiting for a full port would hold up every other.
    for (std::size_t next = 0; next < frames.size();) {
        const std::size_t taken = lane.port->send(
            lane.queue, frames.subspan(next, std::min(frames.size() - next, most_sent)));
        if (taken == 0) [[unlikely]] {
            give_up(frames[next], *std::ranges::upper_bound(parts, next, {}, &Part::end));
            ++next;
        }
        next += taken;
    }
    if (lane.lock != nullptr) {
        rte_spinlock_unlock(lane.lock);
    }
    for (const Part& part : parts) {
        context_.counters.sent(part.output->id).add(part.traffic);
    }
}

[[gnu::cold, gnu::noinline]] void Transmitter::show_to_captures(std::span<rte_mbuf*> frames,
                                                                std::span<const Part> parts) const {
    std::size_t start = 0;
    for (const Part& part : parts) {
        tap::sent(context_, *part.output, frames.subspan(start, part.end - start));
        start = part.end;
    }
}

void Transmitter::hand_to_bridges(std::span<rte_mbuf*> frames, std::span<const Part> parts) {
    std::size_t start = 0;
    for (std::size_t i = 0; i < parts.size(); ++i) {
        const InterfaceId bridge = parts[i].output->id;
        context_.counters.sent(bridge).add(parts[i].traffic);
        if (i + 1 == parts.size() || parts[i + 1].output->id != bridge) {
            bridges_->send_on(bridge, frames.subspan(start, parts[i].end - start));
            start = parts[i].end;
        }
    }
}

void Transmitter::give_up(rte_mbuf* frame, Part& part) {
    --part.traffic.packets;
    part.traffic.bytes -= frame->pkt_len - part.output->link_header_size();
    context_.drop(frame, part.output->id, DropReason::tx_full);
}

}  // namespace ramify
