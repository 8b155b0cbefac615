#include "dataplane/pipeline/copier.hpp"

#include "dataplane/pipeline/readdress.hpp"

namespace ramify {
namespace {

using Adjacency = Adjacencies::Adjacency;

/// The shortest Ethernet frame, without its FCS. It is copied as a link header and three vectors.
constexpr std::size_t shortest_frame = 60;
constexpr std::size_t small_packet = shortest_frame - ethernet::header_size;

/// A round ends at this many copies. With a burst of originals, they fit the pool's cache.
constexpr std::size_t round_copies = 384;
static_assert(round_copies + limits::mft_receivers + burst_size <= Adjacencies::most_frames);

/// A pool's cache that runs dry is filled up. If that came at the end of one large request, the
/// buffers' return would overflow it, and every round would get cold ones from behind the cache.
bool take_in_steps(const BufferPool& pool, std::span<rte_mbuf*> buffers) {
    constexpr std::size_t step = 96;
    for (std::size_t taken = 0; taken < buffers.size(); taken += step) {
        if (!pool.take(buffers.subspan(taken, std::min(step, buffers.size() - taken)))) {
            pool.give_back(buffers.first(taken));
            return false;
        }
    }
    return true;
}

/// The fields in which the copies of a plain packet differ from it. The packet itself stays as it
/// came until they are made, because any of them may have to go the general way.
class Readdressing {
public:
    explicit Readdressing(const Transit& packet)
        : lowered_(with_lower_ttl(load<std::uint32_t>(packet.frame + ttl_at))),
          ip_(lowered_ >> 16U, packet.addresses >> 32U),
          udp_(load<std::uint16_t>(packet.frame + udp_checksum_at), packet.addresses >> 32U,
               packet.ports >> 16U) {}

    void apply(std::uint8_t* frame, const Leg& leg) const {
        const std::uint32_t address = leg.address;
        const std::uint16_t port = leg.port;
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
std::uint8_t* fill(rte_mbuf* buffer, const Adjacency& adjacency, const std::uint8_t* original,
                   std::size_t copied, std::uint32_t size) {
    constexpr std::size_t kept = ethernet::addresses_size;
    std::uint8_t* frame = prepare_frame(buffer, size, adjacency.tag_size);
    store(frame - adjacency.tag_size, adjacency.link_header);
    std::memcpy(frame + kept, original + kept, copied - kept);
    return frame;
}

/// Some of the 16-bit words of `from`, by number; -1 gives a zero.
template <int... words>
__m128i pick(__m128i from) {
    return _mm_shuffle_epi8(from, _mm_setr_epi16((words < 0 ? -1 : (words * 0x202) + 0x100)...));
}

/// A small packet in vector registers, for which this does all that `fill` and Readdressing do.
///
/// From byte 12 on, a frame is three vectors of eight words. Word 6 of the head is the IP checksum.
/// Words 1 and 2 of the middle are the destination, word 4 is its port, and word 6 the UDP
/// checksum. The two checksums are worked out side by side, in 32-bit lanes that leave room for the
/// carries.
class SmallCopy {
public:
    explicit SmallCopy(const Transit& packet)
        : head_(load<__m128i>(packet.frame + kept)),
          middle_(load<__m128i>(packet.frame + kept + 16)),
          tail_(load<__m128i>(packet.frame + kept + 32)),
          lengths_(packet.length * 0x1'0000'0001) {
        const __m128i udp_checksum = pick<-1, -1, 6, -1, -1, -1, -1, -1>(middle_);
        const __m128i ip_checksum = pick<6, -1, -1, -1, -1, -1, -1, -1>(head_);
        // RFC 1624: checksum + old words - new words. The TTL's word falls by 1, as it lies in
        // memory, and multiples of 0xffff keep the sums above 0. That of IP has 1 more added here
        // and taken off in the end, so that it runs from 0 to 0xfffe and not from 1 to 0xffff.
        rest_ = _mm_add_epi32(
            _mm_add_epi32(_mm_or_si128(ip_checksum, udp_checksum), sums_of<1, 2, 4>(middle_)),
            _mm_setr_epi32((4 * 0xffff) + 2, 4 * 0xffff, 0, 0));
        present_ = _mm_or_si128(_mm_cmpgt_epi32(udp_checksum, _mm_setzero_si128()),
                                _mm_setr_epi32(-1, 0, 0, 0));
        head_ = _mm_sub_epi16(_mm_and_si128(head_, _mm_setr_epi16(-1, -1, -1, -1, -1, -1, 0, -1)),
                              _mm_setr_epi16(0, 0, 0, 0, 0, 1, 1, 0));
        middle_ = _mm_and_si128(middle_, _mm_setr_epi16(-1, 0, 0, -1, 0, -1, 0, -1));
    }

    void write(rte_mbuf* buffer, const Adjacency& adjacency, const Leg& leg) const {
        const __m128i words = _mm_loadl_epi64(reinterpret_cast<const __m128i*>(&leg));
        const __m128i checksums =
            _mm_and_si128(fold(_mm_sub_epi32(rest_, sums_of<0, 1, 2>(words))), present_);
        std::uint8_t* const frame = place_in(buffer);
        const std::size_t data_offset = adjacency.data_offset;
        buffer->data_off = data_offset;
        static_assert(offsetof(rte_mbuf, data_len) == offsetof(rte_mbuf, pkt_len) + 4);
        store(reinterpret_cast<std::uint8_t*>(buffer) + offsetof(rte_mbuf, pkt_len),
              lengths_ + adjacency.link_lengths);
        store(frame - RTE_PKTMBUF_HEADROOM + data_offset, adjacency.link_header);
        store(frame + kept, _mm_add_epi16(pick<-1, -1, -1, -1, -1, -1, 1, -1>(checksums), head_));
        store(frame + kept + 16,
              _mm_or_si128(pick<-1, 0, 1, -1, 2, -1, 7, -1>(_mm_unpacklo_epi64(words, checksums)),
                           middle_));
        store(frame + kept + 32, tail_);
    }

private:
    static constexpr std::size_t kept = ethernet::addresses_size;

    /// The sum of an address's words for IP, and of those and a port for UDP.
    template <int low, int high, int port>
    static __m128i sums_of(__m128i words) {
        return _mm_add_epi32(_mm_add_epi32(pick<low, -1, low, -1, -1, -1, -1, -1>(words),
                                           pick<high, -1, high, -1, -1, -1, -1, -1>(words)),
                             pick<-1, -1, port, -1, -1, -1, -1, -1>(words));
    }

    /// As `ones_fold`, into the upper word of each lane.
    static __m128i fold(__m128i sums) {
        return _mm_add_epi32(pick<1, 0, 3, 2, -1, -1, -1, -1>(sums), sums);
    }

    __m128i head_;
    __m128i middle_;
    __m128i tail_;
    __m128i rest_{};
    __m128i present_{};      ///< An absent UDP checksum stays 0.
    std::uint64_t lengths_;  ///< The IP packet's length, in each half.
};

/// Gives the packet's own frame the link header, and lowers its TTL.
[[gnu::always_inline]] inline void relink(const Transit& packet, const Adjacency& adjacency) {
    std::uint8_t* const frame = packet.frame;
    const std::uint8_t tag_size = adjacency.tag_size;
    const auto overwritten = load<std::uint32_t>(frame + ethernet::addresses_size);
    store(frame - tag_size, adjacency.link_header);
    store(frame + ethernet::addresses_size, overwritten);
    decrement_ttl(frame + ethernet::header_size);
    if (tag_size != 0) {
        rte_pktmbuf_prepend(packet.buffer, tag_size);
    }
}

}  // namespace

Copier::Copier(const WorkerContext& context, Resolver& resolver, Transmitter& transmitter,
               UnicastForwarder& unicast)
    : context_(context), unicast_(unicast), adjacencies_(context, resolver, transmitter) {
    static rte_mbuf placeholder{};
    stock_.fill(&placeholder);
}

std::size_t Copier::copy(std::span<const Transit> packets) {
    adjacencies_.catch_up();
    std::size_t done = 0;
    for (Round round = plan(packets); !round.packets.empty(); round = plan(packets.subspan(done))) {
        const auto buffers = std::span(stock_).first(round.copies);
        if (!take_in_steps(context_.pool, buffers)) [[unlikely]] {
            break;
        }
        next_ = buffers.data();
        carry_out(round.packets);
        if (next_ != std::to_address(buffers.end())) {
            context_.pool.give_back({next_, std::to_address(buffers.end())});
        }
        adjacencies_.flush();
        done += round.packets.size();
    }
    return done;
}

Copier::Round Copier::plan(std::span<const Transit> packets) {
    const TrafficCounter* const counters = &context_.counters.mft(MftId{});
    const Transit* packet = packets.data();
    std::size_t copies = 0;
    for (; packet != std::to_address(packets.end()) && copies < round_copies; ++packet) {
        const MftRow* row = packet->row;
        if (row == nullptr || !row->has(packet->key()) || !packet->is_plain || row->has_extras ||
            !row->accepts(packet->input) || !adjacencies_.prepare(*row)) [[unlikely]] {
            break;
        }
        rte_prefetch0(counters + index_of(row->id));
        // Sharing a payload takes a buffer for the packet itself too.
        copies += row->leg_count + (packet->length > small_packet ? 1 : 0);
    }
    return {{packets.data(), packet}, copies};
}

void Copier::carry_out(std::span<const Transit> packets) {
    for (rte_mbuf* buffer : std::span(stock_).first(lookahead)) {
        rte_prefetch0(place_in(buffer));
    }
    const Transit* const end = std::to_address(packets.end());
    for (const Transit* packet = packets.data(); packet != end; ++packet) {
        std::size_t legs_done = 0;
        if (packet->length <= small_packet) {
            const Progress stop = copy_small(packet, end);
            if (packet = stop.packet; packet == end) {
                return;
            }
            legs_done = stop.legs_done;
        }
        context_.counters.mft(packet->row->id).add({1, packet->length});
        if (packet->length <= std::max<std::size_t>(small_packet, context_.config.copy_limit) ||
            !share(*packet)) {
            copy_any(*packet, legs_done);
        }
    }
}

/// Goes on for as long as packets are small and their adjacencies are ready. With no call in it,
/// its state stays in registers.
[[gnu::noinline]] Copier::Progress Copier::copy_small(const Transit* packet, const Transit* end) {
    const Adjacencies::Ready ready = adjacencies_.ready();
    TrafficCounter* const counters = &context_.counters.mft(MftId{});
    rte_mbuf** next = next_;
    for (; packet != end && packet->length <= small_packet; ++packet) {
        const MftRow& row = *packet->row;
        const SmallCopy copy(*packet);
        const std::uint64_t load = Adjacencies::load_of(packet->length);
        for (const Leg& leg : row.legs()) {
            const Adjacency* adjacency = ready.find(leg.next_hop.load(std::memory_order_relaxed));
            if (adjacency == nullptr) [[unlikely]] {
                next_ = next;
                return {packet, static_cast<std::size_t>(&leg - row.legs().data())};
            }
            rte_prefetch0(place_in(next[lookahead]));
            rte_mbuf* buffer = *next++;
            copy.write(buffer, *adjacency, leg);
            adjacencies_.send(*adjacency, buffer, load);
        }
        const Adjacency* onward = ready.find(row.next_hop.load(std::memory_order_relaxed));
        if (onward == nullptr) [[unlikely]] {
            next_ = next;
            return {packet, row.leg_count};
        }
        counters[index_of(row.id)].add({1, packet->length});
        relink(*packet, *onward);
        adjacencies_.send(*onward, packet->buffer, load);
    }
    next_ = next;
    return {packet, 0};
}

void Copier::copy_any(const Transit& packet, std::size_t legs_done) {
    const MftRow& row = *packet.row;
    const std::uint32_t bytes = packet.length + ethernet::header_size;
    const std::uint64_t load = Adjacencies::load_of(packet.length);
    const Readdressing readdressing(packet);
    for (const Leg& leg : row.legs().subspan(legs_done)) {
        const Adjacency& adjacency = adjacencies_[leg.next_hop.load(std::memory_order_relaxed)];
        if (packet.length > adjacency.mtu) [[unlikely]] {
            send_singly(packet, leg);
            continue;
        }
        rte_prefetch0(place_in(next_[lookahead]));
        rte_mbuf* buffer = *next_++;
        readdressing.apply(fill(buffer, adjacency, packet.frame, bytes, bytes), leg);
        adjacencies_.send(adjacency, buffer, load);
    }
    const Adjacency& onward = adjacencies_[row.next_hop.load(std::memory_order_relaxed)];
    if (packet.length > onward.mtu) [[unlikely]] {
        adjacencies_.flush();
        adjacencies_.reconsider(row, packet.destination(), row.next_hop);
        unicast_.forward_original(packet, row.leg_count != 0);
        return;
    }
    relink(packet, onward);
    adjacencies_.send(onward, packet.buffer, load);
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
    const std::uint64_t load = Adjacencies::load_of(packet.length);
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
                           leg);
        adjacencies_.send(adjacency, buffer, load);
    }
    if (unused != 0) {
        rte_mbuf_refcnt_update(packet.buffer, static_cast<std::int16_t>(-unused));
    }
    rte_mbuf* header = *next_++;
    decrement_ttl(header_for(onward, header) + ethernet::header_size);
    adjacencies_.send(onward, header, load);
    return true;
}

void Copier::send_singly(const Transit& packet, const Leg& leg) {
    adjacencies_.flush();
    adjacencies_.reconsider(*packet.row, leg.endpoint().address, leg.next_hop);
    unicast_.forward_copy(packet, {leg.endpoint()});
}

}  // namespace ramify
