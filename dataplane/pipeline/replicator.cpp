#include "dataplane/pipeline/replicator.hpp"

#include <smmintrin.h>

namespace ramify {
namespace {

/// Gives frames the source address and the tag of one interface.
class LinkStamp {
public:
    explicit LinkStamp(const InterfaceState& output)
        : tag_size_(output.link_header_size() - ethernet::header_size),
          own_(load<__m128i>(output.link_header.data())),
          kept_(_mm_set_epi32(tag_size_ == 0 ? -1 : 0, 0, 0xffff, -1)) {
        own_ = _mm_andnot_si128(kept_, own_);
    }

    std::uint16_t tag_size() const { return tag_size_; }

    /// The first 16 bytes of a copy of `original`.
    __m128i start_of(const std::uint8_t* original) const {
        return _mm_or_si128(_mm_and_si128(load<__m128i>(original), kept_), own_);
    }

    /// `frame` is untagged and starts like `original`. A tag makes it start that much earlier.
    void apply(std::uint8_t* frame, const std::uint8_t* original) const {
        store(frame - tag_size_, start_of(original));
    }

private:
    std::uint16_t tag_size_;
    __m128i own_;
    __m128i kept_;
};

constexpr std::size_t small_frame = RTE_CACHE_LINE_SIZE;

/// For small frames that get no tag: a whole line each, and no branch.
[[gnu::noinline]] void copy_small(std::span<const Packet> packets, rte_mbuf* const* copies,
                                  LinkStamp stamp) {
    constexpr std::size_t stamped = sizeof(__m128i);
    constexpr std::ptrdiff_t ahead = 8;
    rte_mbuf* const* const last = copies + packets.size() - 1;
    for (const Packet& packet : packets) {
        rte_prefetch0(place_in(*std::min(copies + ahead, last)));
        const std::uint8_t* original = packet.frame;
        std::uint8_t* frame = prepare_frame(*copies++, packet.length + ethernet::header_size, 0);
        store(frame, stamp.start_of(original));
        std::memcpy(frame + stamped, original + stamped, small_frame - stamped);
    }
}

void copy_any(std::span<const Packet> packets, rte_mbuf* const* copies, LinkStamp stamp) {
    for (const Packet& packet : packets) {
        const std::uint32_t size = packet.length + ethernet::header_size;
        std::uint8_t* frame = prepare_frame(*copies++, size, stamp.tag_size());
        std::memcpy(frame, packet.frame, size);
        stamp.apply(frame, packet.frame);
    }
}

/// Tells which outputs take a whole run unchanged.
class RunGauge {
public:
    explicit RunGauge(const Run& run) : packets_(run.packets), extremes_(run.extremes) {}

    bool fits(const Egress& egress) {
        // The extremes may be those of other packets in the burst, so a refusal gets a second look.
        return egress.interface.unrestricted && egress.link.up &&
               (is_within(egress) || (measure() && is_within(egress)));
    }

private:
    bool is_within(const Egress& egress) const {
        return extremes_.lowest_ttl > egress.threshold && extremes_.longest <= egress.mtu() &&
               !extremes_.has_options;
    }

    /// False if it has been done before.
    bool measure() {
        if (packets_.empty()) {
            return false;
        }
        extremes_ = {0, 0xff, false};
        for (const Packet& packet : std::exchange(packets_, {})) {
            extremes_.longest = std::max(extremes_.longest, packet.length);
            extremes_.lowest_ttl = std::min<int>(extremes_.lowest_ttl, packet.ttl() + 1);
            extremes_.has_options |= *packet.ip() != 0x45;
        }
        return true;
    }

    std::span<const Packet> packets_;
    Extremes extremes_;
};

Traffic traffic_of(const Run& run) {
    return {run.packets.size(), run.bytes};
}

/// The buffers of shared payloads have lost their link headers, which are still in place.
[[gnu::cold, gnu::noinline]] void count_unbuffered(const WorkerContext& context, const Run& run,
                                                   InterfaceId output) {
    for (const Packet& packet : run.packets) {
        context.count_drop(Bytes(packet.frame, ethernet::header_size + packet.length), output,
                           DropReason::no_buffer);
    }
}

}  // namespace

Replicator::Replicator(const WorkerContext& context, Reporter& reporter, Transmitter& transmitter,
                       Emitter& emitter)
    : context_(context), reporter_(reporter), transmitter_(transmitter), emitter_(emitter) {
    sharers_.reserve(limits::interfaces);
}

void Replicator::replicate(const Run& run) {
    const InterfaceId input = run.packets.front().input;
    const bool large = run.bytes > context_.config.copy_limit * run.packets.size();
    const InterfaceState* heir = nullptr;  // It gets the originals, once nobody else needs them.
    const auto name_heir = [&](const InterfaceState* output) {
        if (const InterfaceState* previous = std::exchange(heir, output)) {
            send_copies(run, *previous);
        }
    };
    RunGauge gauge(run);
    bool has_outputs = false;
    sharers_.clear();
    for (const StoredOutput output : context_.tables.mroutes.outputs(run.packets.front().action)) {
        if (output.interface == input) {
            continue;
        }
        has_outputs = true;
        const Egress egress(context_.tables, output);
        if (!gauge.fits(egress)) [[unlikely]] {
            for (const Packet& packet : run.packets) {
                send_singly(packet, egress);
            }
        } else if (large && egress.interface.port->info().shares_payload) {
            sharers_.push_back(&egress.interface);
        } else {
            name_heir(&egress.interface);
        }
    }
    if (!sharers_.empty()) {
        name_heir(sharers_.size() == 1 ? sharers_.front() : nullptr);
    }
    if (heir != nullptr) {
        send_originals(run, *heir);
    } else if (!sharers_.empty()) {
        send_shared(run);
    } else {
        discard(run, has_outputs);
    }
}

/// For originals that no output needs.
void Replicator::discard(const Run& run, bool has_outputs) {
    for (const Packet& packet : run.packets) {
        if (!has_outputs) {
            reporter_.unwanted(packet.key(), packet.input);
            context_.count_drop(packet.buffer, packet.input, DropReason::no_outputs);
        }
        rte_pktmbuf_free(packet.buffer);
    }
}

/// A fresh buffer for each packet, in its place in the output's queue; or none.
std::span<rte_mbuf*> Replicator::take_buffers(const Run& run, const InterfaceState& output) {
    const std::span<rte_mbuf*> buffers = transmitter_.reserve(output, run.packets.size());
    if (context_.pool.take(buffers)) [[likely]] {
        return buffers;
    }
    count_unbuffered(context_, run, output.id);
    return {};
}

void Replicator::send_copies(const Run& run, const InterfaceState& output) {
    const std::span<rte_mbuf*> copies = take_buffers(run, output);
    if (copies.empty()) {
        return;
    }
    const LinkStamp stamp(output);
    if (stamp.tag_size() == 0 && run.extremes.longest + ethernet::header_size <= small_frame) {
        copy_small(run.packets, copies.data(), stamp);
    } else {
        copy_any(run.packets, copies.data(), stamp);
    }
    transmitter_.commit(output, traffic_of(run));
}

void Replicator::send_shared(const Run& run) {
    // Every reference is taken first, because a port may free a frame as soon as it has it.
    for (const Packet& packet : run.packets) {
        rte_pktmbuf_adj(packet.buffer, ethernet::header_size);
        rte_mbuf_refcnt_set(packet.buffer, sharers_.size());
    }
    for (const InterfaceState* output : sharers_) {
        const std::span<rte_mbuf*> headers = take_buffers(run, *output);
        if (headers.empty()) {
            for (const Packet& packet : run.packets) {
                rte_pktmbuf_free(packet.buffer);
            }
            continue;
        }
        const LinkStamp stamp(*output);
        const Packet* packet = run.packets.data();
        for (rte_mbuf* header : headers) {
            std::uint8_t* frame = prepare_frame(header, ethernet::header_size, stamp.tag_size());
            header->pkt_len += packet->length;
            header->nb_segs = 2;
            header->next = packet->buffer;
            store(frame + ethernet::addresses_size, std::byteswap(ethernet::type_ipv4));
            stamp.apply(frame, packet->frame);
            ++packet;
        }
        transmitter_.commit(*output, traffic_of(run));
    }
}

void Replicator::send_originals(const Run& run, const InterfaceState& output) {
    const LinkStamp stamp(output);
    rte_mbuf** next = transmitter_.reserve(output, run.packets.size()).data();
    for (const Packet& packet : run.packets) {
        rte_mbuf* buffer = *next++ = packet.buffer;
        stamp.apply(packet.frame, packet.frame);
        if (stamp.tag_size() != 0) {
            rte_pktmbuf_prepend(buffer, stamp.tag_size());
        }
    }
    transmitter_.commit(output, traffic_of(run));
}

void Replicator::send_singly(const Packet& packet, const Egress& egress) {
    const InterfaceState& output = egress.interface;
    const Ipv4Packet ip = *Ipv4Packet::parse({packet.ip(), packet.length});
    const MaybeExit exit = egress.check(
        context_.tables,
        {Group(ip.destination), static_cast<std::uint8_t>(ip.ttl + 1), packet.length, ip.fragment});
    if (!exit) {
        context_.count_drop(ip, output.id, exit.error());
    } else if (!output.admit(context_.now, packet.length)) {
        context_.count_drop(ip, output.id, DropReason::rate_limit);
    } else {
        emitter_.forward(ip, *exit);
    }
}

}  // namespace ramify
