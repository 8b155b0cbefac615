#pragma once

#include "controlplane/dvmrp/route_table.hpp"

namespace ramify::control::dvmrp {

/// A DVMRP domain at a border (RFC 2715 section 4.1). It floods, so the router needs no joins in it
/// and cannot tell its members.
///
/// A candidate is two host routes, which any DVMRP router passes on: its id, and a mark in
/// 169.254.0.0/16 that has its priority and a hash of the id. No routed packet has such a source.
class Component final : public control::Component {
public:
    Component(Core& core, DomainIndex domain, const Interfaces& interfaces, RouteTable& routes);

    void for_each_route(const std::function<void(Prefix, Distance)>& visit) const override;
    std::optional<Distance> distance(Prefix sources) const override;
    void set_imports(const Imports& routes) override;

    std::vector<Candidate> candidates() const override;
    void stand(std::optional<Candidate> self) override;

    bool wants_all() const override;

private:
    std::optional<Distance> distance_of(const Route& route) const;
    std::optional<Candidate> candidate_at(Prefix host) const;
    void restate();

    Core& core_;
    const Interfaces& interfaces_;
    RouteTable& routes_;
    Imports imports_;
    std::optional<Candidate> self_;
    Imports stated_;
};

}  // namespace ramify::control::dvmrp
