#pragma once

#include <chrono>
#include <map>
#include <set>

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

    struct Entered {
        std::string tunnel;
        std::size_t length;
    };

    std::string input;    ///< The tunnel, for a packet that came out of one.
    std::string carrier;  ///< Then the interface that it came in on.
    Flow flow;            ///< Of multicast that got as far as the lookup.
    std::optional<MrouteKey> route;
    std::optional<MftKey> mft;  ///< The entry that counts it.
    bool copied = false;        ///< It passed that entry's input check.
    bool fragment = false;      ///< It is a first fragment, which that entry does not copy.
    bool accepted = false;      ///< By the route's input check.
    bool policed = false;       ///< It was accepted, and found its route's bucket empty.
    bool unwanted = false;      ///< It was accepted by a route with no other output.
    std::size_t length = 0;     ///< From the IP header on, if it has a route or is copied.
    std::vector<Sent> sent;     ///< By the interface whose port they leave on.
    std::vector<Entered> entered;
    std::vector<Drop> drops;
    std::optional<Punt> punt;
    std::optional<Octets> undeliverable;  ///< A dropped frame that Linux gets to see.
};

/// What the data plane does to a frame, written to be read and not to be fast. It has no limits
/// but the routes' policers: nothing waits for a route, a neighbour or a fragment, every other rate
/// is allowed, and every punt is wanted.
class Forwarder {
public:
    void set_port(const std::string& name, Port port) { ports_[name] = port; }
    /// Which of `count` next hops a flow prefers. A data plane uses a hash with a secret seed.
    std::function<std::size_t(Address source, Address destination, std::size_t count)> spread =
        [](Address, Address, std::size_t) { return 0; };

    /// The time by which policers' buckets fill. With none, they let everything pass.
    std::optional<std::chrono::nanoseconds> now;

    /// The update must be one that a data plane would accept.
    void apply(const Update& update);

    /// `time` is in milliseconds since midnight, for the Timestamp option.
    Outcome receive(const std::string& port, Octets frame, std::uint32_t time = 0);

private:
    /// How packets leave an interface.
    struct Way {
        const Interface* interface;
        const Interface* carrier;
        Address next_hop;
        std::size_t mtu;
    };

    /// How many bytes a policer's bucket was short of being full, and when.
    struct Bucket {
        Policer policer;
        double spent = 0;
        std::chrono::nanoseconds time{};
    };

    /// A gateway's root and group, and the stream and sequence last seen in each of 1024 places.
    using GatewayKey = std::pair<Endpoint, Endpoint>;
    using Delivered = std::map<std::uint32_t, std::pair<std::uint32_t, std::uint32_t>>;

    void receive_on(const Interface& input, Octets frame, std::uint32_t time, Outcome& outcome);
    void route(const Interface& input, MacAddress station, const Datagram& packet,
               std::uint32_t time, Outcome& outcome);
    bool conforms(const Mroute& route, std::size_t length);
    void forget_changed_bucket(const MrouteKey& key);
    void open_tunnel(const Interface& input, const Datagram& packet, std::uint32_t time,
                     Outcome& outcome);
    void route_unicast(const Interface& input, const Octets& frame, const Datagram& packet,
                       std::uint32_t time, Outcome& outcome) const;

    /// These are in reference_reunite.cpp. The first is false for a packet that is plain unicast.
    bool take_reunite(const Interface& input, const Octets& frame, const Datagram& packet,
                      std::uint32_t time, Outcome& outcome);
    void branch(const MftEntry& entry, const Interface& input, const Octets& frame,
                const Datagram& packet, std::uint32_t time, Outcome& outcome);
    void send_copy(const Interface& input, const Octets& frame, const Datagram& copy,
                   std::uint32_t time, Outcome& outcome) const;
    std::optional<DropReason> deliver(Endpoint root, const MftGateway& gateway,
                                      const Datagram& packet, Outcome& outcome);
    void forget_unused_gateways();

    static std::optional<DropReason> check_unicast(const Datagram& packet);
    static std::optional<DropReason> check_scope(const Interface& interface, Address group);
    static std::optional<DropReason> check_routable(const Interface& input, const Datagram& packet);

    /// These two give the reason if the packet is dropped whole on `output`.
    std::optional<DropReason> replicate(const Output& output, const Datagram& packet,
                                        std::uint32_t time, Outcome& outcome) const;
    std::optional<DropReason> send(const Interface& output, Address next_hop, Datagram packet,
                                   std::uint32_t time, Outcome& outcome) const;
    void send_piece(const Way& way, Datagram piece, Outcome& outcome) const;

    std::expected<Way, DropReason> find_way(const Interface& output, Address next_hop) const;
    const UnicastRoute* find_unicast_route(Address destination) const;
    const NextHop& choose(const UnicastRoute& route, Address source, Address destination) const;
    const Interface* find_tunnel(const std::function<bool(const TunnelLink&)>& matches) const;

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
    std::map<MrouteKey, Bucket> buckets_;
    std::map<Prefix, std::string> rpf_routes_;
    std::map<Prefix, UnicastRoute> unicast_routes_;
    std::map<NeighborKey, MacAddress> neighbors_;
    std::set<std::string> twins_;
    std::map<MftKey, MftEntry> mft_;
    std::map<GatewayKey, Delivered> delivered_;
};

}  // namespace ramify::reference
