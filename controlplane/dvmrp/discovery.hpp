#pragma once

#include "controlplane/dvmrp/advertiser.hpp"
#include "controlplane/dvmrp/sent_prunes.hpp"

namespace ramify::control::dvmrp {

/// Finds neighbours, and notices when they restart or fall silent (section 3.2, and RFC 1075
/// section 5.3).
class Discovery {
public:
    Discovery(Core& core, RouteTable& routes, Advertiser& advertiser, ReceivedPrunes& received,
              SentPrunes& sent)
        : core_(core), routes_(routes), advertiser_(advertiser), received_(received), sent_(sent) {}

    void start(Interface& interface);
    void stop(Interface& interface);

    void hear_probe(Interface& interface, const Message& message, const Packet& packet);
    /// For routers that need no probe to be neighbours: those of RFC 1075, and those from before
    /// the draft (appendix C). Null if there is no room.
    Neighbor* hear_elder(Interface& interface, const Message& message, Version version,
                         std::uint8_t capabilities);
    /// The neighbour has started afresh: it needs the table, and its prunes are void.
    void greet(Neighbor& neighbor);

private:
    Neighbor* admit(Interface& interface, const Message& message, Version version,
                    std::uint8_t capabilities);
    Duration timeout_of(const Neighbor& neighbor) const;
    void set_two_way(Neighbor& neighbor, bool two_way, std::string_view reason);
    void refresh_for_flooding();
    void remove(Neighbor& neighbor, std::string_view reason);
    void new_generation(Interface& interface);
    void send_probe(const Interface& interface);

    Core& core_;
    RouteTable& routes_;
    Advertiser& advertiser_;
    ReceivedPrunes& received_;
    SentPrunes& sent_;
    std::map<LinkId, Timer> probes_;
};

}  // namespace ramify::control::dvmrp
