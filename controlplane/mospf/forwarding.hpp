#pragma once

#include "controlplane/mospf/forest.hpp"
#include "controlplane/mospf/labels.hpp"
#include "controlplane/mospf/leaves.hpp"

namespace ramify::control::mospf {

/// MOSPF's answers to the multicast routing table: a flow's input from its source's tree, and its
/// outputs from where the group's members lie on that.
class Forwarding final : public Protocol {
public:
    Forwarding(Core& core, DomainIndex domain, Forest& forest, const Labels& labels,
               const Leaves& leaves);

    ProtocolKind kind() const override { return ProtocolKind::mospf; }
    DomainIndex domain() const override { return domain_; }
    std::optional<Upstream> upstream(Address source) const override;
    void add_outputs(const Traffic& traffic, Outputs& outputs) const override;
    Obstacle obstacle(Flow flow, const Link* output) const override;

private:
    class Nearest;

    void add_branches(const Forest::Found& found, const Traffic& traffic, Nearest& nearest) const;
    void add_leaves(const Traffic& traffic, Nearest& nearest) const;
    bool is_fed(const Forest::Found& found, const Link& input) const;
    const Link* link_at(const Map& map, Tree::Port port) const;

    Core& core_;
    DomainIndex domain_;
    Forest& forest_;
    const Labels& labels_;
    const Leaves& leaves_;
};

}  // namespace ramify::control::mospf
