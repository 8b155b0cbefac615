#pragma once

#include <gmock/gmock.h>

#include "controlplane/node.hpp"
#include "controlplane/reunite/counters.hpp"
#include "controlplane/reunite/datagram.hpp"
#include "controlplane/reunite/router.hpp"
#include "tests/controlplane/support/recorder.hpp"

namespace ramify::control::reunite {

using namespace std::chrono_literals;
using ::testing::ElementsAre;
using ::testing::IsEmpty;
using Lines = std::vector<std::string>;

constexpr Endpoint host_on(unsigned network, unsigned host, std::uint16_t port = 9) {
    return {Address(0x0a00'0000 | network << 8U | host), port};
}

/// The root is behind "up", and R1, R2 and R3 are on the links "a", "b" and "c".
inline constexpr Endpoint the_root = host_on(9, 2, 5000);
inline constexpr Endpoint r1 = host_on(1, 2);
inline constexpr Endpoint r2 = host_on(2, 2);
inline constexpr Endpoint r3 = host_on(3, 2);
inline constexpr Token a_token{77};

/// "S", "R1", "R2", "R3", or else its text.
std::string name_of(Endpoint endpoint);
/// "TREE R1 stale", or "BRANCH R1 for R2 at S": the type, the destination and what matters most.
std::string summary_of(Endpoint destination, const Packet& packet);

/// One router, whose every link has `reunite`. Link N is 10.0.N.1/24.
class Rig {
public:
    explicit Rig(ReuniteSettings settings = {});

    /// Replaces the control plane, which takes over the data plane's entries.
    void restart();
    void wait(Duration time) { scheduler.advance_to(scheduler.now() + time); }
    Core& core() const { return node->core(); }
    Router& router() const { return node->reunite(); }
    void add_route(std::string_view prefix, std::string_view next_hop);

    void receive(const std::string& link, Endpoint source, Endpoint destination, Packet::Body body,
                 Endpoint root = the_root);
    /// One of a new round.
    Tree next_tree(Endpoint receiver, bool stale = false);
    void send_tree(const Tree& tree, const std::string& link = "up");
    void fresh_tree(Endpoint receiver) { send_tree(next_tree(receiver)); }
    void stale_tree(Endpoint receiver) { send_tree(next_tree(receiver, true)); }
    /// Comes by the link that the route to the receiver takes.
    void send_join(Endpoint receiver, Join join = {a_token});
    /// Answers the last packet sent, which must be a challenge, and forgets all until then.
    void answer();
    /// Leaves no packets to `take`.
    void join(Endpoint receiver);
    /// The group's TREEs and these receivers' JOINs, once a second. Leaves no packets to `take`.
    void keep_up(std::chrono::seconds time, Endpoint anchor, const std::vector<Endpoint>& joining);

    /// What the router has sent since the last call.
    Lines take();
    Datagram last_datagram() const;
    Packet last_packet() const;
    /// The data plane's entries: "R1 > R2,R3", then " in up" and " + 239.1.1.1:5000 on a".
    Lines mft() const;
    /// The control plane's: "MCT R1", "fresh R1 > R2,!R3" or "none".
    std::string state() const;
    std::uint64_t count(const std::string& link, const Counter& counter) const;

    ControlConfig config;
    Scheduler scheduler;
    testing::Recorder platform{scheduler};
    std::unique_ptr<Node> node;

private:
    std::string link_to(Endpoint receiver) const;

    std::uint64_t round_ = 0;
};

}  // namespace ramify::control::reunite
