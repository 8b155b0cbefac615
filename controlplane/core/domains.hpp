#pragma once

#include <set>

#include "controlplane/core/component.hpp"

namespace ramify::control {

/// What border routers hold an election for: a domain with a routing protocol, or one static link.
struct Region {
    DomainIndex domain = 0;
    LinkId link{};  ///< Of a static link.

    static Region of(const Link& link);
    auto operator<=>(const Region&) const = default;
};

/// The router's domains, and what may cross between them here.
class DomainTable {
public:
    using Pair = std::pair<DomainIndex, DomainIndex>;

    /// The outcome of the elections.
    struct Standing {
        std::map<Region, std::set<Candidate>> betters;  ///< None is empty.
        std::set<Pair> yielded;                         ///< Between components, both ways.
        /// Static links that are left to a router which may yet show in another domain too.
        std::map<Region, Candidate> presumed;

        bool operator==(const Standing&) const = default;
    };

    explicit DomainTable(const ControlConfig& config) : settings_(config.domains) {}

    const DomainSettings& operator[](DomainIndex domain) const { return settings_[domain]; }
    bool is_static(DomainIndex domain) const {
        return settings_[domain].protocol == ProtocolKind::static_rpf;
    }

    /// It must stay for as long as the table is used.
    void add(DomainIndex domain, Component& component) { components_[domain] = &component; }
    const std::map<DomainIndex, Component*>& components() const { return components_; }

    /// The best of the routers that outrank this one and can forward in its place: all traffic, or
    /// that of a group, or also of a route.
    std::optional<Candidate> rival(Region from, Region to, std::optional<Group> group = {},
                                   std::optional<Prefix> route = {}) const;
    /// Whether this router is one to forward.
    bool leads(Region from, Region to, std::optional<Group> group = {},
               std::optional<Prefix> route = {}) const;
    /// Whether another component may have members of the group.
    bool is_wanted_beyond(DomainIndex domain, Group group) const;
    /// Whether the boundaries let a group cross, and the filters a route's sources.
    bool passes(DomainIndex from, DomainIndex to, Group group) const;
    bool passes(DomainIndex from, DomainIndex to, Prefix route) const;
    /// What a route of this domain counts for beside those of others.
    unsigned metric(DomainIndex domain, Prefix route, std::uint8_t inside) const;
    std::uint8_t ttl_threshold(DomainIndex from, DomainIndex to) const;

    Standing standing;
    /// A component has other routes or candidates, or may want other groups. Changes to a single
    /// group come by the multicast routing table.
    Signal<> changed;

private:
    const std::vector<DomainSettings>& settings_;
    std::map<DomainIndex, Component*> components_;
};

}  // namespace ramify::control
