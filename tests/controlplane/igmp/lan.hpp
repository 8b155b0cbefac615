#pragma once

#include <gtest/gtest.h>

#include "controlplane/igmp/counters.hpp"
#include "controlplane/igmp/packet.hpp"
#include "controlplane/igmp/router.hpp"
#include "controlplane/igmp/status.hpp"
#include "tests/controlplane/support/recorder.hpp"

namespace ramify::control::igmp {

using namespace std::chrono_literals;
using testing::ethernet;
using testing::group;
using testing::ip;
using testing::prefix;
using enum RecordType;
using Lines = std::vector<std::string>;

/// The group of most tests, 239.1.1.1.
inline constexpr Group tv{Address(0xef01'0101)};

/// Source N is 198.51.100.N.
Address source(unsigned number);
std::vector<Address> sources(const std::vector<unsigned>& numbers);
/// Station N is 10.0.1.N.
Address station(unsigned number);

/// A router with the link "lan", on which it is station 10. A test changes `settings` and `entry`,
/// and then calls `start`.
class Lan {
public:
    /// Brings the link up, and runs what is due at once.
    void start();
    void set_up(bool up);
    void wait(Duration time) { scheduler.advance_to(scheduler.now() + time); }

    void deliver(const Envelope& envelope, Bytes body, MacAddress frame_source = {});
    void hear(const Query& query, Address sender);
    void hear(const Report& report, Address sender = station(100), MacAddress frame_source = {});
    /// A version 3 record for `tv`.
    void report(RecordType type, const std::vector<unsigned>& numbers = {}, unsigned host = 100);
    void older_report(unsigned version, unsigned host = 100, Group joined = tv);
    void older_leave(unsigned host = 100);

    /// What the routing protocols see: "include 1 2", "exclude", or "none".
    std::string members(Group asked = tv) const;
    /// The listed state of `tv` with its timers in seconds, like "exclude 260 1:160 2:0". The
    /// first time is the longest of all.
    std::string state() const;
    InterfaceStatus status() const { return list_interfaces(router).front(); }
    std::uint64_t counted(const Counter& counter) const {
        return testing::counted(link(), counter);
    }
    const Link& link() const { return *core.links.find("lan"); }

    /// Each takes what was sent since the last call, and gives a line for each message of its
    /// kind. A query is like "1.5 239.1.1.1 S 1 2": the time, the group, the flag, the sources.
    Lines general_queries();
    Lines specific_queries();
    /// Like "v3 allow 239.1.1.1 1 2", for each record of a routable group.
    Lines reports();

    ControlConfig config;
    IgmpSettings& settings = config.defaults.igmp;
    ramify::Interface entry = ethernet("lan", "10.0.1.10/24");
    Scheduler scheduler;
    testing::Recorder platform{scheduler};
    Core core{config, scheduler, platform, 1};
    Router router{core};

private:
    Lines queries(bool specific);
};

class LanTest : public ::testing::Test, public Lan {};

}  // namespace ramify::control::igmp
