#include "dataplane/pipeline/copier.hpp"

#include "dataplane/pipeline/readdress.hpp"

namespace ramify {
namespace {

/// The shortest Ethernet frame, without its FCS. It is copied in three vectors and a link header.
constexpr std::size_t shortest_frame = 60;

/// The fields in which the copies of a plain packet differ from it. The packet itself stays as it
/// came until they are made, because any of them may have to go the general way.
class Readdressing {
public:
    explicit Readdressing(const Transit& packet)
        : lowered_(with_lower_ttl(load<std::uint32_t>(packet.frame + ttl_at))),
          ip_(lowered_ >> 16U, packet.addresses >> 32U),
          udp_(load<std::uint16_t>(packet.frame + udp_checksum_at), packet.addresses >> 32U,
               packet.ports >> 16U) {}

    void apply(std::uint8_t* frame, std::uint32_t address, std::uint16_t port) const {
        store(frame + ttl_at, (lowered_ & 0xffffU) | std::uint32_t{ip_.with(address)} << 16U);
        store(frame + ethernet::header_size + ipv4::destination_offset, address);
        store(frame + Transit::udp_at + sizeof port, port);
        store(frame + udp_checksum_at, udp_.with(address, port));
    }

private:
    static constexpr std::size_t ttl_at = ethernet::header_size + ipv4::ttl_offset;
    static constexpr std::size_t udp_checksum_at = Transit::udp_at + udp::checksum_offset;

    std::uint32_t lowered_;  ///< The TTL, the protocol and the checksum.
    IpChecksum ip_;
    UdpChecksum udp_;
};

/// Makes a fresh buffer a frame of `size` bytes to the adjacency, from the first `copied` bytes of
/// `original`. Returns where it would start if it had no tag.
[[gnu::always_inline]] inline std::uint8_t* fill(rte_mbuf* buffer,
                                                 const Adjacencies::Adjacency& adjacency,
                                                 const std::uint8_t* original, std::size_t copied,
                                                 std::uint32_t size) {
    constexpr std::size_t kept = ethernet::addresses_size;
    const std::uint8_t tag_size = adjacency.tag_size;
    std::uint8_t* frame = prepare_frame(buffer, size, tag_size);
    store(frame - tag_size, adjacency.link_header);
    std::memcpy(frame + kept, original + kept, copied - kept);
    return frame;
}

/// Gives the packet's own frame the link header.
void relink(const Transit& packet, const Adjacencies::Adjacency& adjacency) {
    std::uint8_t* const kept = packet.frame + ethernet::addresses_size;
    const std::uint8_t tag_size = adjacency.tag_size;
    const auto overwritten = load<std::uint32_t>(kept);
    store(packet.frame - tag_size, adjacency.link_header);
    store(kept, overwritten);
    if (tag_size != 0) {
        rte_pktmbuf_prepend(packet.buffer, tag_size);
    }
}

}  // namespace

std::size_t Copier::copy(std::span<const Transit> packets) {
    adjacencies_.catch_up();
    TrafficCounter* const counters = &context_.counters.mft(MftId{});
    std::size_t done = 0;
    for (const Transit& packet : packets) {
        packets_left_ = packets.size() - done;
        if (!is_ready(packet)) [[unlikely]] {
            break;
        }
        rte_prefetch0(counters + index_of(packet.row->id));
        if (packet.length + ethernet::header_size <= shortest_frame) {
            copy_each<Size::small>(packet);
        } else if (packet.length <= context_.config.copy_limit || !share(packet)) {
            copy_each<Size::any>(packet);
        }
        ++done;
    }
    context_.pool.give_back({next_, end_});
    next_ = end_ = stock_.data();
    adjacencies_.flush();
    for (const Transit& packet : packets.first(done)) {
        counters[index_of(packet.row->id)].add({1, packet.length});
    }
    return done;
}

bool Copier::is_ready(const Transit& packet) {
    const MftRow* row = packet.row;
    // Sharing a payload takes a buffer for the packet itself too.
    return row != nullptr && row->has(packet.key()) && packet.is_plain && !row->has_extras &&
           row->accepts(packet.input) && adjacencies_.prepare(*row) &&
           (std::cmp_greater(end_ - next_, row->leg_count + lookahead) ||
            restock(row->leg_count + 1));
}

template <Copier::Size size>
void Copier::copy_each(const Transit& packet) {
    const std::uint8_t* const original = packet.frame;
    const std::uint32_t length = packet.length;
    const std::uint32_t bytes = length + ethernet::header_size;
    const MftRow& row = *packet.row;
    const Readdressing readdressing(packet);
    rte_mbuf** next = next_;
    for (const Leg& leg : row.legs()) {
        const Adjacency& adjacency = adjacencies_[leg.next_hop.load(std::memory_order_relaxed)];
        if (length > adjacency.mtu) [[unlikely]] {
            send_singly(packet, leg);
            continue;
        }
        rte_prefetch0(place_in(next[lookahead]));
        rte_mbuf* buffer = *next++;
        readdressing.apply(
            fill(buffer, adjacency, original, size == Size::small ? shortest_frame : bytes, bytes),
            leg.address, leg.port);
        adjacencies_.send(*adjacency.outlet, buffer, length);
    }
    next_ = next;
    const Adjacency& onward = adjacencies_[row.next_hop.load(std::memory_order_relaxed)];
    if (length > onward.mtu) [[unlikely]] {
        forward_singly(packet);
        return;
    }
    relink(packet, onward);
    decrement_ttl(packet.ip());
    adjacencies_.send(*onward.outlet, packet.buffer, length);
}

/// Sends the packet and its copies as headers that are chained to one payload, where ports take
/// that. False if the packet's own does not.
bool Copier::share(const Transit& packet) {
    const MftRow& row = *packet.row;
    const Adjacency& onward = adjacencies_[row.next_hop.load(std::memory_order_relaxed)];
    if (row.leg_count == 0 || !onward.shares_payload || packet.length > onward.mtu) {
        return false;
    }
    const std::uint32_t bytes = packet.length + ethernet::header_size;
    const Readdressing readdressing(packet);
    const auto header_for = [&](const Adjacency& adjacency, rte_mbuf* header) {
        std::uint8_t* frame = fill(header, adjacency, packet.frame, Transit::payload_at, bytes);
        header->data_len = Transit::payload_at + adjacency.tag_size;
        header->nb_segs = 2;
        header->next = packet.buffer;
        return frame;
    };
    // Every reference is taken first, because a port may free a frame as soon as it has it. That of
    // the packet itself goes last, and keeps the payload until then.
    rte_pktmbuf_adj(packet.buffer, Transit::payload_at);
    rte_mbuf_refcnt_set(packet.buffer, row.leg_count + 1);
    std::int16_t unused = 0;
    for (const Leg& leg : row.legs()) {
        const Adjacency& adjacency = adjacencies_[leg.next_hop.load(std::memory_order_relaxed)];
        if (packet.length > adjacency.mtu) [[unlikely]] {
            ++unused;
            send_singly(packet, leg);
            continue;
        }
        rte_prefetch0(place_in(next_[lookahead]));
        rte_mbuf* buffer = *next_++;
        unused += adjacency.shares_payload ? 0 : 1;
        readdressing.apply(adjacency.shares_payload
                               ? header_for(adjacency, buffer)
                               : fill(buffer, adjacency, packet.frame, bytes, bytes),
                           leg.address, leg.port);
        adjacencies_.send(*adjacency.outlet, buffer, packet.length);
    }
    if (unused != 0) {
        rte_mbuf_refcnt_update(packet.buffer, static_cast<std::int16_t>(-unused));
    }
    rte_mbuf* header = *next_++;
    decrement_ttl(header_for(onward, header) + ethernet::header_size);
    adjacencies_.send(*onward.outlet, header, packet.length);
    return true;
}

void Copier::send_singly(const Transit& packet, const Leg& leg) {
    adjacencies_.flush();
    adjacencies_.reconsider(*packet.row, leg.endpoint().address, leg.next_hop);
    unicast_.forward_copy(packet, {leg.endpoint()});
}

void Copier::forward_singly(const Transit& packet) {
    adjacencies_.flush();
    adjacencies_.reconsider(*packet.row, packet.destination(), packet.row->next_hop);
    Transit original = packet;
    unicast_.forward({&original, 1});
}

/// Takes enough for the packets that are left, if they are like this one, up to about a burst.
bool Copier::restock(std::size_t needed) {
    // Sending first bounds the buffers in hand, and may return some that are still in the cache.
    adjacencies_.flush();
    const auto left = static_cast<std::size_t>(end_ - next_);
    std::memmove(stock_.data(), next_, left * sizeof(rte_mbuf*));
    next_ = stock_.data();
    end_ = next_ + left;
    const std::size_t wanted =
        std::max(needed, std::min(needed * packets_left_, 2 * burst_size)) + lookahead;
    if (!context_.pool.take({end_, next_ + wanted})) {
        return left >= needed;
    }
    end_ = next_ + wanted;
    return true;
}

}  // namespace ramify
