#include "dataplane/pipeline/transmitter.hpp"

namespace ramify {

Transmitter::Transmitter(const WorkerContext& context, QueueLocks& locks) : context_(context) {
    for (Port* port : context.tables.interfaces.ports()) {
        const std::size_t queues = port->info().tx_queues;
        const auto queue = static_cast<QueueId>(context.index % queues);
        const bool shared = index_of(queue) + queues < context.config.worker_count();
        const auto id = static_cast<PortId>(lanes_.size());
        lanes_.push_back({port, queue, shared ? locks.of(id, queue) : nullptr});
    }
}

void Transmitter::send_frame(const InterfaceState& output, std::initializer_list<Bytes> parts) {
    if (rte_mbuf* buffer = context_.assemble(output.id, parts)) {
        reserve(output, 1)[0] = buffer;
        commit(output, {1, std::size_t{buffer->pkt_len} - output.link_header_size()});
    }
}

void Transmitter::flush() {
    for (; busy_lanes_ != 0; busy_lanes_ &= busy_lanes_ - 1) {
        if (Lane& lane = lanes_[std::countr_zero(busy_lanes_)]; lane.size != 0) {
            send(lane);
        }
    }
}

void Transmitter::send(Lane& lane) {
    if (lane.lock != nullptr) {
        rte_spinlock_lock(lane.lock);
    }
    // A port does not say whether it is full or dislikes one frame, so each frame gets its try.
    // Waiting for a full port would hold up every other.
    for (std::size_t next = 0; next < lane.size;) {
        const std::size_t taken =
            lane.port->send(lane.queue, {&lane.frames[next], lane.size - next});
        if (taken == 0) [[unlikely]] {
            give_up(lane, next++);
        }
        next += taken;
    }
    if (lane.lock != nullptr) {
        rte_spinlock_unlock(lane.lock);
    }
    for (const Part& part : std::span(lane.parts).first(lane.part_count)) {
        context_.counters.sent(part.output->id).add(part.traffic);
    }
    lane.size = 0;
    lane.part_count = 0;
}

void Transmitter::give_up(Lane& lane, std::size_t index) {
    const auto parts = std::span(lane.parts).first(lane.part_count);
    Part& part = *std::ranges::upper_bound(parts, index, {}, &Part::end);
    --part.traffic.packets;
    part.traffic.bytes -= lane.frames[index]->pkt_len - part.output->link_header_size();
    context_.drop(lane.frames[index], part.output->id, DropReason::tx_full);
}

}  // namespace ramify
