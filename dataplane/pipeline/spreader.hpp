#pragma once

#include "dataplane/pipeline/bridge_rules.hpp"
#include "dataplane/pipeline/transmitter.hpp"

namespace ramify {

/// The way out of a bridge: sorts a burst's frames by port, and makes their copies a port at a
/// time.
///
/// A frame's last port gets the buffer itself. So do all the ports that take a large one as it is
/// and can share it, by its reference count.
class Spreader {
public:
    Spreader(const WorkerContext& context, Transmitter& transmitter)
        : context_(context), transmitter_(transmitter) {}

    /// Starts on at most a burst of one bridge's frames.
    void begin(const BridgeState& bridge);
    /// The ports that forward and whose link is up.
    PortSet open() const { return open_; }

    /// Queues a frame for some open ports. It takes over the buffer unless that is `kept`.
    void add(rte_mbuf* buffer, PortSet ports, bool kept) {
        const std::uint16_t size = buffer->data_len;
        if (size > fits_all_) [[unlikely]] {
            ports = without_narrow(buffer, ports);
        }
        if (ports == 0) [[unlikely]] {
            if (!kept) {
                rte_pktmbuf_free(buffer);
            }
            return;
        }
        const PortSet sharers = ports & sharing_;
        PortSet heirs = kept ? 0 : std::bit_floor(sharers != 0 ? sharers : ports);
        if (size > largest_copied_ && !kept && sharers != 0 && sharers != heirs) {
            heirs = sharers;
            rte_mbuf_refcnt_set(buffer, std::popcount(heirs));
        }
        busy_ |= ports;
        for_each_port(ports, [&](PortNumber port) {
            Queue& queue = queues_[index_of(port)];
            queue.frames[queue.size++] = count_;
            queue.copies += (heirs & only(port)) == 0 ? 1 : 0;
        });
        frames_[count_++] = {buffer, bytes_of(buffer).data(), heirs, size};
    }

    /// Sends them all.
    void finish();

private:
    struct Frame {
        rte_mbuf* buffer;
        const std::uint8_t* data;
        PortSet heirs;  ///< The ports that get the buffer itself.
        std::uint16_t size;
    };

    struct Queue {
        const InterfaceState* port = nullptr;
        std::uint16_t size = 0;
        std::uint16_t copies = 0;
        std::array<std::uint8_t, burst_size> frames{};
    };

    PortSet without_narrow(rte_mbuf* buffer, PortSet ports) const;
    void count_unbuffered(PortNumber number, std::span<const std::uint8_t> indices) const;
    void send(PortNumber number);

    const WorkerContext& context_;
    Transmitter& transmitter_;
    PortSet open_ = 0;
    PortSet sharing_ = 0;
    PortSet busy_ = 0;
    std::size_t fits_all_ = 0;  ///< The size of frame that every open port takes.
    std::size_t largest_copied_ = 0;
    std::size_t count_ = 0;
    std::array<Frame, burst_size> frames_{};
    std::array<Queue, limits::bridge_ports> queues_;
};

}  // namespace ramify
