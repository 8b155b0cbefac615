#pragma once

#include "controlplane/dvmrp/component.hpp"
#include "controlplane/dvmrp/discovery.hpp"
#include "controlplane/dvmrp/forwarding.hpp"
#include "controlplane/dvmrp/mrinfo.hpp"

namespace ramify::control::dvmrp {

/// DVMRP on the links of one domain. It follows the core's links by itself, and hands each
/// message to the part that it is for.
class Router {
public:
    Router(Core& core, DomainIndex domain, QuerierTest is_querier);

    /// Takes any message of DVMRP's type, from any link.
    void receive(const Link& link, const Message& message);
    void shut_down();

    Time now() const { return core_.now(); }
    const Interfaces& interfaces() const { return interfaces_; }
    const RouteTable& routes() const { return routes_; }
    const ReceivedPrunes& received_prunes() const { return received_; }
    const SentPrunes& sent_prunes() const { return sent_; }

private:
    void follow(const Link& link);
    Parsed<void> dispatch(const Link& link, const Message& message);
    Parsed<void> receive_v3(Interface& interface, const Message& message);
    Parsed<void> receive_rfc1075(Interface& interface, const Message& message);
    void learn(Neighbor& neighbor, const std::vector<Advert>& routes, std::size_t illegal);

    Core& core_;
    DomainIndex domain_;
    QuerierTest is_querier_;
    Interfaces interfaces_;
    RouteTable routes_;
    Advertiser advertiser_;
    LeafHoldDown leaves_;
    ReceivedPrunes received_;
    SentPrunes sent_;
    Discovery discovery_;
    Forwarding forwarding_;
    Component component_;
};

}  // namespace ramify::control::dvmrp
