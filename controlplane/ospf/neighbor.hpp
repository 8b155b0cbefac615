#pragma once

#include "controlplane/ospf/election.hpp"
#include "controlplane/ospf/exchange.hpp"
#include "controlplane/ospf/status.hpp"

namespace ramify::control::ospf {

class Interface;

/// All that goes when an adjacency is torn down.
struct Adjacency {
    Adjacency(Attachment& attachment, std::uint32_t sequence)
        : requests(attachment),
          deliveries(attachment),
          exchange(attachment, requests, deliveries, sequence) {}

    Requests requests;
    Deliveries deliveries;
    Exchange exchange;
};

/// A router that is heard on an interface, and its state machine (RFC 2328 section 10).
class Neighbor {
public:
    /// Section 10.2. The interface turns InactivityTimer and LLDown into KillNbr.
    enum class Event : std::uint8_t {
        hello_received,
        two_way_received,
        negotiation_done,
        exchange_done,
        bad_ls_req,
        loading_done,
        adj_ok,
        seq_number_mismatch,
        one_way_received,
        kill_nbr,
    };

    Neighbor(Interface& interface, RouterId its_id, Address its_address);

    void handle(Event event);
    void receive(const Description& description);
    /// These two need `floods`.
    void receive(const LsRequest& request);
    void receive(const LsAck& ack);
    /// Takes an LSA off the request list, which may complete the adjacency.
    void cancel_request(const LsaKey& key);
    /// Sends a packet of each kind that waits for it. False if none does.
    bool send_next();

    /// Has it count as adjacent for so long, whatever its state (RFC 3623 section 3).
    void help(Duration grace);
    /// It has flushed its grace-LSA. An exchange that is under way may still finish.
    void finish_help();
    /// Takes effect after the present event.
    void cancel_help(std::string_view reason);
    bool is_helped() const { return is_helped_; }
    /// Whether the router's LSAs list it.
    bool is_adjacent() const { return is_full() || is_helped_; }

    NeighborState state() const { return state_; }
    bool is_full() const { return state_ == NeighborState::full; }
    bool floods() const { return state_ >= NeighborState::exchange; }
    bool is_multicast() const;
    /// From the state ExStart on.
    Adjacency& adjacency() { return *adjacency_; }
    /// Of packets for it alone.
    Address destination() const;
    NeighborStatus status() const;

    const RouterId id;
    const Address address;
    Candidate claims;  ///< What its last hello said, or the last before it was helped.
    std::uint8_t hello_options = 0;
    std::uint32_t cryptographic_sequence = 0;

private:
    NeighborState state_after(Event event) const;
    void enter(NeighborState state);
    void fall_silent();
    void end_help();

    Interface& interface_;
    NeighborState state_ = NeighborState::down;
    Time since_;
    Timer inactivity_;
    std::unique_ptr<Adjacency> adjacency_;

    bool is_helped_ = false;
    bool has_restarted_ = false;  ///< The help lasts only until the exchange is over.
    std::string_view why_help_ends_;
    Timer helping_;
};

}  // namespace ramify::control::ospf
