#pragma once

#include <map>
#include <set>
#include <variant>

#include "controlplane/core/members.hpp"
#include "controlplane/sim/topology.hpp"

namespace ramify::sim {

using control::SourceFilter;

struct Host {
    LinkIndex link = 0;
    Address address;

    auto operator<=>(const Host&) const = default;
};

/// The packets of one host to one group.
struct Stream {
    Host source;
    Group group;

    auto operator<=>(const Stream&) const = default;
};

enum class LinkState : std::uint8_t {
    up,
    down,    ///< Its routers notice at once.
    silent,  ///< It loses every frame, and nobody is told.
};

enum class RouterAction : std::uint8_t {
    crash,
    boot,     ///< With empty tables, whether or not it was running.
    restart,  ///< Of the control plane alone. The data plane forwards on.
};

/// An empty filter is a leave.
struct SetMembership {
    Host host;
    Group group;
    SourceFilter filter;
};
struct SetSending {
    Stream stream;
    bool sending = true;
};
struct SetLink {
    LinkIndex link = 0;
    LinkState state{};
};
/// Only this router notices.
struct SetPlug {
    LinkIndex link = 0;
    RouterIndex router = 0;
    bool plugged = true;
};
struct SetRouter {
    RouterIndex router = 0;
    RouterAction action{};
};
using Change = std::variant<SetMembership, SetSending, SetLink, SetPlug, SetRouter>;

/// What is true at one moment, whatever the routers believe.
struct World {
    Topology topology;
    std::map<std::pair<Group, Host>, SourceFilter> members;
    std::set<Stream> sending;
    std::map<LinkIndex, LinkState> failed_links;
    std::set<std::pair<LinkIndex, RouterIndex>> unplugged;
    std::set<RouterIndex> crashed;

    void apply(const Change& change);

    bool carries(LinkIndex link) const { return !failed_links.contains(link); }
    /// Whether the router sees its interface as up.
    bool has_carrier(LinkIndex link, RouterIndex router) const;
    /// Whether frames pass between the link and the router.
    bool joins(LinkIndex link, RouterIndex router) const;

    /// "r1--r2 (10.0.4.0/24)": parallel links have one name.
    std::string describe(LinkIndex link) const;
    std::string describe(const Host& host) const;
    std::string describe(const Change& change) const;
};

/// Whether a host with this filter takes packets from `source`.
bool admits(const SourceFilter& filter, Address source);

}  // namespace ramify::sim
