#pragma once

#include "controlplane/dvmrp/sent_prunes.hpp"

namespace ramify::control::dvmrp {

/// Decides where traffic comes in and goes out, by one of Deering's four algorithms.
class Forwarding final : public Protocol {
public:
    Forwarding(Core& core, DomainIndex domain, const Interfaces& interfaces,
               const RouteTable& routes, const LeafHoldDown& leaves, const ReceivedPrunes& received,
               SentPrunes& sent);

    ProtocolKind kind() const override { return ProtocolKind::dvmrp; }
    DomainIndex domain() const override { return domain_; }
    std::optional<Upstream> upstream(Address source) const override;
    void add_outputs(const Traffic& traffic, Outputs& outputs) const override;
    void flow_unwanted(Flow flow) override { sent_.prune(flow); }
    void demand_changed(const Scope& scope) override { sent_.review(scope); }
    Obstacle obstacle(Flow flow, const Link* output) const override;

private:
    bool is_overruled(const Route& route, const Traffic& traffic) const;
    std::set<LinkId> with_listeners(const Traffic& traffic, const Route* route,
                                    Algorithm algorithm) const;

    Core& core_;
    DomainIndex domain_;
    const Interfaces& interfaces_;
    const RouteTable& routes_;
    const LeafHoldDown& leaves_;
    const ReceivedPrunes& received_;
    SentPrunes& sent_;
};

}  // namespace ramify::control::dvmrp
