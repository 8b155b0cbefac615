#include "tests/support/rig.hpp"

#include <numeric>

#include "cli/commands.hpp"

namespace ramify::test {
namespace {

std::deque<FakePort> make_ports(const BufferPool& pool) {
    std::deque<FakePort> ports;
    for (std::size_t i = 0; i < Rig::port_count; ++i) {
        ports.emplace_back(i, pool, i != 3);
    }
    return ports;
}

std::vector<Port*> views_of(std::deque<FakePort>& ports) {
    std::vector<Port*> views;
    std::ranges::transform(ports, std::back_inserter(views), [](Port& port) { return &port; });
    return views;
}

}  // namespace

Address address(std::string_view text) {
    return value_or_throw(Address::parse(text));
}

Endpoint endpoint(std::string_view text) {
    return value_or_throw(Endpoint::parse(text));
}

MacAddress mac_of_port(std::size_t index) {
    return {{2, 0x11, 0x22, 0x33, 0x44, static_cast<std::uint8_t>(index)}};
}

Change change(std::string_view command) {
    std::vector<std::string_view> words;
    value_or_throw(split_words(command, words));
    return {value_or_throw(parse_command(words, write_commands(), {}))};
}

Datagram datagram(std::string_view source, std::string_view group, std::uint16_t number,
                  std::size_t length) {
    Datagram packet{
        .identification = number,
        .ttl = 64,
        .protocol = ipv4::protocol_udp,
        .source = address(source),
        .destination = address(group),
        .data = Octets(length - ipv4::min_header_size),
    };
    std::iota(packet.data.begin(), packet.data.end(), static_cast<std::uint8_t>(number));
    return packet;
}

Datagram udp_datagram(Endpoint from, Endpoint to, const Octets& payload) {
    constexpr std::size_t pseudo_header = 12;
    const std::size_t length = udp::header_size + payload.size();
    Octets all(pseudo_header + length);
    ByteWriter writer(all);
    writer.u32(from.address.bits()).u32(to.address.bits()).u16(ipv4::protocol_udp).u16(length);
    writer.u16(from.port).u16(to.port).u16(length).u16(0).bytes(payload);
    const std::uint16_t checksum = internet_checksum(all);
    ByteWriter(MutableBytes(all).subspan(pseudo_header + udp::checksum_offset))
        .u16(checksum != 0 ? checksum : 0xffff);
    return {.ttl = 64,
            .protocol = ipv4::protocol_udp,
            .source = from.address,
            .destination = to.address,
            .data = {all.begin() + pseudo_header, all.end()}};
}

Octets frame_of(const Datagram& packet, std::optional<std::uint16_t> tag) {
    Octets frame(packet.length() + (tag ? 18 : 14));
    ByteWriter writer(frame);
    const Address to = packet.destination;
    writer.bytes((to.is_multicast() ? Group(to).mac() : mac_of_port(0)).bytes)
        .bytes(mac_of_port(99).bytes);
    if (tag) {
        writer.u16(ethernet::type_vlan).u16(*tag);
    }
    writer.u16(ethernet::type_ipv4).bytes(packet.serialise());
    return frame;
}

Datagram datagram_in(const Octets& frame) {
    return Datagram::parse({frame.begin() + (frame.at(12) == 0x81 ? 18 : 14), frame.end()}).value();
}

std::vector<int> numbers_in(const std::vector<Octets>& frames) {
    std::vector<int> numbers;
    std::ranges::transform(frames, std::back_inserter(numbers),
                           [](const Octets& frame) { return datagram_in(frame).identification; });
    return numbers;
}

Octets octets_of(const rte_mbuf* buffer) {
    Octets frame;
    for (const rte_mbuf* segment = buffer; segment != nullptr; segment = segment->next) {
        const auto* data = rte_pktmbuf_mtod(segment, const std::uint8_t*);
        frame.insert(frame.end(), data, data + segment->data_len);
    }
    EXPECT_EQ(frame.size(), buffer->pkt_len);
    return frame;
}

FakePort::FakePort(std::size_t index, const BufferPool& pool, bool shares_payload) : pool_(pool) {
    info_ = {
        .name = fmt::format("p{}", index),
        .device = "fake",
        .mac = mac_of_port(index),
        .mtu = 9000,
        .rx_workers = {0},
        .shares_payload = shares_payload,
    };
    set_link(true);
}

void FakePort::set_link(bool up, std::uint16_t mtu) {
    link_state_ = {.up = up, .mtu = mtu};
    refresh_link();
}

std::size_t FakePort::receive(QueueId /*queue*/, std::span<rte_mbuf*> buffers) {
    std::size_t count = 0;
    for (; count < std::min(buffers.size(), burst) && has_input(); waiting_.pop_front()) {
        const Octets& frame = waiting_.front();
        rte_mbuf* buffer = pool_.allocate(frame.size());
        if (buffer == nullptr) {
            ADD_FAILURE() << "no buffer to receive into";
            continue;
        }
        std::ranges::copy(frame, bytes_of(buffer).begin());
        if (checks_headers && frame.size() >= 34 && frame[12] == 8 && frame[14] == 0x45) {
            buffer->ol_flags = internet_checksum(Bytes(frame).subspan(14, 20)) == 0
                                   ? RTE_MBUF_F_RX_IP_CKSUM_GOOD
                                   : RTE_MBUF_F_RX_IP_CKSUM_NONE;
        }
        buffers[count++] = buffer;
    }
    return count;
}

std::size_t FakePort::send(QueueId /*queue*/, std::span<rte_mbuf*> buffers) {
    const auto too_long = [&](const rte_mbuf* buffer) { return buffer->pkt_len > longest_frame; };
    const std::size_t sound = std::ranges::find_if(buffers, too_long) - buffers.begin();
    const std::size_t count = std::min({sound, ring_size - ring_.size(), burst});
    std::ranges::copy(buffers.first(count), std::back_inserter(ring_));
    return count;
}

std::vector<Octets> FakePort::take_sent() {
    std::vector<Octets> frames;
    for (rte_mbuf* buffer : std::exchange(ring_, {})) {
        EXPECT_EQ(buffer->nb_segs, buffer->next != nullptr ? 2 : 1);
        if (rte_mbuf_refcnt_read(buffer) != 1) {
            EXPECT_TRUE(info_.shares_payload && buffer->nb_segs == 1);
            ++shared_sent;
        }
        EXPECT_TRUE(info_.shares_payload || buffer->nb_segs == 1);
        chains_sent += buffer->nb_segs - 1;
        frames.push_back(octets_of(buffer));
        rte_pktmbuf_free(buffer);
    }
    return frames;
}

Rig::Rig(DataplaneConfig settings)
    : config(std::move(settings)),
      pool({.count = 8191, .mtu = 9000}),
      ports(make_ports(pool)),
      port_views(views_of(ports)),
      tables({port_views, {any_node}, config.max_flows, 1, nullptr, config.max_mft_entries}) {
    for (std::size_t i = 0; i < port_count; ++i) {
        write({fmt::format("interface add p{0} --port p{0} --addresses 10.0.{0}.1/24", i)});
    }
    const WorkerContext context{
        0, config, tables, tables.counters.of_worker(0), pool, [] { return time_of_day; }};
    pipeline = std::make_unique<Pipeline>(context, exchange, locks);
}

Rig::~Rig() {
    pipeline.reset();
    for (FakePort& port : ports) {
        port.take_sent();
    }
    EXPECT_EQ(rte_mempool_avail_count(pool.get()), pool.capacity()) << "buffers were lost";
    // A buffer that was freed twice can hide one that was lost.
    std::vector<rte_mbuf*> all;
    for (rte_mbuf* buffer = nullptr; pool.take({&buffer, 1});) {
        all.push_back(buffer);
        EXPECT_TRUE(buffer->next == nullptr && buffer->nb_segs == 1 && buffer->refcnt == 1);
    }
    std::ranges::sort(all);
    EXPECT_EQ(std::ranges::adjacent_find(all), all.end()) << "a buffer was freed twice";
    rte_pktmbuf_free_bulk(all.data(), all.size());
}

void Rig::write(std::initializer_list<std::string_view> commands) {
    Batch batch;
    std::ranges::transform(commands, std::back_inserter(batch.changes), change);
    write(batch);
}

void Rig::write(const Batch& batch) {
    for (const auto& failure : value_or_throw(writer.write(batch, now)).failures) {
        ADD_FAILURE() << failure.error.message;
    }
}

void Rig::run() const {
    while (pipeline->poll(now) || pipeline->next_deadline().value_or(Instant::max()) <= now) {
    }
}

void Rig::inject(std::size_t port, const Datagram& packet) {
    Octets frame = frame_of(packet);
    if (!packet.destination.is_multicast()) {
        std::ranges::copy(mac_of_port(port).bytes, frame.begin());
    }
    ports[port].push(frame);
    run();
}

void Rig::advance(Ticks time) {
    now += time;
    run();
}

std::vector<Rig::Report> Rig::reports(Topic topic) {
    std::vector<Report> reports;
    exchange.mailboxes[0].reports[index_of(topic)].pop(SIZE_MAX, [&](Notice notice, Bytes frame) {
        reports.push_back(
            {std::string(notice.interface.view()), notice.flow, {frame.begin(), frame.end()}});
    });
    return reports;
}

Counts Rig::drops() const {
    Counts counts;
    const auto add = [&](const std::string& interface, const DropCounts& drops) {
        for (std::size_t reason = 0; reason < drops.size(); ++reason) {
            if (drops[reason] != 0) {
                counts[fmt::format("{} {}", interface, drop_reasons[reason].name)] = drops[reason];
            }
        }
    };
    for (const auto& [name, record] : tables.interfaces.records()) {
        add(name, tables.counters.drops(record.state->id));
    }
    add("", tables.counters.other_drops());
    return counts;
}

InterfaceId Rig::id_of(std::string_view interface) const {
    return tables.interfaces.find(interface)->state->id;
}

RouteId Rig::route(std::string_view source, std::string_view group) const {
    const auto id = tables.mroutes.find({*MrouteKey::parse_source(source), *parse_groups(group)});
    return id ? *id : throw std::invalid_argument("there is no such route");
}

}  // namespace ramify::test
