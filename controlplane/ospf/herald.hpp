#pragma once

#include "controlplane/ospf/adjacency.hpp"
#include "controlplane/ospf/grace.hpp"

namespace ramify::control::ospf {

/// Sends the router's grace-LSA on one interface, where flooding cannot: before there are any
/// neighbours (RFC 3623 section 5), and when there is no time left for acknowledgments.
class Herald {
public:
    /// Longer than the MinLSArrival of a neighbour that has only just had an earlier one.
    static constexpr Duration longest_announcement = std::chrono::milliseconds(1300);

    Herald(Attachment& attachment, std::function<void()> announced);

    /// Repeats it a few times, and then until a neighbour has acknowledged it or the time is up.
    /// Anything else from the router would end its adjacencies before that.
    void announce();
    bool is_announcing() const { return repeating_.running(); }
    void receive(const LsAck& ack);
    void stop() { repeating_.stop(); }

    /// For a router that stops now, and is about to be back.
    void promise_return();
    /// For one that stops for good while its neighbours may still be helping it.
    void retract();

private:
    Record* held() const;
    LsaPtr make(Grace::Reason reason) const;
    void repeat();
    void send(const AgedLsa& lsa);

    Attachment& attachment_;
    std::function<void()> announced_;
    Timer repeating_;
    Time since_;
    unsigned copies_ = 0;
    bool is_acknowledged_ = false;
};

}  // namespace ramify::control::ospf
