#pragma once

#include "controlplane/core/core.hpp"

namespace ramify::control::border {

/// Shows each domain's members in the others: the router joins their groups there, or where it
/// cannot tell which they are, all groups (RFC 2715, rule 6).
class Joins {
public:
    struct Joined {
        bool is_wildcard = false;
        std::set<Group> groups;  ///< A wild card would not reach other areas, or root controllers.
    };

    explicit Joins(Core& core) : core_(core) {}

    /// Returns how many groups it has looked at.
    std::size_t review(const std::set<DomainIndex>& domains);
    void review(Group group);

    /// By the domain that they are in. Only a border router has any.
    const std::map<DomainIndex, Joined>& joined() const { return joined_; }

private:
    bool any_beyond(DomainIndex domain, const auto& wants) const;
    bool is_wanted_beyond(DomainIndex domain, Group group) const;
    void set(DomainIndex domain, Group group, bool is_joined);

    Core& core_;
    std::set<DomainIndex> domains_;
    std::map<DomainIndex, Joined> joined_;
};

}  // namespace ramify::control::border
