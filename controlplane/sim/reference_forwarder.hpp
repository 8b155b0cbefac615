#pragma once

#include <map>

#include "common/entries.hpp"
#include "common/punt_class.hpp"
#include "controlplane/sim/reference_packet.hpp"

namespace ramify::reference {

struct Port {
    MacAddress mac;
    std::uint16_t mtu = 1500;
    bool up = true;
};

/// All that becomes of one frame.
struct Outcome {
    struct Sent {
        std::string port;
        std::string interface;
        Octets frame;
    };
    struct Drop {
        std::string interface;  ///< Empty if there is none.
        DropReason reason;
    };
    struct Punt {
        PuntClass kind;
        Octets frame;
    };

    std::string input;
    std::optional<MrouteKey> route;
    bool accepted = false;   ///< By the route's input check.
    bool unwanted = false;   ///< It was accepted by a route with no other output.
    std::size_t length = 0;  ///< From the IP header on, if it has a route.
    std::vector<Sent> sent;
    std::vector<Drop> drops;
    std::optional<Punt> punt;
};

/// What the data plane does to a frame, written to be read and not to be fast. It has no time and
/// no limits: nothing waits for a route, every rate is allowed, and every punt is wanted.
class Forwarder {
public:
    void set_port(const std::string& name, Port port) { ports_[name] = port; }
    /// The update must be one that a data plane would accept.
    void apply(const Update& update);

    /// `time` is in milliseconds since midnight, for the Timestamp option.
    Outcome receive(const std::string& port, Octets frame, std::uint32_t time = 0) const;

private:
    void receive_on(const Interface& input, Octets frame, std::uint32_t time,
                    Outcome& outcome) const;
    void route(const Interface& input, MacAddress station, const Datagram& packet,
               std::uint32_t time, Outcome& outcome) const;
    void send(const Output& output, Datagram packet, std::uint32_t time, Outcome& outcome) const;

    std::optional<PuntClass> punt_class(const Datagram& packet, MacAddress destination) const;
    std::optional<DropReason> check_input(const Mroute& route, Address source,
                                          const std::string& input) const;
    const Interface* find_interface(const std::string& port, std::uint16_t vlan) const;
    const Mroute* find_route(Address source, Address group) const;
    std::optional<std::string> toward(Address source) const;
    const std::string& port_of(const Interface& interface) const;
    bool is_own(Address address) const;

    std::map<std::string, Port> ports_;
    std::map<std::string, Interface> interfaces_;
    std::map<MrouteKey, Mroute> routes_;
    std::map<Prefix, std::string> rpf_routes_;
};

}  // namespace ramify::reference
