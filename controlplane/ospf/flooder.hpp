#pragma once

#include "controlplane/ospf/interface.hpp"

namespace ramify::control::ospf {

/// The flooding procedure: RFC 2328 section 13, and RFC 1584 section 14.10.
class Flooder {
public:
    Flooder(Context& context, Interfaces& interfaces);

    /// From a neighbour in the state Exchange or above.
    void receive(Interface& interface, Neighbor& sender, const LsUpdate& update);
    /// Installs and floods an instance that the router has made.
    void originate(Domain& domain, LsaPtr lsa);
    /// Section 14.1.
    void flush(Record& record);

    /// A newer instance of one of the router's own LSAs has come, and is installed (section 13.4).
    Signal<const Record&, const Interface&> own_received;
    /// A newer instance of anybody's link-local LSA has come, and is installed.
    Signal<const Record&, Interface&> local_received;

private:
    /// One update packet that is being read.
    struct Arrival {
        Interface& interface;
        Neighbor& sender;
        std::vector<LsaHeader> direct_acks;

        bool is_from_dr() const { return sender.address == interface.elected().dr; }
        bool is_at_backup() const { return interface.state() == InterfaceState::backup; }
    };

    void receive_lsa(Arrival& arrival, const LsUpdate::Item& item);
    void receive_newer(Arrival& arrival, Domain& domain, const LsaHeader& header, LsaPtr lsa,
                       const Record* held);
    void receive_known(Arrival& arrival, const LsaHeader& header, Record& held);
    /// Whether it goes back out of the interface that it came in on.
    bool flood(Record& record, const Arrival* arrival = nullptr);
    bool flood_out_of(Interface& interface, Record& record, const Arrival* arrival);
    void forget(const Record& record);
    bool lacks(Neighbor& neighbor, const Record& record) const;

    Context& context_;
    Interfaces& interfaces_;
};

}  // namespace ramify::control::ospf
