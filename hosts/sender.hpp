#pragma once

#include <deque>
#include <set>

#include "controlplane/reunite/budget.hpp"
#include "hosts/loop.hpp"
#include "hosts/options.hpp"
#include "hosts/pieces.hpp"
#include "hosts/socket.hpp"

namespace ramify::hosts {

/// A root on a socket; the public header has the contracts.
class Sender {
public:
    /// Throws StartError.
    Sender(SenderSettings settings, reunite::Log log);
    ~Sender();

    bool send(Bytes datagram, Deadline deadline);
    const Flag& has_receivers() const { return has_receivers_; }
    std::uint16_t port() const { return socket_.local().port; }
    control::Counters counters() const;

private:
    using Root = control::reunite::Root;

    /// One datagram on its way. The program's thread transmits it without the lock, so that a
    /// sender at full speed or on a slow link does not hold up the protocol.
    struct Shipment {
        std::vector<Root::Target> targets;
        std::vector<Piece> pieces;
        std::size_t failures = 0;
        int error = 0;  ///< The last failure's.
        Endpoint failed;
    };

    struct Message {
        Address source;
        Endpoint destination;
        control::Octets payload;
    };

    Root::Driver driver();
    void turn();
    void take_message(const UdpSocket::Arrival& arrival);
    void reflect(const UdpSocket::Arrival& arrival);
    void refuse(const control::Counter& reason, Endpoint source);
    void tell_once(const control::Counter& reason, Endpoint source);

    Shipment pack(Bytes datagram);
    void transmit(Shipment& shipment, Deadline deadline) const;
    void transmit(std::span<const UdpSocket::Departure> batch, Shipment& shipment,
                  Deadline deadline) const;
    bool account(const Shipment& shipment);
    bool wait_for_room(Deadline deadline) const;
    void flush_messages(Deadline deadline);
    void count_send_errors(std::size_t count, int error, Endpoint destination);

    SenderSettings settings_;
    Loop loop_;
    UdpSocket socket_;
    Cutter cutter_;
    control::Counters counters_;
    std::set<control::Counter> told_;
    control::reunite::Budget reflections_;
    Flag has_receivers_;
    std::deque<Message> outbox_;  ///< Messages wait here while data fills the socket.
    control::Timer flushing_;
    Root root_;
};

}  // namespace ramify::hosts
