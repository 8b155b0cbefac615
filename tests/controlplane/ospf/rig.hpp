#pragma once

#include <deque>

#include <gmock/gmock.h>

#include "controlplane/ospf/counters.hpp"
#include "controlplane/ospf/packet.hpp"
#include "controlplane/ospf/router.hpp"
#include "tests/controlplane/support/recorder.hpp"

namespace ramify::control::ospf {

using namespace std::chrono_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using testing::ip;
using ::testing::IsEmpty;
using testing::prefix;

inline constexpr std::int32_t first_sequence = reserved_sequence + 1;
inline constexpr std::uint8_t usual_options = option::external | option::multicast;

/// Router R has the id 1.0.0.R. On network N, its interface is "nN" with the address 10.0.N.R.
constexpr RouterId id_of(unsigned router) {
    return {0x0100'0000 + router};
}
constexpr Address address_of(unsigned router, unsigned network) {
    return Address(0x0a00'0000 | network << 8U | router);
}
constexpr Prefix subnet_of(unsigned network) {
    return {address_of(0, network), 24};
}
constexpr LsaKey router_key(unsigned router) {
    return {LsaType::router, Address(id_of(router).bits), id_of(router)};
}
constexpr Group nth_group(unsigned index) {
    return Group(Address(0xef00'0000 + index));
}
constexpr Prefix nth_external(unsigned index) {
    return {Address(0x6400'0000 + (index << 8U)), 24};
}

/// Ends the test if there is none.
template <class T>
T must(std::optional<T> value) {
    if (!value) {
        throw std::bad_optional_access();
    }
    return *std::move(value);
}

Lsa lsa_of(const LsaKey& key, Lsa::Body body, std::int32_t sequence = first_sequence);
Lsa external_lsa(unsigned router, unsigned index, std::int32_t sequence = first_sequence);
Lsa group_lsa(unsigned router, unsigned index);
Lsa aged(Lsa lsa, std::chrono::seconds age);
/// It points into `lsas`.
LsUpdate update_of(const std::vector<Lsa>& lsas);

/// One IP packet on a network.
struct Frame {
    Time time;
    unsigned sender = 0;
    unsigned network = 0;
    Octets octets;

    Address destination() const;
    /// None for a fragment, and for another type of packet.
    template <class Body>
    std::optional<Body> as() const {
        const std::optional<Packet> whole = packet();
        const Body* body = whole ? std::get_if<Body>(&whole->body) : nullptr;
        return body != nullptr ? std::optional(*body) : std::nullopt;
    }
    std::optional<Packet> packet() const;
};

/// OSPF routers on networks with a delay of 1 ms.
class Lab : public ::testing::Test {
public:
    struct End {
        unsigned router;
        std::uint16_t cost = 1;
    };

    struct Station : testing::Recorder {
        Station(Lab& whole, unsigned id);

        void send(const std::string& interface, Octets packet) override;
        void install(Operation operation, const UnicastRoute& route) override;

        Lab& lab;
        unsigned number;
        ControlConfig config;
        std::map<unsigned, ramify::Interface> entries;  ///< By network.
        std::map<Prefix, UnicastRoute> installed;
        std::unique_ptr<Core> core;
        std::unique_ptr<Router> router;
    };

    Station& at(unsigned router);
    Router& ospf(unsigned router) { return *at(router).router; }
    OspfSettings& config(unsigned router) { return at(router).config.ospf; }
    OspfInterfaceSettings& settings(unsigned router, unsigned network);
    const Link& link(unsigned router, unsigned network);

    void lan(unsigned network, const std::vector<End>& ends, unsigned area = 0);
    /// With one end, the other is left for a Peer.
    void line(unsigned network, const std::vector<End>& ends, unsigned area = 0);
    /// Has it advertise the first `count` of nth_external.
    void add_externals(unsigned router, unsigned count);

    /// One that runs already loses all its state.
    void boot(unsigned router);
    void halt(unsigned router);
    /// Boots those that do not run, and waits.
    void start(Duration time = 60s);
    void wait(Duration time) { scheduler.advance_to(scheduler.now() + time); }
    void set_link(unsigned router, unsigned network, bool up);
    void set_member(unsigned router, unsigned group, bool is_member = true);
    /// Loses this share of all but hellos.
    void lose(double share, unsigned seed = 1);
    void transmit(unsigned sender, unsigned network, Octets packet);

    /// "2 full, 3 two-way".
    std::string neighbors(unsigned router);
    /// "intra-area 10 via 3,4", "intra-area 1 direct", "external-2 20+3 via 2" or "none".
    std::string route(unsigned router, Prefix destination);
    std::string route(unsigned router, unsigned network) {
        return route(router, subnet_of(network));
    }
    std::vector<LsaStatus> held(unsigned router, LsaType type);
    /// With its present age.
    std::optional<LsaHeader> header(unsigned router, const LsaKey& key);
    /// Whether the two hold the same instances, and wait for no acknowledgment.
    bool agree(unsigned one, unsigned other);
    /// On all its links.
    std::uint64_t counted(unsigned router, const Counter& counter);

    /// What it has put into `frames`.
    template <class Body>
    std::vector<Body> sent(unsigned router) const {
        std::vector<Body> bodies;
        for (const Frame& frame : frames) {
            if (auto body = frame.sender == router ? frame.as<Body>() : std::nullopt) {
                bodies.push_back(*std::move(body));
            }
        }
        return bodies;
    }
    /// How often it has sent any instance in an update, or acknowledged one.
    std::size_t updates(unsigned router, const LsaKey& key) const;
    std::size_t acks(unsigned router, const LsaKey& key) const;

    Scheduler scheduler;
    std::deque<Frame> frames;  ///< All that were sent, until a test clears it.
    std::function<bool(const Frame&, unsigned receiver)> drops;
    std::map<unsigned, std::function<void(const Frame&)>> taps;  ///< Those of the Peers.

private:
    void deliver();

    std::map<unsigned, Station> stations_;
    std::deque<Frame> in_flight_;
    Timer delivering_{scheduler, [this] { deliver(); }};
    unsigned boots_ = 0;
};

/// A neighbour of router 1 that says what a test tells it to. Each call waits for the answer.
class Peer {
public:
    Peer(Lab& lab, unsigned number, unsigned network);
    Peer(const Peer&) = delete;
    Peer& operator=(const Peer&) = delete;
    ~Peer() { lab_.taps.erase(number_); }

    void send(Packet::Body body);
    void flood(const std::vector<Lsa>& lsas) { send(update_of(lsas)); }
    /// Sends `hello`, now and from now on.
    void greet();
    /// Greets, and takes the master's part, which leads to the state Exchange.
    void negotiate();
    /// The next description in sequence.
    Description next(std::vector<LsaHeader> headers = {}, bool more = false);
    /// Goes on to the state Full, as one with an empty database.
    void adjoin();
    /// Sends without waiting.
    void post(Packet::Body body);

    RouterId id;
    AreaId area;
    Address source;
    Address destination = all_spf_routers;
    Hello hello;
    std::vector<OspfKey> keys;
    std::uint32_t cryptographic_sequence = 0;
    bool acknowledges = true;

private:
    void hear(const Frame& frame);

    Lab& lab_;
    unsigned number_;
    unsigned network_;
    std::uint32_t sequence_ = 1000;
    std::uint16_t identification_ = 0;
    Timer greeting_;
};

}  // namespace ramify::control::ospf
