#pragma once

#include "controlplane/border/facts.hpp"
#include "controlplane/core/core.hpp"

namespace ramify::control::border {

/// A central domain at a border. Its gateway gives the router's part of each tree to this, and not
/// to the data plane, so that one route can serve all domains. It does nothing until the gateway's
/// first write, and from then on keeps its facts while the gateway is away.
class Central final : public Component, public Protocol {
public:
    /// A new flow waits this long for the gateway before it goes on to the other domains.
    static constexpr Duration patience = std::chrono::milliseconds(250);

    Central(Core& core, DomainIndex domain);

    bool is_active() const { return election_id_.has_value(); }
    Result<> write(const FactBatch& batch);
    /// All that a gateway is to know. `told` has what follows.
    std::vector<Fact> snapshot() const;
    Signal<const FactChange&> told;

    void for_each_route(const std::function<void(Prefix, Distance)>& visit) const override;
    std::optional<Distance> distance(Prefix sources) const override;
    void set_imports(const Imports& routes) override;
    std::vector<Candidate> candidates() const override;
    void stand(std::optional<Candidate> self) override;
    bool wants_all() const override { return heard_.contains(Wish()); }
    bool wants(Group group) const override { return heard_.contains(Wish{group}); }
    std::vector<Group> wanted_groups() const override;
    bool takes_joins() const override { return true; }
    void join(std::optional<Group> group, bool is_joined) override;

    ProtocolKind kind() const override { return ProtocolKind::central; }
    DomainIndex domain() const override { return domain_; }
    /// Each group has its own.
    std::optional<Upstream> upstream(Address /*source*/) const override { return std::nullopt; }
    std::optional<Upstream> way_in(Flow flow) const override;
    void add_outputs(const Traffic& traffic, Outputs& outputs) const override;
    void shape(Mroute& route) const override;
    bool offer(Flow flow, bool can_enter) override;
    void flow_ended(Flow flow) override;

private:
    void hear(const FactChange& change);
    void tell(Fact fact, bool holds);
    const Mroute* rule_for(Flow flow) const;
    const Link* input_of(const Mroute& rule) const;
    void end_waits();

    Core& core_;
    DomainIndex domain_;
    std::optional<std::uint64_t> election_id_;
    Facts heard_;
    std::set<FactKey> marked_;
    Facts own_;
    std::map<Flow, Time> awaited_;
    Timer waiting_;
};

}  // namespace ramify::control::border
