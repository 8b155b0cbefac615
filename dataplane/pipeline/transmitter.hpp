#pragma once

#include <vector>

#include <rte_spinlock.h>

#include "dataplane/pipeline/context.hpp"
#include "dataplane/pipeline/packet.hpp"

namespace ramify {

/// Lets workers take turns at the ports that have fewer transmit queues than there are workers.
class QueueLocks {
public:
    rte_spinlock_t* of(PortId port, QueueId queue) {
        return &locks_[index_of(port)][index_of(queue)].lock;
    }

private:
    struct alignas(64) Lock {
        rte_spinlock_t lock;
    };

    PageArray<std::array<Lock, limits::workers>> locks_{limits::ports, Access::sparse};
};

/// What stands in for a device under the bridges.
class BridgeSink {
public:
    /// Takes over untagged frames in one piece. It may send on any interface but a bridge.
    virtual void send_on(InterfaceId bridge, std::span<rte_mbuf* const> frames) = 0;

protected:
    ~BridgeSink() = default;
};

/// The last stage: gathers frames into bursts for each port, and counts what the port takes.
class Transmitter {
public:
    explicit Transmitter(const WorkerContext& context)
        : context_(context), lanes_(index_of(bridge_port_id) + 1) {}

    /// Call it only after a flush.
    void take_ports(std::span<Port* const> ports, QueueLocks& locks);

    /// Call it before anything is sent on a bridge.
    void connect(BridgeSink& bridges) { bridges_ = &bridges; }

    /// Room for at most a burst of frames, to be filled and then committed.
    std::span<rte_mbuf*> reserve(const InterfaceState& output, std::size_t count) {
        Lane& lane = lanes_[index_of(output.port_id)];
        return {&lane.frames[lane.size], count};
    }

    /// Takes over the reserved frames. The port may send and free them at once.
    void commit(const InterfaceState& output, Traffic traffic) {
        Lane& lane = lanes_[index_of(output.port_id)];
        lane.size += traffic.packets;
        lane.parts[lane.part_count++] = {&output, traffic, lane.size};
        busy_lanes_ |= 1ULL << index_of(output.port_id);
        // Sending early returns buffers to the pool while they are still in the cache.
        if (lane.size >= worth_sending) {
            send(lane);
        }
    }

    /// Takes over any number of finished frames, whose IP packets have `bytes` together.
    void send_all(const InterfaceState& output, std::span<rte_mbuf*> frames, std::uint64_t bytes);

    /// Sends the frame that is `parts` end to end, tag included, or counts the lack of a buffer.
    void send_frame(const InterfaceState& output, std::initializer_list<Bytes> parts);

    /// Takes over an untagged IPv4 frame in one piece, and writes its link header.
    void send_to(const InterfaceState& output, MacAddress destination, rte_mbuf* buffer) {
        const std::size_t length = buffer->pkt_len - ethernet::header_size;
        if (output.vlan != 0) {
            rte_pktmbuf_prepend(buffer, ethernet::tag_size);
        }
        std::uint8_t* frame = bytes_of(buffer).data();
        const std::uint8_t* own = output.link_header.data();
        store(frame, destination);
        store(frame + sizeof destination, load<MacAddress>(own + sizeof destination));
        if (output.vlan != 0) {
            store(frame + ethernet::addresses_size,
                  load<std::uint32_t>(own + ethernet::addresses_size));
        }
        store(frame + output.link_header_size() - 2, std::byteswap(ethernet::type_ipv4));
        reserve(output, 1)[0] = buffer;
        commit(output, {1, length});
    }

    /// Sends what is left. Call it before the worker quiesces.
    void flush();

private:
    static constexpr std::size_t worth_sending = 32;
    static constexpr std::size_t most_sent = worth_sending + burst_size;  ///< In one call.
    static_assert(index_of(bridge_port_id) < 64);

    /// Successive frames of one interface.
    struct Part {
        const InterfaceState* output;
        Traffic traffic;
        std::size_t end;
    };

    struct Lane {
        Port* port = nullptr;  ///< Null in the lane of the bridges.
        QueueId queue{};
        rte_spinlock_t* lock = nullptr;  ///< Null if the queue is this worker's alone.
        std::size_t size = 0;
        std::size_t part_count = 0;
        std::array<rte_mbuf*, most_sent> frames{};
        std::array<Part, worth_sending> parts{};
    };

    void send(Lane& lane);
    void send(const Lane& lane, std::span<rte_mbuf*> frames, std::span<Part> parts);
    void show_to_captures(std::span<rte_mbuf*> frames, std::span<const Part> parts) const;
    void hand_to_bridges(std::span<rte_mbuf*> frames, std::span<const Part> parts);
    void give_up(rte_mbuf* frame, Part& part);

    const WorkerContext& context_;
    std::vector<Lane> lanes_;
    std::uint64_t busy_lanes_ = 0;
    BridgeSink* bridges_ = nullptr;
};

}  // namespace ramify
