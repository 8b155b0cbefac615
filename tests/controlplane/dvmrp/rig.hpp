#pragma once

#include <list>

#include <gmock/gmock.h>

#include "controlplane/dvmrp/counters.hpp"
#include "controlplane/dvmrp/packet.hpp"
#include "controlplane/dvmrp/packet_rfc1075.hpp"
#include "controlplane/dvmrp/status.hpp"
#include "controlplane/node.hpp"
#include "tests/controlplane/support/recorder.hpp"

namespace ramify::control::testing {

using namespace std::chrono_literals;
using Texts = std::vector<std::string>;

/// One router among neighbours that the test plays. Unless the test says otherwise, it is 10.0.N.5
/// on the links up (0), lan (1), down (2) and side (3), and the source is 198.51.100.7.
class Rig : public ::testing::Test {
public:
    /// A neighbour. Until it is silenced, it repeats its probe and its routes as time passes.
    struct Peer {
        std::string link;
        Address address;
        std::uint8_t capabilities = dvmrp::capability::ours;
        std::uint32_t generation_id = 1;
        bool hears_us = true;
        bool silent = false;
        std::map<Prefix, dvmrp::Advert> routes;
    };

    Rig();

    InterfaceSettings& settings(const std::string& link);
    void start();
    void start(const std::vector<Interface>& interfaces);
    void set_up(const std::string& link, bool up);
    void wait(Duration time);

    Peer& meet(const std::string& link, std::string_view address,
               std::uint8_t capabilities = dvmrp::capability::ours);
    void probe(const Peer& peer);
    /// `metric` is as version 3 has it: 32 is unreachable, and more is poison.
    void report(Peer& peer, unsigned metric, std::string_view network = "198.51.100.0/24");
    void say(const Peer& peer, dvmrp::Packet::Body body);
    void say(const Peer& peer, const dvmrp::rfc1075::Packet& packet);
    void deliver(const std::string& link, const Envelope& envelope, Bytes body);

    void join(const std::string& link, SourceFilter filter = {.exclude = true});
    void leave(const std::string& link) { join(link, {}); }
    /// What the data plane would report of a packet; then the route, as in "up > lan,down".
    std::string data(Flow arrived);
    std::string data() { return data(flow); }

    /// The DVMRP messages sent since the last call that start with one of `kinds`, as text.
    Texts sent(const Texts& kinds);
    Texts prunes_and_grafts() { return sent({"prune", "graft", "ack", "nmr", "cancel"}); }
    /// The metric in the latest report on a link, as version 3 has it, or 0.
    unsigned advertised(const std::string& link, std::string_view network = "198.51.100.0/24");
    /// The routing table's entry, as in "3 via 10.0.0.1", "1 on lan", "held" or "none".
    std::string way(std::string_view network = "198.51.100.0/24");
    std::uint64_t count(const std::string& link, const Counter& counter);
    Node& node() { return *node_; }

    const Flow flow{ip("198.51.100.7"), group("239.1.1.1")};
    ControlConfig config;
    Scheduler scheduler;
    Recorder platform{scheduler};

private:
    bool is_rfc1075(const std::string& link) const;
    void repeat(const Peer& peer);

    std::unique_ptr<Node> node_;
    std::list<Peer> peers_;
    std::size_t seen_ = 0;
};

}  // namespace ramify::control::testing
