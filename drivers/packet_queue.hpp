#pragma once

#include <atomic>
#include <memory>

#include "drivers/linux_link.hpp"
#include "drivers/port.hpp"
#include "drivers/tcp_splitter.hpp"

namespace ramify {

class BufferPool;

/// One packet socket: a mapped ring that is polled without system calls, and sendmmsg. On a
/// point-to-point device it adds and removes an Ethernet header, so that callers see only frames.
///
/// One thread at a time may receive, and one send, while another moves it from device to device.
class PacketQueue {
public:
    /// Of the device's flows, it takes those that hash to `index` out of `count`.
    struct Share {
        std::uint32_t index = 0;
        std::uint32_t count = 1;
    };

    PacketQueue(const BufferPool& pool, MacAddress mac, Share share)
        : pool_(pool), mac_(mac), share_(share) {}

    Result<> open(std::uint16_t mtu, std::size_t slots);
    Result<> attach(const LinuxLink& link);
    void detach() const;

    std::size_t receive(std::span<rte_mbuf*> buffers);
    std::size_t send(std::span<rte_mbuf*> buffers);

    /// Adds this queue's losses since the start to `counters`.
    void add_counters(DeviceCounters& counters);
    /// A link that went down leaves an error that fails the next send and keeps poll from waiting.
    void clear_error() const;
    int descriptor() const { return socket_.get(); }

private:
    struct Unmap {
        std::size_t bytes;
        void operator()(std::uint8_t* address) const;
    };

    class Slot;

    rte_mbuf* copy_out(const Slot& slot);
    rte_mbuf* copy_out_long(const Slot& slot);
    rte_mbuf* next_segment();
    rte_mbuf* empty_chain();

    FileDescriptor socket_;
    const BufferPool& pool_;
    MacAddress mac_;
    Share share_;
    std::unique_ptr<std::uint8_t, Unmap> ring_{nullptr, Unmap{}};
    unsigned slot_size_ = 0;
    std::size_t slots_ = 0;
    std::size_t next_slot_ = 0;
    /// For a frame that is longer than a slot.
    std::vector<std::uint8_t> overflow_ = std::vector<std::uint8_t>(TcpSplitter::longest_frame);
    TcpSplitter splitter_;
    std::atomic<int> point_to_point_index_ = 0;  ///< The device's, if it is one of those.
    std::atomic<std::uint64_t> missed_ = 0;
    std::atomic<std::uint64_t> unsendable_ = 0;
};

}  // namespace ramify
