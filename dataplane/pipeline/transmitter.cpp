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
    std::size_t size = 0;
    for (const Bytes part : parts) {
        size += part.size();
    }
    rte_mbuf* buffer = context_.pool.allocate(size);
    if (buffer == nullptr) {
        context_.counters.drop(output.id, DropReason::no_buffer);
        return;
    }
    ByteWriter frame(bytes_of(buffer));
    for (const Bytes part : parts) {
        frame.bytes(part);
    }
    reserve(output, 1)[0] = buffer;
    commit(output, {1, size - output.link_header_size()});
}

void Transmitter::flush() {
    for (; busy_lanes_ != 0; busy_lanes_ &= busy_lanes_ - 1) {
        if (Lane& lane = lanes_[std::countr_zero(busy_lanes_)]; lane.size != 0) {
            send(lane);
        }
    }
}

void Transmitter::send(Lane& lane) {
    const std::size_t taken = offer(lane);
    std::size_t start = 0;
    for (auto [output, traffic] : std::span(lane.parts).first(lane.part_count)) {
        const std::size_t end = start + traffic.packets;
        for (std::size_t i = std::max(start, taken); i < end; ++i) {
            --traffic.packets;
            traffic.bytes -= lane.frames[i]->pkt_len - output->link_header_size();
            context_.drop(lane.frames[i], output->id, DropReason::tx_full);
        }
        context_.counters.sent(output->id).add(traffic);
        start = end;
    }
    lane.size = 0;
    lane.part_count = 0;
}

/// Offers the frames for as long as the port takes some. Waiting for a full port would hold up
/// every other.
std::size_t Transmitter::offer(Lane& lane) {
    if (lane.lock != nullptr) {
        rte_spinlock_lock(lane.lock);
    }
    std::span<rte_mbuf*> left(lane.frames.data(), lane.size);
    for (std::size_t taken = 1; taken != 0 && !left.empty(); left = left.subspan(taken)) {
        taken = lane.port->send(lane.queue, left);
    }
    if (lane.lock != nullptr) {
        rte_spinlock_unlock(lane.lock);
    }
    return lane.size - left.size();
}

}  // namespace ramify
