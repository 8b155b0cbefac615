#pragma once

#include "controlplane/border/election.hpp"
#include "controlplane/core/static_protocol.hpp"

namespace ramify::control::border {

/// Gives each component the source routes of the router's other domains.
class Exchange {
public:
    struct Route {
        std::uint8_t metric = 0;
        DomainIndex from = 0;

        auto operator<=>(const Route&) const = default;
    };
    using Routes = std::map<Prefix, Route>;

    Exchange(Core& core, const StaticProtocol& static_routes, const Election& election)
        : core_(core), static_routes_(static_routes), election_(election) {}

    /// Returns how many routes it has looked at.
    std::size_t review(const std::set<DomainIndex>& domains);
    /// By the domain that has them.
    const std::map<DomainIndex, Routes>& given() const { return given_; }

private:
    struct Offer {
        Region from;
        Distance distance;
    };
    struct Draft {
        DomainIndex to = 0;
        Routes routes;
        std::optional<Route> way_out;  ///< What a default route would be.
    };

    unsigned metric_of(Prefix sources, const Offer& offer) const;
    bool is_best(Prefix sources, const Offer& offer) const;
    void consider(Prefix sources, const Offer& offer, Draft& draft) const;
    void give(Draft draft, Component& component);

    Core& core_;
    const StaticProtocol& static_routes_;
    const Election& election_;
    std::map<Prefix, Offer> static_offers_;
    std::map<DomainIndex, Routes> given_;
    std::set<DomainIndex> overfull_;
};

}  // namespace ramify::control::border
