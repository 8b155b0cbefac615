#include "dataplane/pipeline/replicator.hpp"

#include <smmintrin.h>

#include "dataplane/pipeline/fragmenter.hpp"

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

    /// `frame` is untagged and starts like `original`. A tag makes it start that much earlier.
    void apply(std::uint8_t* frame, const std::uint8_t* original) const {
        store(frame - tag_size_, _mm_or_si128(_mm_and_si128(load<__m128i>(original), kept_), own_));
    }

private:
    std::uint16_t tag_size_;
    __m128i own_;
    __m128i kept_;
};

/// Sets a buffer from the pool up for an untagged frame of `size` bytes, and returns its place.
std::uint8_t* prepare(rte_mbuf* buffer, std::uint16_t size, const LinkStamp& stamp) {
    buffer->data_off = RTE_PKTMBUF_HEADROOM - stamp.tag_size();
    buffer->pkt_len = buffer->data_len = size + stamp.tag_size();
    // Its own data follows it. Not reading `buf_addr` spares a wait for the line.
    return reinterpret_cast<std::uint8_t*>(buffer + 1) + RTE_PKTMBUF_HEADROOM;
}

bool takes_whole(const Egress& egress, const Run& run) {
    return egress.interface.unrestricted && egress.link.up && run.lowest_ttl > egress.threshold &&
           run.longest <= egress.mtu() && !run.has_options;
}

Traffic traffic_of(const Run& run) {
    return {run.packets.size(), run.bytes};
}

}  // namespace

Replicator::Replicator(const WorkerContext& context, Transmitter& transmitter)
    : context_(context), transmitter_(transmitter) {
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
    bool has_outputs = false;
    sharers_.clear();
    for (const StoredOutput output : context_.tables.mroutes.outputs(run.action)) {
        if (output.interface == input) {
            continue;
        }
        has_outputs = true;
        const Egress egress(context_.tables, output);
        if (!takes_whole(egress, run)) [[unlikely]] {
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
        for (const Packet& packet : run.packets) {
            rte_pktmbuf_free(packet.buffer);
        }
        context_.counters.drop(input, DropReason::no_outputs, has_outputs ? 0 : run.packets.size());
    }
}

/// A fresh buffer for each packet, in its place in the output's queue; or none.
std::span<rte_mbuf*> Replicator::take_buffers(const Run& run, const InterfaceState& output) {
    const std::span<rte_mbuf*> buffers = transmitter_.reserve(output, run.packets.size());
    if (context_.pool.take(buffers)) [[likely]] {
        return buffers;
    }
    context_.counters.drop(output.id, DropReason::no_buffer, buffers.size());
    return {};
}

void Replicator::send_copies(const Run& run, const InterfaceState& output) {
    const std::span<rte_mbuf*> copies = take_buffers(run, output);
    if (copies.empty()) {
        return;
    }
    constexpr std::size_t line = RTE_CACHE_LINE_SIZE;
    const LinkStamp stamp(output);
    const Packet* packet = run.packets.data();
    for (rte_mbuf* copy : copies) {
        const std::uint8_t* original = packet->frame;
        const std::uint16_t size = packet->length + ethernet::header_size;
        std::uint8_t* frame = prepare(copy, size, stamp);
        if (size <= line) {
            std::memcpy(frame, original, line);
        } else {
            std::memcpy(frame, original, size);
        }
        stamp.apply(frame, original);
        ++packet;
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
            std::uint8_t* frame = prepare(header, ethernet::header_size, stamp);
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
    const Group group(ip.destination);
    Verdict verdict =
        egress.check({group, static_cast<std::uint8_t>(ip.ttl + 1), packet.length, ip.fragment});
    if (!verdict && !output.admit(context_.now, packet.length)) {
        verdict = DropReason::rate_limit;
    }
    if (verdict) {
        context_.counters.drop(output.id, *verdict);
        return;
    }
    const LinkHeader link = output.link_header_to(group.mac(), ethernet::type_ipv4);
    const auto send = [&](Bytes header, Bytes payload) {
        transmitter_.send_frame(output, {{link.data(), link.size()}, header, payload});
    };
    if (ip.options().empty() && packet.length <= egress.mtu()) {
        send(ip.header, ip.payload);
        return;
    }
    std::array<std::uint8_t, ipv4::max_header_size> room;
    const MutableBytes header = ByteWriter(room).bytes(ip.header).written();
    if (!ip.options().empty()) {
        stamp_options(header.subspan(ipv4::min_header_size), output.address,
                      context_.tables.interfaces, context_.time_of_day());
    }
    for_each_fragment(header, ip.payload, egress.mtu(), send);
}

}  // namespace ramify
