#pragma once

#include <deque>
#include <map>

#include <gmock/gmock.h>

#include "controlplane/sim/reference_packet.hpp"
#include "dataplane/pipeline/pipeline.hpp"
#include "dataplane/tables/writer.hpp"
#include "tests/support/results.hpp"

namespace ramify::test {

using reference::Datagram;
using reference::Octets;
using Counts = std::map<std::string, std::uint64_t>;

Address address(std::string_view text);
Endpoint endpoint(std::string_view text);
MacAddress mac_of_port(std::size_t index);
/// A line of a batch file.
Change change(std::string_view command);

/// A UDP packet whose data count up from `number`, which is also its identification.
Datagram datagram(std::string_view source, std::string_view group, std::uint16_t number = 0,
                  std::size_t length = 46);
/// With a sound UDP header and checksum.
Datagram udp_datagram(Endpoint from, Endpoint to, const Octets& payload);
/// A unicast packet's frame is for port 0.
Octets frame_of(const Datagram& packet, std::optional<std::uint16_t> tag = {});
Datagram datagram_in(const Octets& frame);
std::vector<int> numbers_in(const std::vector<Octets>& frames);
Octets octets_of(const rte_mbuf* buffer);

/// Like a NIC, it reads the buffers that it was given only later, in `take_sent`.
class FakePort : public Port {
public:
    FakePort(std::size_t index, const BufferPool& pool, bool shares_payload);

    void push(Octets frame) { waiting_.push_back(std::move(frame)); }
    bool has_input() const { return !waiting_.empty(); }
    std::vector<Octets> take_sent();
    void set_link(bool up, std::uint16_t mtu = 9000);

    std::size_t receive(QueueId queue, std::span<rte_mbuf*> buffers) override;
    std::size_t send(QueueId queue, std::span<rte_mbuf*> buffers) override;
    DeviceCounters read_counters() override { return {}; }

    std::size_t ring_size = SIZE_MAX;
    std::size_t burst = SIZE_MAX;          ///< The most that one call takes or gives.
    std::size_t longest_frame = SIZE_MAX;  ///< It stops at a longer one.
    bool checks_headers = false;
    std::size_t chains_sent = 0;
    std::size_t shared_sent = 0;  ///< Whole frames that another port still had.

private:
    LinkState read_link() override { return link_state_; }

    const BufferPool& pool_;
    LinkState link_state_;
    std::deque<Octets> waiting_;
    std::vector<rte_mbuf*> ring_;
};

/// The real tables and pipeline between four fake ports, on a manual clock. Interfaces p0 to p3
/// have the addresses 10.0.N.1/24, and p3 cannot share payloads. It fails its test if a buffer is
/// missing at the end.
class Rig {
public:
    struct Report {
        std::string interface;
        Flow flow;
        Octets frame;
    };

    static constexpr std::size_t port_count = 4;
    static constexpr TimeOfDay time_of_day{0x0102'0304};

    explicit Rig(DataplaneConfig settings = {});
    Rig(const Rig&) = delete;
    Rig& operator=(const Rig&) = delete;
    ~Rig();

    /// Applies commands that must succeed.
    void write(std::initializer_list<std::string_view> commands);
    void write(const Batch& batch);
    /// Polls until there is nothing to do.
    void run() const;
    void inject(std::size_t port, const Datagram& packet);
    void advance(Ticks time);

    std::vector<Octets> sent(std::size_t port) { return ports[port].take_sent(); }
    std::vector<Report> reports(Topic topic);
    /// By "interface reason".
    Counts drops() const;
    InterfaceId id_of(std::string_view interface) const;
    RouteId route(std::string_view source, std::string_view group) const;

    DataplaneConfig config;
    BufferPool pool;
    std::deque<FakePort> ports;
    std::vector<Port*> port_views;
    Tables tables;
    Writer writer{tables};
    Exchange exchange{1};
    QueueLocks locks;
    std::unique_ptr<Pipeline> pipeline;
    Instant now;
};

}  // namespace ramify::test
