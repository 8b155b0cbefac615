#pragma once

#include "controlplane/core/core.hpp"
#include "controlplane/reunite/datagram.hpp"
#include "controlplane/reunite/keys.hpp"
#include "controlplane/reunite/receiver_list.hpp"

namespace ramify::control::reunite {

/// A message at a router.
struct Arrival {
    const Link* link = nullptr;  ///< Null for one from the router's own gateway.
    Datagram datagram;
    Packet packet;

    Endpoint root() const { return packet.root; }
    Endpoint source() const { return datagram.source; }
    Endpoint destination() const { return datagram.destination; }
};

/// What becomes of a message.
enum class Fate : std::uint8_t { ends, goes_on };

/// The way to an address, and its link. The router's own gateway has none.
struct Exit {
    const Link* link = nullptr;
    Way way;
};

/// What the parts of a REUNITE router share: settings, routes, and the means to send.
class Context {
public:
    /// `to_gateway` gets what the router sends to itself, after the present event.
    Context(Core& shared, std::function<void(const Packet&)> to_gateway);

    Time now() const { return core.now(); }
    bool is_variant_two() const { return settings.variant == ReuniteVariant::two; }
    /// Whether it is one of the router's addresses with the router's port.
    bool is_own(Endpoint endpoint) const;

    /// By the unicast table. With `link`, only one that leaves there.
    std::optional<Exit> exit_to(Endpoint destination, const Link* link = nullptr) const;
    /// The source of copies that leave by `exit`, if that is not the root (section 6.3).
    std::optional<Address> source_for(const Exit& exit) const;

    void send(Endpoint source, Endpoint destination, const Packet& packet);
    /// Sends down the tree, in the root's name.
    void send_down(Endpoint receiver, const Packet& packet,
                   std::uint8_t ttl = Datagram::default_ttl);

    static void count(const Arrival& arrival, const Counter& counter);
    /// Counts why the router will not act on a message.
    Fate pass(const Arrival& arrival, const Counter& reason) const;

    Core& core;
    const ReuniteSettings& settings;
    const Keys keys;

private:
    void send(Datagram datagram, const Packet& packet);

    std::function<void(const Packet&)> to_gateway_;
    std::vector<Packet> for_gateway_;
    Timer delivering_;
};

}  // namespace ramify::control::reunite
