#pragma once

#include "controlplane/mospf/advertiser.hpp"

namespace ramify::control::mospf {

/// A MOSPF domain at a border (RFC 2715 section 4.2). Routes and candidates are external LSAs that
/// unicast ignores, and the domain counts as one link whatever its size.
class Component final : public control::Component {
public:
    Component(Core& core, ospf::Router& ospf, const Labels& labels, Advertiser& advertiser);

    void for_each_route(const std::function<void(Prefix, Distance)>& visit) const override;
    std::optional<Distance> distance(Prefix sources) const override;
    void set_imports(const Imports& routes) override;

    std::vector<Candidate> candidates() const override { return digest().candidates; }
    void stand(std::optional<Candidate> self) override;

    bool wants_all() const override { return digest().wants_all; }
    bool wants(Group group) const override;
    std::vector<Group> wanted_groups() const override;

    bool takes_joins() const override { return true; }
    void join(std::optional<Group> group, bool is_joined) override;

private:
    /// What a view means to a border.
    struct Digest {
        std::map<Prefix, Distance> routes;
        std::vector<Candidate> candidates;
        bool wants_all = false;
    };

    /// Made when it is first needed, as most routers are at no border.
    const Digest& digest() const;
    void restate();

    Core& core_;
    ospf::Router& ospf_;
    const Labels& labels_;
    Advertiser& advertiser_;
    mutable std::unique_ptr<Digest> digest_;
    Imports imports_;
    std::optional<Candidate> self_;
    bool has_warned_ = false;
};

}  // namespace ramify::control::mospf
