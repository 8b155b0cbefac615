#pragma once

#include <deque>

#include "controlplane/reunite/receiver.hpp"
#include "controlplane/reunite/root.hpp"
#include "controlplane/reunite/status.hpp"
#include "controlplane/sim/network.hpp"
#include "controlplane/sim/reunite/tally.hpp"

namespace ramify::sim::reunite {

namespace protocol = control::reunite;

/// Those of section 7.1.
inline constexpr protocol::Timers paper_timers{.refresh = std::chrono::milliseconds(2500)};
inline constexpr Duration paper_interval = std::chrono::milliseconds(100);

/// A router that runs no other protocol, and this one only if it is `aware`.
RouterSetup router_setup(ReuniteVariant variant, bool aware = true);

/// An entry of a root or a router, with names for the addresses.
struct TableRow {
    struct Receiver {
        std::string name;
        bool alive = true;

        bool operator==(const Receiver&) const = default;
    };

    std::string node;
    std::string root;
    std::string anchor;  ///< The paper's dst. Empty at the root.
    protocol::Freshness freshness = protocol::Freshness::fresh;
    std::vector<Receiver> receivers;

    std::string_view table() const { return receivers.empty() ? "MCT" : "MFT"; }
    /// "N3 MFT <R1, stale> R2 R3(not alive)".
    std::string to_string() const;
    bool operator==(const TableRow&) const = default;
};

/// A message on one link.
struct Overheard {
    std::string from;
    std::string to;
    std::string_view type;
    std::string text;  ///< "stale TREE to R1".
};

/// From a join to the next leave.
struct Stay {
    control::Time joined;
    Duration grace{};
    std::optional<control::Time> left;
    std::optional<std::uint32_t> first;  ///< The serial number of the first packet to arrive.
    Duration wait{};                     ///< For that packet.
};

/// Runs the hosts' own Root and Receiver machines on a network's stations, sends the roots' data,
/// and follows each packet.
class Testbed {
public:
    explicit Testbed(Network& network);
    Testbed(const Testbed&) = delete;
    Testbed& operator=(const Testbed&) = delete;
    ~Testbed();

    GroupIndex add_group(Station& station, protocol::RootSettings settings);
    /// It has a port of its own, and has not joined yet.
    MemberIndex add_member(Station& station, GroupIndex group);

    /// A member is a new Receiver on the same port each time that it joins. No packet that arrives
    /// within `grace` counts as its first.
    void set_joined(MemberIndex index, bool joined, Duration grace = {});
    bool is_joined(MemberIndex index) const { return members_.at(index).receiver != nullptr; }
    /// Whether its link works, and unicast routes lead from there to its root and back.
    bool is_in_reach(MemberIndex index) const;
    const std::string& name_of(MemberIndex index) const { return members_.at(index).name; }
    const std::vector<Stay>& stays_of(MemberIndex index) const { return members_.at(index).stays; }

    /// Each root sends a packet every `interval`, starting at a random time within `spread`.
    void send_every(Duration interval, Duration spread = {});
    /// Stops the data, and runs until `judge` has seen all of it.
    void drain();
    /// As the network's, but a trace gets each change to the tables.
    void run_for(Duration time);

    /// Those of the roots, and then those of the routers' control planes.
    std::vector<TableRow> tables() const;
    /// "R2 gets 0 copies of the packet that S sent at 4.100 s".
    std::string describe(const Fate& fate, const Fate::Delivery& delivery) const;

    /// Gets each packet, in order, once no copy of it can be in flight.
    std::function<void(const Fate&)> judge;
    std::function<void(const Overheard&)> overhear;

private:
    struct Source {
        Source(Testbed& testbed, GroupIndex group, Station& host, protocol::RootSettings settings);

        Station& station;
        Endpoint own;
        protocol::Root root;
        control::Timer sending;
        std::vector<MemberIndex> members;
    };
    struct Member {
        std::string name;
        Station& station;
        Endpoint own;
        GroupIndex group;
        std::unique_ptr<protocol::Receiver> receiver;
        std::vector<Stay> stays;
    };

    void listen(Station& station);
    void receive(Bytes ip_packet);
    void count_arrival(MemberIndex index, std::uint32_t serial);
    void emit(GroupIndex group);
    void conclude(std::uint32_t serial);
    void watch(const FrameView& frame) const;
    void trace_tables();
    std::string name_of(Endpoint endpoint) const;
    std::string describe(Endpoint source, Endpoint destination,
                         const protocol::Packet& packet) const;

    Network& network_;
    Agenda agenda_;
    Duration flight_time_{};
    Duration interval_{};
    std::deque<Source> sources_;
    std::deque<Member> members_;
    std::map<std::uint32_t, Fate> in_flight_;
    std::vector<TableRow> traced_;
};

}  // namespace ramify::sim::reunite
