#pragma once

#include <deque>

#include "controlplane/reunite/receiver.hpp"
#include "hosts/loop.hpp"
#include "hosts/mapping.hpp"
#include "hosts/options.hpp"
#include "hosts/pieces.hpp"
#include "hosts/socket.hpp"

namespace ramify::hosts {

/// A receiver on a socket, on the tree or behind a gateway; the public header has the contracts.
class Receiver {
public:
    /// Throws StartError.
    Receiver(const ReceiverSettings& settings, reunite::Log log);
    ~Receiver();

    Result<std::optional<std::string>> receive(Deadline deadline);
    int descriptor() const { return ready_.descriptor(); }
    bool is_joined() const;
    control::Counters counters() const;

private:
    /// Where its requests go: the root, or the gateway.
    Endpoint upstream() const;
    Address own_address() const;
    void send(Endpoint destination, const control::reunite::Packet& packet);

    void turn();
    void take(const UdpSocket::Arrival& arrival);
    void take_from_lan(const UdpSocket::Arrival& arrival);
    bool admit_source(const UdpSocket::Arrival& arrival);
    void enqueue(std::string datagram);
    Result<> follow(const Mapping& mapping);
    void tell_of_membership();
    void tell_of_silence();

    ReceiverSettings settings_;
    Loop loop_;
    UdpSocket socket_;
    control::Counters counters_;
    Assembler assembler_;
    std::optional<control::reunite::Receiver> member_;  ///< With no gateway.
    std::optional<Mapping> mapping_;                    ///< With one.
    std::optional<UdpSocket> lan_;
    bool is_joined_ = false;
    control::Timer silence_;

    std::deque<std::string> queue_;
    std::size_t queued_bytes_ = 0;
    Result<> health_;
    Flag ready_;
};

}  // namespace ramify::hosts
