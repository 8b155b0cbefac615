#pragma once

#include "controlplane/ospf/herald.hpp"
#include "controlplane/ospf/neighbor.hpp"
#include "controlplane/ospf/view.hpp"

namespace ramify::control::ospf {

/// A link that runs OSPF: its state machine, its hellos and its neighbours (RFC 2328 section 9).
class Interface : public Attachment {
public:
    /// A hello that lists them all fits into an Ethernet frame.
    static constexpr std::size_t most_neighbors = 256;

    /// Section 9.2.
    enum class Event : std::uint8_t {
        interface_up,
        wait_timer,
        backup_seen,
        neighbor_change,
        interface_down,
    };

    Interface(Context& its_context, const Link& its_link);

    void handle(Event event);
    /// Handles BackupSeen or NeighborChange after the present event, so that no machine recurses.
    void schedule(Event event);

    /// Whether the link is fit for InterfaceUp.
    bool can_run() const { return link.up && link.address().is_host(); }
    /// Whether the link is no longer what it was at InterfaceUp.
    bool is_outdated() const;

    /// The checks of section 8.2 that need only the interface.
    Parsed<void> admit(const Packet& packet, Address source) const;
    /// Section 10.5.
    Parsed<Neighbor*> receive(const Hello& hello, RouterId sender, Address source);
    Neighbor* find(RouterId sender, Address source);
    void remove(Neighbor& neighbor);

    void flood(const Record& record);
    void acknowledge_later(const LsaHeader& header);
    /// Makes the neighbours drop the adjacency, and elect another.
    void say_goodbye();
    /// The router's graceful restart is over, so it has a vote again.
    void end_restart();
    /// In which a restarted router hears all who are there. They do not wait for an election.
    Duration listening_time() const {
        return std::min(2 * settings().hello_interval, settings().dead_interval);
    }

    InterfaceState state() const { return state_; }
    const Elected& elected() const { return elected_; }
    bool talks() const { return state_ > InterfaceState::passive; }
    bool is_point_to_point() const { return network_ == OspfNetwork::point_to_point; }
    bool is_dr_or_backup() const { return state_ >= InterfaceState::backup; }
    /// Section 10.4.
    bool wants_adjacency(const Neighbor& neighbor) const;
    /// Of its first address.
    Prefix subnet() const { return own_.subnet(); }

    /// None while it is down.
    std::optional<Role> role() const;
    View::Port port() const;
    InterfaceStatus status() const;

    std::map<Address, Neighbor> neighbors;
    Herald herald;

private:
    void start();
    void stop();
    void begin_hellos(Duration wait);
    void hold_election();
    void accept(Elected elected);
    void enter(InterfaceState state);
    std::optional<Address> transit() const;

    Parsed<void> check(const Hello& hello) const;
    Parsed<Neighbor*> find_or_add(RouterId sender, Address source);
    void note_claims(const Candidate& before, const Candidate& claims);
    void watch_dr();

    Hello bare_hello() const;
    void send_hello();
    void send_hello_soon();
    Address flooding_destination() const;
    void send_acknowledgments();
    bool send_round();

    InterfaceState state_ = InterfaceState::down;
    InterfaceAddress own_;
    OspfNetwork network_{};
    Elected elected_;
    bool follows_others_ = false;  ///< In a graceful restart, their hellos say who is elected.
    Address warned_of_dr_;
    Time last_hello_ = Time::min();
    std::vector<LsaHeader> acknowledgments_;

    Timer hello_timer_;
    Timer wait_timer_;
    Timer backup_seen_;
    Timer neighbor_change_;
    Timer following_;  ///< From the end of a restart, while a leader is yet to be heard.
    Timer acknowledging_;
};

using Interfaces = std::map<LinkId, Interface>;

}  // namespace ramify::control::ospf
