#pragma once

#include "controlplane/sim/central/gatehouse.hpp"
#include "controlplane/sim/hierarchy/blueprint.hpp"

namespace ramify::sim::hierarchy {

using Tracer = std::function<void(const std::string& line)>;

/// A blueprint that runs: its routers, a gateway for each central domain, and a host on each LAN.
class Internet {
public:
    /// Long enough for any of the protocols to get over a silent failure, at their default timers.
    static constexpr Duration settling_time = std::chrono::minutes(8);

    Internet(Blueprint blueprint, std::uint64_t seed, Tracer trace = {});

    const Blueprint& blueprint() const { return blueprint_; }
    Network& network() { return network_; }

    static Host host_on(LinkIndex lan) { return {lan, address_on(lan, most_ends)}; }
    void set_member(LinkIndex lan, Group group, bool is_member);
    /// It sends a packet every few seconds while the internet runs.
    void add_sender(LinkIndex lan, Group group) {
        network_.apply(SetSending{{host_on(lan), group}});
    }
    void run_for(Duration time);

    /// Sends one packet, and waits for all its copies.
    Journey probe(const Stream& stream, std::uint8_t ttl = initial_ttl);
    /// Probes each sender. Every member whose LAN has a running router must get one copy, and no
    /// packet may enter a domain that leads to no member. Returns what went otherwise.
    std::vector<std::string> check();
    /// The running border routers that forward both ways between a domain and its parent.
    std::vector<RouterIndex> forwarders(std::size_t domain);

private:
    bool is_served(LinkIndex lan) const;
    void check_reach(const Stream& stream, const Journey& journey,
                     std::vector<std::string>& faults);

    Blueprint blueprint_;
    Network network_;
    std::list<central::Gatehouse> gateways_;
};

}  // namespace ramify::sim::hierarchy
