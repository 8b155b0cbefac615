#include "dataplane/pipeline/spreader.hpp"

namespace ramify {
namespace {

void insert_tag(rte_mbuf* buffer, const InterfaceState& port) {
    rte_pktmbuf_prepend(buffer, ethernet::tag_size);
    std::uint8_t* frame = bytes_of(buffer).data();
    std::memmove(frame, frame + ethernet::tag_size, ethernet::addresses_size);
    store(frame + ethernet::addresses_size,
          load<std::uint32_t>(&port.link_header[ethernet::addresses_size]));
}

}  // namespace

void Spreader::begin(const BridgeState& bridge) {
    open_ = 0;
    sharing_ = 0;
    fits_all_ = SIZE_MAX;
    largest_copied_ = context_.config.copy_limit + ethernet::header_size;
    for_each_port(bridge.forwarding, [&](PortNumber number) {
        const InterfaceState& port =
            *context_.tables.interfaces.by_id(bridge.ports[index_of(number)]);
        if (const LinkState link = port.port->link(); link.up) {
            queues_[index_of(number)].port = &port;
            open_ |= only(number);
            sharing_ |= port.vlan == 0 && port.port->info().shares_payload ? only(number) : 0;
            fits_all_ = std::min(fits_all_, ethernet::header_size + port.mtu_on(link));
        }
    });
}

PortSet Spreader::without_narrow(rte_mbuf* buffer, PortSet ports) const {
    const Bytes frame = bytes_of(buffer);
    for_each_port(ports, [&](PortNumber number) {
        if (const InterfaceState& port = *queues_[index_of(number)].port;
            !fits_port(port, frame.size(), tag_of(frame))) {
            context_.count_drop(frame, port.id, DropReason::mtu_exceeded);
            ports &= ~only(number);
        }
    });
    return ports;
}

/// In this order a frame's heirs come after all ports that copy it.
void Spreader::finish() {
    for (const PortSet ports : {busy_ & ~sharing_, busy_ & sharing_}) {
        for_each_port(ports, [&](PortNumber port) { send(port); });
    }
    busy_ = 0;
    count_ = 0;
}

[[gnu::cold, gnu::noinline]] void Spreader::count_unbuffered(
    PortNumber number, std::span<const std::uint8_t> indices) const {
    for (const std::uint8_t index : indices) {
        if (const Frame& frame = frames_[index]; (frame.heirs & only(number)) == 0) {
            context_.count_drop(Bytes(frame.data, frame.size), queues_[index_of(number)].port->id,
                                DropReason::no_buffer);
        }
    }
}

void Spreader::send(PortNumber number) {
    constexpr std::size_t lookahead = 8;
    Queue& queue = queues_[index_of(number)];
    const InterfaceState& port = *queue.port;
    const auto indices = std::span(queue.frames).first(std::exchange(queue.size, 0));
    std::array<rte_mbuf*, burst_size> stock;
    std::size_t copies = std::exchange(queue.copies, 0);
    if (copies != 0 && !context_.pool.take(std::span(stock).first(copies))) [[unlikely]] {
        count_unbuffered(number, indices);
        copies = 0;
    }
    const std::span<rte_mbuf*> room = transmitter_.reserve(port, indices.size());
    std::size_t count = 0;
    std::size_t made = 0;
    std::size_t bytes = 0;
    for (const std::uint8_t index : indices) {
        const Frame& frame = frames_[index];
        rte_mbuf* buffer = frame.buffer;
        if ((frame.heirs & only(number)) == 0) {
            if (copies == 0) [[unlikely]] {
                continue;
            }
            rte_prefetch0(place_in(stock[std::min(made + lookahead, copies - 1)]));
            buffer = stock[made++];
            std::uint8_t* copy = prepare_frame(buffer, frame.size, 0);
            if (frame.size <= RTE_CACHE_LINE_SIZE) {  // Every buffer has a line to read and write.
                std::memcpy(copy, frame.data, RTE_CACHE_LINE_SIZE);
            } else {
                std::memcpy(copy, frame.data, frame.size);
            }
        }
        room[count++] = buffer;
        bytes += frame.size - ethernet::header_size;
    }
    if (port.vlan != 0) {
        for (rte_mbuf* buffer : room.first(count)) {
            insert_tag(buffer, port);
        }
    }
    if (count != 0) {
        transmitter_.commit(port, {count, bytes});
    }
}

}  // namespace ramify
