#pragma once

#include "controlplane/border/exchange.hpp"
#include "controlplane/border/joins.hpp"
#include "controlplane/border/status.hpp"

namespace ramify::control::border {

/// Joins the router's domains, if it has working links in more than one.
class Router {
public:
    /// That `crossings` lists.
    static constexpr std::size_t most_crossings = 65'536;

    Router(Core& core, const StaticProtocol& static_routes);

    /// Takes a message of the hello's type.
    void receive(const Link& link, const Message& message) { election_.receive(link, message); }

    std::vector<DomainStatus> domains() const;
    std::vector<CrossingStatus> crossings() const;
    std::vector<RouteStatus> routes() const;

private:
    void review();
    void listen_if_restarted();
    void end_listening();
    std::map<Region, CrossingStatus::Side> sides() const;

    Core& core_;
    Election election_;
    Exchange exchange_;
    Joins joins_;
    std::set<DomainIndex> working_;
    Timer reviewing_;
    Duration pause_{};
    bool has_listened_ = false;
    Time gateway_due_;
    Timer listening_;
};

}  // namespace ramify::control::border
