#pragma once

#include <map>

#include "controlplane/core/core.hpp"
#include "controlplane/dvmrp/neighbor.hpp"
#include "controlplane/dvmrp/packet_rfc1075.hpp"

namespace ramify::control::dvmrp {

/// A link that runs DVMRP, in one version or the other, and the routers heard on it.
class Interface {
public:
    /// As many as one probe can list.
    static constexpr std::size_t most_neighbors = 120;

    Interface(Core& core, const Link& its_link) : link(its_link), core_(core) {}
    Interface(const Interface&) = delete;
    Interface& operator=(const Interface&) = delete;
    ~Interface() = default;

    const DvmrpInterfaceSettings& settings() const { return link.settings.dvmrp; }
    bool is_rfc1075() const { return settings().version == DvmrpVersion::rfc1075; }
    /// Whether it sends and takes messages.
    bool talks() const { return running && !settings().passive; }
    bool has_two_way_neighbor() const;

    /// What the router is called in messages on this link.
    Address own_address() const;
    /// The source networks that are on the link.
    std::vector<Prefix> find_subnets() const;
    std::size_t message_limit() const;

    /// With no neighbour, to all of them.
    void send(const Packet& packet, std::optional<Address> neighbor = {}) const;
    void send(const rfc1075::Packet& packet, std::optional<Address> neighbor = {}) const;

    const Link& link;
    bool running = false;
    Address address;  ///< `own_address` as of when it began to run.
    std::vector<Prefix> subnets;
    std::uint32_t generation_id = 0;
    std::map<Address, Neighbor> neighbors;

private:
    /// The tunnel, if messages go between its ends as plain unicast.
    const TunnelLink* beside() const;
    void send_message(const Octets& message, std::optional<Address> neighbor) const;

    Core& core_;
};

using Interfaces = std::map<LinkId, Interface>;

/// The neighbour, or null if it has gone.
const Neighbor* find_neighbor(const Interfaces& interfaces, Peer peer);

}  // namespace ramify::control::dvmrp
