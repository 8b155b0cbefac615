#include "drivers/packet_queue.hpp"

#include <array>
#include <bit>
#include <cstring>

#include <arpa/inet.h>
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if_arp.h>
#include <sys/mman.h>
#include <sys/socket.h>

#include "common/wire.hpp"
#include "drivers/buffer_pool.hpp"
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
    std::uint16_t header_size = 0;
    std::uint16_t segment_size = 0;
    std::array<std::uint16_t, 2> checksum_place{};
};

template <std::size_t Size>
bool set_filter(const FileDescriptor& socket, std::array<sock_filter, Size> program) {
    return set_option(socket, SOL_SOCKET, SO_ATTACH_FILTER, sock_fprog{Size, program.data()});
}

/// RSS in software: has `socket` take only the frames whose two IP addresses hash to `share`.
/// Linux's fanout groups hash the UDP ports too, which parts a flow from its fragments, and in 6.1
/// they refuse a link that is down. The IP header is at the offset `ip`.
bool take_share(const FileDescriptor& socket, PacketQueue::Share share, std::uint32_t ip) {
    const auto at = [&](std::size_t offset) { return static_cast<std::uint32_t>(ip + offset); };
    const std::array<sock_filter, 12> program{{
        {BPF_LD | BPF_W | BPF_LEN, 0, 0, 0},
        {BPF_JMP | BPF_JGE | BPF_K, 0, 6, at(ipv4::min_header_size)},  // Else its length decides.
        {BPF_LD | BPF_W | BPF_ABS, 0, 0, at(ipv4::source_offset)},
        {BPF_MISC | BPF_TAX, 0, 0, 0},
        {BPF_LD | BPF_W | BPF_ABS, 0, 0, at(ipv4::destination_offset)},
        {BPF_ALU | BPF_XOR | BPF_X, 0, 0, 0},
        {BPF_ALU | BPF_MUL | BPF_K, 0, 0, 0x9e37'79b1},
        {BPF_ALU | BPF_RSH | BPF_K, 0, 0, 16},
        {BPF_ALU | BPF_MOD | BPF_K, 0, 0, share.count},
        {BPF_JMP | BPF_JEQ | BPF_K, 0, 1, share.index},
        {BPF_RET | BPF_K, 0, 0, 0xffff'ffff},
        {BPF_RET | BPF_K, 0, 0, 0},
    }};
    return set_filter(socket, program);
}

/// Writes the header that `packet` would have had on an Ethernet whose only station is `own`.
void make_up_header(ByteWriter& frame, Bytes packet, std::uint16_t type, MacAddress own) {
    constexpr MacAddress peer{{0x02, 0, 0, 0, 0, 0}};
    ByteReader header(packet);
    header.take(ipv4::destination_offset);
    const Address destination(type == ethernet::type_ipv4 ? header.u32() : 0);
    if (destination.is_multicast()) {
        frame.bytes(Group(destination).mac().bytes);
    } else {
        frame.bytes((destination.is_broadcast() ? MacAddress::broadcast() : own).bytes);
    }
    frame.bytes(peer.bytes).u16(type);
}

bool is_ipv4(Bytes frame) {
    ByteReader header(frame);
    header.take(ethernet::addresses_size);
    return header.u16() == ethernet::type_ipv4;
}

}  // namespace

/// A filled place in the receive ring.
class PacketQueue::Slot {
public:
    explicit Slot(const std::uint8_t* start)
        : header_(*reinterpret_cast<const tpacket2_hdr*>(start)),
          origin_(*reinterpret_cast<const sockaddr_ll*>(
              start + RTE_ALIGN_CEIL(sizeof(tpacket2_hdr), TPACKET_ALIGNMENT))),
          data_(start + header_.tp_mac, header_.tp_snaplen) {
        std::memcpy(static_cast<void*>(&offload_), data_.data() - sizeof offload_, sizeof offload_);
    }

    bool has(unsigned status) const { return (header_.tp_status & status) != 0; }
    bool is_outgoing() const { return origin_.sll_pkttype == PACKET_OUTGOING; }
    Bytes data() const { return data_; }
    std::size_t uncut_size() const { return header_.tp_len; }
    /// If it holds several packets as one, the size of each one's payload; else 0.
    std::size_t segment_size() const {
        return offload_.segmentation != 0 ? offload_.segment_size : 0;
    }

    /// How much longer `restore` makes it.
    std::size_t growth() const {
        if (is_bare()) {
            return ethernet::header_size;
        }
        return has(TP_STATUS_VLAN_VALID) ? ethernet::tag_size : 0;
    }

    /// Writes `data` as a whole frame: Linux keeps the VLAN tag apart.
    void restore(Bytes data, MutableBytes frame, MacAddress own) const {
        ByteReader input(data);
        ByteWriter output(frame);
        if (is_bare()) {
            make_up_header(output, data, ntohs(origin_.sll_protocol), own);
        } else if (has(TP_STATUS_VLAN_VALID)) {
            output.bytes(input.take(ethernet::addresses_size));
            output.u16(header_.tp_vlan_tpid).u16(header_.tp_vlan_tci);
        }
        output.bytes(input.rest());
    }

private:
    bool is_bare() const {
        return origin_.sll_hatype != ARPHRD_ETHER && origin_.sll_hatype != ARPHRD_LOOPBACK;
    }

    const tpacket2_hdr& header_;
    const sockaddr_ll& origin_;
    Bytes data_;
    OffloadHeader offload_;
};

void PacketQueue::Unmap::operator()(std::uint8_t* address) const {
    ::munmap(address, bytes);
}

Result<> PacketQueue::open(std::uint16_t mtu, std::size_t slots) {
    constexpr unsigned slot_overhead = 128;
    constexpr unsigned block_size = 1U << 16;
    constexpr int buffer_size = 4 << 20;

    socket_ = TRY(open_packet_socket());
    slot_size_ = std::bit_ceil(std::max<unsigned>(mtu, ethernet::default_mtu) + slot_overhead);
    slots_ = std::bit_ceil(slots);
    const std::size_t bytes = slots_ * slot_size_;
    const tpacket_req ring{block_size, static_cast<unsigned>(bytes / block_size), slot_size_,
                           static_cast<unsigned>(slots_)};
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
    set_option(socket_, SOL_PACKET, PACKET_COPY_THRESH, 1);  // Queue what overflows a slot.
    for (const auto& [forced, capped] :
         {std::pair{SO_SNDBUFFORCE, SO_SNDBUF}, std::pair{SO_RCVBUFFORCE, SO_RCVBUF}}) {
        if (!set_option(socket_, SOL_SOCKET, forced, buffer_size)) {
            set_option(socket_, SOL_SOCKET, capped, buffer_size);
        }
    }
    return {};
}

Result<> PacketQueue::attach(const LinuxLink& link) {
    point_to_point_index_ = link.point_to_point ? link.index : 0;
    if (share_.count == 1) {
        set_option(socket_, SOL_SOCKET, SO_DETACH_FILTER, 0);
    } else if (!take_share(socket_, share_, link.point_to_point ? 0 : ethernet::header_size)) {
        return invalid("cannot spread it over the workers: {}; set queues = 1", errno_text());
    }
    const sockaddr_ll address{
        .sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_ALL), .sll_ifindex = link.index};
    if (::bind(socket_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
        return invalid("cannot bind a packet socket: {}", errno_text());
    }
    return {};
}

void PacketQueue::detach() const {
    // A socket cannot be unbound, and its device may live on under another name.
    set_filter(socket_, std::array{sock_filter{BPF_RET | BPF_K, 0, 0, 0}});
}

std::size_t PacketQueue::receive(std::span<rte_mbuf*> buffers) {
    std::size_t count = 0;
    for (std::size_t looked_at = 0; looked_at < buffers.size(); ++looked_at) {
        if (rte_mbuf* segment = next_segment()) {
            buffers[count++] = segment;
            continue;
        }
        std::uint8_t* slot = ring_.get() + (next_slot_ * slot_size_);
        const std::atomic_ref status(reinterpret_cast<tpacket2_hdr*>(slot)->tp_status);
        if ((status.load(std::memory_order_acquire) & TP_STATUS_USER) == 0) {
            break;
        }
        if (rte_mbuf* buffer = copy_out(Slot(slot))) {
            buffers[count++] = buffer;
        }
        status.store(TP_STATUS_KERNEL, std::memory_order_release);
        next_slot_ = (next_slot_ + 1) & (slots_ - 1);
    }
    return count;
}

std::size_t PacketQueue::send(std::span<rte_mbuf*> buffers) {
    constexpr std::size_t most = 128;
    std::array<mmsghdr, most> messages;
    std::array<std::uint8_t, most + 1> origins;  // Each message's place in `buffers`.
    OffloadHeader no_offload;
    std::array<std::array<iovec, 3>, most> segments;  // That, a header and a payload.
    sockaddr_ll peer{.sll_family = AF_PACKET,
                     .sll_protocol = htons(ETH_P_IP),
                     .sll_ifindex = point_to_point_index_.load(std::memory_order_relaxed)};
    const bool bare = peer.sll_ifindex != 0;

    buffers = buffers.first(std::min(buffers.size(), most));
    unsigned count = 0;
    for (std::size_t i = 0; i < buffers.size(); ++i) {
        if (bare && !is_ipv4(bytes_of(buffers[i]))) {
            continue;
        }
        std::size_t used = 0;
        segments[i][used++] = {&no_offload, sizeof no_offload};
        for (rte_mbuf* segment = buffers[i]; segment != nullptr; segment = segment->next) {
            const MutableBytes bytes =
                bytes_of(segment).subspan(bare && used == 1 ? ethernet::header_size : 0);
            segments[i][used++] = {bytes.data(), bytes.size()};
        }
        origins[count] = i;
        messages[count++] = {.msg_hdr = {.msg_name = bare ? &peer : nullptr,
                                         .msg_namelen = bare ? socklen_t{sizeof peer} : 0,
                                         .msg_iov = segments[i].data(),
                                         .msg_iovlen = used}};
    }
    origins[count] = buffers.size();

    const int sent = std::max(::sendmmsg(socket_.get(), messages.data(), count, MSG_DONTWAIT), 0);
    const int taken = origins[sent];
    if (taken != sent) {
        unsendable_ += taken - sent;
    }
    rte_pktmbuf_free_bulk(buffers.data(), taken);
    return taken;
}

void PacketQueue::add_counters(DeviceCounters& counters) {
    tpacket_stats since_last_call{};
    socklen_t size = sizeof since_last_call;
    ::getsockopt(socket_.get(), SOL_PACKET, PACKET_STATISTICS, &since_last_call, &size);
    counters.rx_missed += missed_ += since_last_call.tp_drops;
    counters.tx_errors += unsendable_;
}

void PacketQueue::clear_error() const {
    int error = 0;
    socklen_t size = sizeof error;
    ::getsockopt(socket_.get(), SOL_SOCKET, SO_ERROR, &error, &size);
}

rte_mbuf* PacketQueue::copy_out(const Slot& slot) {
    if (slot.data().size() < slot.uncut_size() || slot.segment_size() != 0) {
        return copy_out_long(slot);
    }
    if (slot.is_outgoing()) {
        return nullptr;
    }
    rte_mbuf* buffer = pool_.allocate(slot.data().size() + slot.growth());
    if (buffer == nullptr) {
        ++missed_;
        return nullptr;
    }
    slot.restore(slot.data(), bytes_of(buffer), mac_);
    if (slot.has(TP_STATUS_CSUMNOTREADY)) {
        finish_partial_checksum(bytes_of(buffer));
    }
    return buffer;
}

/// The first of its TCP segments, or a chain if it is simply too long.
rte_mbuf* PacketQueue::copy_out_long(const Slot& slot) {
    Bytes data = slot.data();
    if (slot.has(TP_STATUS_COPY)) {
        const auto fetch = [&] {
            return ::recv(socket_.get(), overflow_.data(), overflow_.size(), MSG_DONTWAIT);
        };
        // The error that a link left when it went down comes before the frame.
        ssize_t size = fetch();
        size = size < 0 ? fetch() : size;
        ByteReader whole(Bytes(overflow_).first(std::max<ssize_t>(size, 0)));
        whole.take(sizeof(OffloadHeader));
        data = whole.rest();
    }
    if (slot.is_outgoing()) {
        return nullptr;
    }
    const std::size_t size = data.size() + slot.growth();
    if (data.size() == slot.uncut_size() && size <= TcpSplitter::longest_frame) {
        slot.restore(data, splitter_.room(), mac_);
        if (splitter_.start(size, slot.segment_size())) {
            return next_segment();
        }
    }
    return empty_chain();
}

rte_mbuf* PacketQueue::next_segment() {
    const std::size_t size = splitter_.next_size();
    if (size == 0) {
        return nullptr;
    }
    rte_mbuf* buffer = pool_.allocate(size);
    if (buffer == nullptr) {
        ++missed_;
        splitter_.clear();
        return nullptr;
    }
    splitter_.write_next(bytes_of(buffer));
    return buffer;
}

rte_mbuf* PacketQueue::empty_chain() {
    std::array<rte_mbuf*, 2> pair{};
    if (rte_pktmbuf_alloc_bulk(pool_.get(), pair.data(), pair.size()) != 0) {
        ++missed_;
        return nullptr;
    }
    rte_pktmbuf_chain(pair[0], pair[1]);
    return pair[0];
}

}  // namespace ramify
