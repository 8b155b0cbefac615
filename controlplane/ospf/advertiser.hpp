#pragma once

#include "controlplane/ospf/originator.hpp"
#include "controlplane/ospf/routing_table.hpp"

namespace ramify::control::ospf {

/// Link state ids for these networks, which are sorted (RFC 2328 appendix E). Of those with one
/// address, the shortest gets it, and the others their last address that is free. A host route
/// has no choice and goes first. A network with no free address is left out.
std::map<Address, Prefix> assign_ids(const std::vector<Prefix>& networks);

/// Decides what the router's LSAs say: RFC 2328 section 12.4, and RFC 1584 sections 14.6 to 14.9.
class Advertiser {
public:
    /// What fits into the longest LSA.
    static constexpr std::size_t most_links = 5400;

    Advertiser(Context& context, const Interfaces& interfaces, Originator& originator)
        : context_(context), interfaces_(interfaces), originator_(originator) {}

    /// Router-LSAs and network-LSAs.
    void advertise_links(const std::vector<View::Port>& ports);
    void advertise_summaries(const View& view, const RoutingTable& table);
    void advertise_externals();

    /// What a border router adds to the settings.
    std::vector<OspfExternal> imported;
    bool is_wildcard = false;

private:
    RouterLsa router_lsa(const Domain& area, const std::vector<View::Port>& ports) const;
    Wishes network_lsas(const Domain& area) const;

    Context& context_;
    const Interfaces& interfaces_;
    Originator& originator_;
};

}  // namespace ramify::control::ospf
