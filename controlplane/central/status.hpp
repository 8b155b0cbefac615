#pragma once

#include "controlplane/central/messages.hpp"
#include "controlplane/central/requests.hpp"

/// What a gateway and a root controller show of themselves.
namespace ramify::control::central {

struct TopologyStatus {
    struct Router {
        std::string name;
        bool has_dataplane = false;
        bool has_control = false;
        bool is_border = false;  ///< Tunnels from other domains end there now.
        std::size_t routes = 0;
        std::string trouble;  ///< Why it is out of reach, or what it last refused.
    };
    struct Port {
        std::string router;
        std::string interface;
        Address address;
        std::uint16_t cost = 0;
        std::uint64_t capacity_bps = 0;
        std::uint64_t reserved_bps = 0;
    };
    struct Network {
        /// "10.0.1.0/24", "tunnel 192.0.2.1 - 192.0.2.9" or "border 198.51.100.1". A subnet that
        /// probes have found cut in parts has a network for each, as in "10.0.1.0/24 #2".
        std::string name;
        std::vector<Port> ports;
    };

    std::vector<Router> routers;
    std::vector<Network> networks;  ///< Those that trees can use. Tunnels only while they exist.
};

struct TreeStatus {
    struct Branch {
        bool is_router = false;
        std::string name;                   ///< Of the router or the network.
        std::optional<std::size_t> parent;  ///< An earlier branch. None for a root.
        std::string interface;              ///< That joins it to its parent.
        std::uint64_t cost = 0;             ///< From the root.
        bool has_members = false;
        bool has_senders = false;
    };

    Group group;
    TreeKind kind = TreeKind::shared;
    std::optional<Address> source;  ///< Of a per-source tree.
    bool is_changing = false;
    std::vector<Branch> branches;        ///< Depth first.
    std::vector<std::string> unreached;  ///< Networks that want it, and have no path or no room.
};

struct GroupStatus {
    struct Joiner {
        Address host;
        std::vector<Address> sources;
        std::optional<Duration> expires;
    };

    Group group;
    TreeKind tree = TreeKind::shared;
    bool is_created = false;  ///< Here.
    std::string creator;      ///< The domain, if any.
    bool local = false;
    bool urgent = false;
    bool restricted = false;
    bool has_password = false;
    std::vector<RouteRule> access;
    std::optional<Duration> expires;
    std::size_t member_networks = 0;
    std::size_t denied_networks = 0;  ///< Whose IGMP members have not been admitted.
    std::vector<Address> senders;     ///< Those that are known.
    std::vector<Joiner> joins;
    std::vector<Order::Peer> tunnels;  ///< To other domains.
};

struct ReservationStatus {
    Group group;
    Address sender;
    Policer traffic;
    std::optional<Duration> expires;
    std::size_t links = 0;      ///< The outputs that it takes capacity on.
    std::size_t unreached = 0;  ///< Member networks that have no path or no room.
};

/// A root controller knows all domains. A gateway knows its own, and those at its tunnels' ends.
struct DomainsStatus {
    struct Entry {
        std::string name;
        std::optional<Address> border;
        std::string root;  ///< That its gateway is attached to. Empty if none, or not known.
        std::size_t groups = 0;
    };
    struct Tunnel {
        std::string one;
        std::string other;
        std::vector<Group> groups;
    };
    struct Root {
        std::string name;
        bool is_heard = false;
    };

    std::vector<Entry> domains;
    std::vector<Tunnel> tunnels;
    std::vector<Root> roots;
};

struct Usage {
    struct Table {
        std::string_view name;
        std::size_t used = 0;
        std::size_t limit = 0;
    };

    std::vector<Table> tables;
    std::map<std::string_view, std::uint64_t> counters;
};

}  // namespace ramify::control::central
