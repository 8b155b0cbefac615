#pragma once

#include <deque>

#include <gmock/gmock.h>

#include "controlplane/mospf/router.hpp"
#include "controlplane/node.hpp"
#include "tests/controlplane/support/recorder.hpp"

namespace ramify::control::mospf {

using namespace std::chrono_literals;

inline constexpr Group group_a{Address(0xef00'000a)};
inline constexpr Group group_b{Address(0xef00'000b)};

/// Host 200 of network N, which is 10.0.N.0/24.
constexpr Address host_on(unsigned network) {
    return Address(0x0a00'00c8 | network << 8U);
}

/// Whole control planes on perfect links. Router R has the id 1.0.0.R and the address 10.0.N.R on
/// network N, where its interface is "nN".
class Internet {
public:
    struct End {
        unsigned router;
        std::uint16_t cost = 1;
    };

    /// A platform that can keep offloaded work waiting.
    struct Station : testing::Recorder {
        Station(Internet& whole, unsigned id);

        void send(const std::string& interface, Octets packet) override;
        void offload(std::function<void()> work, std::function<void()> done) override;

        Internet& internet;
        unsigned number;
        ControlConfig config;
        std::unique_ptr<Node> node;
        bool holds_work = false;
        std::deque<std::function<void()>> held;
    };

    Station& at(unsigned router);
    Core& core(unsigned router) { return at(router).node->core(); }
    const Router& mospf(unsigned router) { return at(router).node->mospf(); }
    OspfInterfaceSettings& settings(unsigned router, unsigned network);

    void lan(unsigned network, const std::vector<End>& ends, unsigned area = 0);
    void line(unsigned network, End one, End other, unsigned area = 0);
    /// Boots all routers, and waits until they are quiet.
    void start();
    void wait(Duration time = 60s) { scheduler_.advance_to(scheduler_.now() + time); }

    void set_link(unsigned network, bool up);
    /// Tells every router on the network, as IGMP would.
    void set_members(unsigned network, Group group, const SourceFilter& filter = {.exclude = true});
    /// Has a packet arrive. The route is like "n4 > n3:2,n36:3", or "none".
    std::string route(unsigned router, Address source, Group group);
    /// The router's picture of one area: "RT3 0, N3<RT3 1, RT2<N3 1 members".
    std::string tree(unsigned router, Address source, Group group, unsigned area = 0);

private:
    void deliver();

    Scheduler scheduler_;
    std::map<unsigned, std::vector<unsigned>> networks_;
    std::map<unsigned, Station> stations_;
    std::deque<std::tuple<unsigned, std::string, Octets>> in_flight_;
    Timer delivering_{scheduler_, [this] { deliver(); }};
};

}  // namespace ramify::control::mospf
