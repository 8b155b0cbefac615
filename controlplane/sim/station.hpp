#pragma once

#include "controlplane/core/prefix_map.hpp"
#include "controlplane/sim/medium.hpp"

namespace ramify::sim {

/// A host that sends and receives unicast. It may be on several links, takes its packets from any
/// of them, and forwards nothing.
class Station {
public:
    Station(Medium& medium, std::string name, std::vector<Host> ports)
        : medium_(medium), name_(std::move(name)), ports_(std::move(ports)) {}

    const std::string& name() const { return name_; }
    /// That of its first link.
    Address address() const { return ports_.front().address; }
    const std::vector<Host>& ports() const { return ports_; }

    /// A route by hand, over one of its links.
    void pin_route(Prefix prefix, Way way) { pinned_.emplace(prefix) = way; }
    /// A route by hand, or else the shortest path from the first of its links that has one.
    std::optional<Way> way_to(Address destination) const;
    /// A packet with no way to go is lost.
    void send(Bytes ip_packet);

    std::function<void(Bytes ip_packet)> receive;

private:
    Medium& medium_;
    std::string name_;
    std::vector<Host> ports_;
    control::PrefixMap<Way> pinned_;
};

}  // namespace ramify::sim
