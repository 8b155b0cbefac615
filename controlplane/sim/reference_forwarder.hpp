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

    /// A packet that went into a tunnel or a bridge.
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

    std::string bridge_port;        ///< The one that it came in on, if it did.
    std::optional<Punt> port_punt;  ///< From there, to the bridge's protocols.
    /// What the bridge passed to its own interface, which is then the `input`.
    std::optional<Octets> raised;
    bool unlearned = false;  ///< The bridge had no room for its source.
};

/// What the data plane does to a frame, written to be read and not to be fast. It has no limits
/// but the routes' policers: nothing waits for a route, a neighbour or a fragment, every other rate
/// is allowed, and every punt is wanted.
class Forwarder {
public:
    /// A bridge with no `mac` has that of the port with its name.
    void set_port(const std::string& name, Port port);
    /// Which of `count` next hops a flow prefers. A data plane uses a hash with a secret seed.
    std::function<std::size_t(Address source, Address destination, std::size_t count)> spread =
        [](Address, Address, std::size_t) { return 0; };

    /// The time by which policers' buckets fill and stations age. With none, all passes and none
    /// ages.
    std::optional<std::chrono::nanoseconds> now;

    /// The update must be one that a data plane would accept.
    void apply(const Update& update);

    /// `time` is in milliseconds since midnight, for the Timestamp option.
    Outcome receive(const std::string& port, Octets frame, std::uint32_t time = 0);
    /// Routes an outcome's `raised` frame again, without bridging it again.
    Outcome receive_raised(const std::string& bridge, Octets frame, std::uint32_t time = 0);
    /// Sends an untagged frame of the router's own, on any interface but a tunnel.
    Outcome send_frame(const std::string& interface, const Octets& frame) const;

    /// The port of each station that a bridge has learned.
    std::map<MacAddress, std::string> learned(const std::string& bridge) const;

private:
    struct Station {
        std::string port;
        std::chrono::nanoseconds heard{};
    };

    /// Where a frame for a bridge goes.
    struct Fate {
        std::set<std::string> ports;
        std::optional<PuntClass> punt;
        bool raised = false;
    };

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

    /// These are in reference_bridge.cpp. `input` is a port, or the bridge for the router's frames.
    void bridge_from(const Interface& port, const Octets& frame, std::uint32_t time,
                     Outcome& outcome);
    void transmit(const Interface& output, Octets frame, Outcome& outcome) const;
    void relay(const Interface& bridge, const Interface& input, const Octets& frame,
               Outcome& outcome) const;
    std::expected<Fate, Outcome::Drop> unicast_fate(const Interface& bridge, const Interface& input,
                                                    const Octets& frame) const;
    std::expected<Fate, Outcome::Drop> group_fate(const Interface& bridge, const Interface& input,
                                                  const Octets& frame) const;
    std::set<std::string> ports_for(const Interface& bridge, MacAddress mac,
                                    std::optional<Group> group) const;
    std::set<std::string> ports_of(const Interface& bridge,
                                   const std::optional<BridgeGroup>& group = {}) const;
    bool learn(const Interface& port, MacAddress station);
    void forget_stations(const Update& update);
    void forget_bridging_on(const std::string& interface);
    bool has_aged(const std::string& bridge, const Station& station) const;
    bool is_routed(const Interface& bridge) const;
    PortState state_of(const Interface& port) const;
    BridgeControl control_of(const std::string& bridge) const;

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
    Port link_of(const Interface& interface) const;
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
    std::map<std::string, BridgePort> port_states_;
    std::map<std::string, BridgeControl> controls_;
    std::map<BridgeMemberKey, BridgeMember> members_;
    std::map<BridgeAddressKey, std::string> statics_;
    std::map<std::string, std::map<MacAddress, Station>> stations_;  ///< By bridge.
};

}  // namespace ramify::reference
