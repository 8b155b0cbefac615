#include "drivers/packet_socket_port.hpp"

#include <array>
#include <bit>
#include <deque>

#include <arpa/inet.h>
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <sys/mman.h>
#include <sys/socket.h>

#include "common/wire.hpp"
#include "drivers/buffer_pool.hpp"
#include "drivers/linux_link.hpp"
#include "drivers/partial_checksum.hpp"

namespace ramify {
namespace {

template <class T>
bool set_option(const FileDescriptor& socket, int level, int name, const T& value) {
    return ::setsockopt(socket.get(), level, name, &value, sizeof value) == 0;
}

/// struct virtio_net_hdr, whose header is not valid C++. It precedes each frame, both ways.
struct OffloadHeader {
    std::uint8_t flags = 0;
    std::uint8_t segmentation = 0;
    std::array<std::uint16_t, 4> details{};
};

struct Unmap {
    std::size_t bytes = 0;
    void operator()(std::uint8_t* address) const { ::munmap(address, bytes); }
};

/// RSS in software: has `socket` take only the frames whose two IP addresses hash to `share`.
/// Linux's fanout groups hash the UDP ports too, which parts a flow from its fragments, and in 6.1
/// they refuse a link that is down.
bool take_share(const FileDescriptor& socket, std::uint32_t share, std::uint32_t shares) {
    constexpr std::uint32_t ip = ethernet::header_size;
    std::array<sock_filter, 12> program{{
        {BPF_LD | BPF_W | BPF_LEN, 0, 0, 0},
        {BPF_JMP | BPF_JGE | BPF_K, 0, 6, ip + ipv4::min_header_size},  // Else its length decides.
        {BPF_LD | BPF_W | BPF_ABS, 0, 0, ip + ipv4::source_offset},
        {BPF_MISC | BPF_TAX, 0, 0, 0},
        {BPF_LD | BPF_W | BPF_ABS, 0, 0, ip + ipv4::destination_offset},
        {BPF_ALU | BPF_XOR | BPF_X, 0, 0, 0},
        {BPF_ALU | BPF_MUL | BPF_K, 0, 0, 0x9e37'79b1},
        {BPF_ALU | BPF_RSH | BPF_K, 0, 0, 16},
        {BPF_ALU | BPF_MOD | BPF_K, 0, 0, shares},
        {BPF_JMP | BPF_JEQ | BPF_K, 0, 1, share},
        {BPF_RET | BPF_K, 0, 0, 0xffff'ffff},
        {BPF_RET | BPF_K, 0, 0, 0},
    }};
    return set_option(socket, SOL_SOCKET, SO_ATTACH_FILTER,
                      sock_fprog{program.size(), program.data()});
}

/// One packet socket: a mapped ring that is polled without system calls, and sendmmsg.
class Queue {
public:
    Queue(FileDescriptor socket, const BufferPool& pool)
        : socket_(std::move(socket)), pool_(pool) {}

    Result<> start(const LinuxLink& link, std::size_t slots) {
        constexpr unsigned slot_overhead = 128;
        constexpr unsigned block_size = 1U << 16;
        constexpr int send_buffer = 4 << 20;

        slot_size_ =
            std::bit_ceil(std::max<unsigned>(link.mtu, ethernet::default_mtu) + slot_overhead);
        slots_ = std::bit_ceil(slots);
        const std::size_t bytes = slots_ * slot_size_;
        const tpacket_req ring{block_size, static_cast<unsigned>(bytes / block_size), slot_size_,
                               static_cast<unsigned>(slots_)};
        const sockaddr_ll address{
            .sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_ALL), .sll_ifindex = link.index};
        void* mapped = MAP_FAILED;
        if (set_option(socket_, SOL_PACKET, PACKET_VERSION, int{TPACKET_V2}) &&
            set_option(socket_, SOL_PACKET, PACKET_VNET_HDR, 1) &&
            set_option(socket_, SOL_PACKET, PACKET_RX_RING, ring)) {
            mapped = ::mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, socket_.get(), 0);
        }
        if (mapped == MAP_FAILED) {
            return invalid("cannot map a receive ring of {} KiB: {}; lower rx_descriptors",
                           bytes >> 10U, errno_text());
        }
        ring_ = {static_cast<std::uint8_t*>(mapped), Unmap{bytes}};
        // These only help, so their failure does not matter.
        set_option(socket_, SOL_PACKET, PACKET_IGNORE_OUTGOING, 1);
        if (!set_option(socket_, SOL_SOCKET, SO_SNDBUFFORCE, send_buffer)) {
            set_option(socket_, SOL_SOCKET, SO_SNDBUF, send_buffer);
        }
        if (::bind(socket_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) !=
            0) {
            return invalid("cannot bind a packet socket: {}", errno_text());
        }
        return {};
    }

    std::size_t receive(std::span<rte_mbuf*> buffers) {
        std::size_t count = 0;
        for (std::size_t looked_at = 0; looked_at < buffers.size(); ++looked_at) {
            std::uint8_t* slot = ring_.get() + (next_slot_ * slot_size_);
            const std::atomic_ref status(reinterpret_cast<tpacket2_hdr*>(slot)->tp_status);
            if ((status.load(std::memory_order_acquire) & TP_STATUS_USER) == 0) {
                break;
            }
            if (rte_mbuf* buffer = copy_out(slot)) {
                buffers[count++] = buffer;
            }
            status.store(TP_STATUS_KERNEL, std::memory_order_release);
            next_slot_ = (next_slot_ + 1) & (slots_ - 1);
        }
        return count;
    }

    std::size_t send(std::span<rte_mbuf*> buffers) {
        constexpr std::size_t most = 128;
        std::array<mmsghdr, most> messages;
        OffloadHeader no_offload;
        std::array<std::array<iovec, 3>, most> segments;  // That, a header and a payload.
        const std::size_t count = std::min(buffers.size(), most);
        for (std::size_t i = 0; i < count; ++i) {
            std::size_t used = 0;
            segments[i][used++] = {&no_offload, sizeof no_offload};
            for (rte_mbuf* segment = buffers[i]; segment != nullptr; segment = segment->next) {
                segments[i][used++] = {bytes_of(segment).data(), segment->data_len};
            }
            messages[i] = {.msg_hdr = {.msg_iov = segments[i].data(), .msg_iovlen = used}};
        }
        const int sent =
            ::sendmmsg(socket_.get(), messages.data(), static_cast<unsigned>(count), MSG_DONTWAIT);
        const auto taken = static_cast<unsigned>(std::max(sent, 0));
        rte_pktmbuf_free_bulk(buffers.data(), taken);
        return taken;
    }

    /// Adds this queue's losses since the start to `counters`.
    void add_counters(DeviceCounters& counters) {
        tpacket_stats since_last_call{};
        socklen_t size = sizeof since_last_call;
        ::getsockopt(socket_.get(), SOL_PACKET, PACKET_STATISTICS, &since_last_call, &size);
        counters.rx_missed += missed_ += since_last_call.tp_drops;
    }

    /// A link that went down leaves an error that fails the next send and keeps poll from waiting.
    void clear_error() const {
        int error = 0;
        socklen_t size = sizeof error;
        ::getsockopt(socket_.get(), SOL_SOCKET, SO_ERROR, &error, &size);
    }

    const FileDescriptor& socket() const { return socket_; }

private:
    /// The frame in `slot` as it was on the wire: Linux keeps the VLAN tag apart.
    rte_mbuf* copy_out(const std::uint8_t* slot) {
        constexpr auto address_offset = RTE_ALIGN_CEIL(sizeof(tpacket2_hdr), TPACKET_ALIGNMENT);
        const auto& header = *reinterpret_cast<const tpacket2_hdr*>(slot);
        if (reinterpret_cast<const sockaddr_ll*>(slot + address_offset)->sll_pkttype ==
            PACKET_OUTGOING) {
            return nullptr;
        }
        const bool tagged = (header.tp_status & TP_STATUS_VLAN_VALID) != 0;
        // A sender that offloads segmentation to a veth gets several datagrams across as one.
        const std::uint8_t* offload = slot + header.tp_mac - sizeof(OffloadHeader);
        if (header.tp_snaplen < header.tp_len ||
            offload[offsetof(OffloadHeader, segmentation)] != 0) {
            return empty_chain();
        }
        rte_mbuf* buffer = pool_.allocate(header.tp_snaplen + (tagged ? ethernet::tag_size : 0));
        if (buffer == nullptr) {
            ++missed_;
            return nullptr;
        }
        ByteReader frame({slot + header.tp_mac, header.tp_snaplen});
        ByteWriter copy(bytes_of(buffer));
        if (tagged) {
            copy.bytes(frame.take(ethernet::addresses_size));
            copy.u16(header.tp_vlan_tpid).u16(header.tp_vlan_tci);
        }
        copy.bytes(frame.rest());
        if ((header.tp_status & TP_STATUS_CSUMNOTREADY) != 0) {
            finish_partial_checksum(bytes_of(buffer));
        }
        return buffer;
    }

    rte_mbuf* empty_chain() {
        std::array<rte_mbuf*, 2> pair{};
        if (rte_pktmbuf_alloc_bulk(pool_.get(), pair.data(), pair.size()) != 0) {
            ++missed_;
            return nullptr;
        }
        rte_pktmbuf_chain(pair[0], pair[1]);
        return pair[0];
    }

    FileDescriptor socket_;
    const BufferPool& pool_;
    std::unique_ptr<std::uint8_t, Unmap> ring_;
    unsigned slot_size_ = 0;
    std::size_t slots_ = 0;
    std::size_t next_slot_ = 0;
    std::atomic<std::uint64_t> missed_ = 0;
};

class PacketSocketPort final : public Port {
public:
    Result<> start(const PortConfig& config, PortId id, std::span<const WorkerPlace> workers) {
        linux_name_ = config.device.target;
        const LinuxLink link = TRY(LinuxLink::find(linux_name_));
        if (!link.ethernet) {
            return invalid("{} is not an Ethernet device; use one that is", linux_name_);
        }
        if (config.mtu && *config.mtu > link.mtu) {
            return invalid("mtu is {0} but Linux has {1}; run: ip link set {2} mtu {0}",
                           *config.mtu, link.mtu, linux_name_);
        }
        linux_index_ = link.index;
        info_ = {
            .name = config.name,
            .device = config.device.to_string(),
            .driver = "packet socket",
            .mac = config.mac.value_or(link.mac),
            .mtu = link.mtu,
            .rx_workers = choose_rx_workers(
                workers, any_node, config.queues.value_or(workers.size()), std::to_underlying(id)),
            .shares_payload = config.replication == Replication::automatic,
            .linux_name = linux_name_,
            .shared_with_linux = true,
        };
        for (const std::size_t worker : info_.rx_workers) {
            queues_.emplace_back(TRY(open_packet_socket(link, info_.mac)), *workers[worker].pool);
            if (const std::size_t shares = info_.rx_workers.size();
                shares > 1 && !take_share(queues_.back().socket(), queues_.size() - 1, shares)) {
                return invalid("cannot spread it over the workers: {}; set queues = 1",
                               errno_text());
            }
            TRY(queues_.back().start(link, config.rx_descriptors));
        }
        info_.tx_queues = static_cast<std::uint16_t>(queues_.size());
        return {};
    }

    std::size_t receive(QueueId queue, std::span<rte_mbuf*> buffers) override {
        return queues_[std::to_underlying(queue)].receive(buffers);
    }

    std::size_t send(QueueId queue, std::span<rte_mbuf*> buffers) override {
        return queues_[std::to_underlying(queue)].send(buffers);
    }

    std::optional<int> wake_descriptor(QueueId queue) const override {
        return queues_[std::to_underlying(queue)].socket().get();
    }

    DeviceCounters read_counters() override {
        DeviceCounters counters;
        for (Queue& queue : queues_) {
            queue.add_counters(counters);
        }
        return counters;
    }

private:
    LinkState read_link() override {
        for (const Queue& queue : queues_) {
            queue.clear_error();
        }
        const auto link = LinuxLink::find(linux_name_);
        if (link && link->index != linux_index_ && !std::exchange(was_replaced_, true)) {
            log::warning("{}: {} was deleted and made again; restart to use the new one",
                         info_.name, linux_name_);
        }
        if (!link || link->index != linux_index_) {
            return {.up = false, .mtu = info_.mtu};
        }
        return {.up = link->running, .mtu = std::min(link->mtu, info_.mtu)};
    }

    std::string linux_name_;
    int linux_index_ = 0;
    bool was_replaced_ = false;
    std::deque<Queue> queues_;
};

}  // namespace

Result<std::unique_ptr<Port>> open_packet_socket_port(const PortConfig& config, PortId id,
                                                      std::span<const WorkerPlace> workers) {
    auto port = std::make_unique<PacketSocketPort>();
    TRY(port->start(config, id, workers));
    return port;
}

}  // namespace ramify
