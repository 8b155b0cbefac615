#pragma once

#include <map>
#include <ranges>
#include <vector>

#include "controlplane/core/link.hpp"

namespace ramify::control {

/// The sources that a link wants a group from (RFC 3376 section 3.2). The default wants none.
struct SourceFilter {
    bool exclude = false;
    std::vector<Address> sources;  ///< In rising order.

    bool empty() const { return !exclude && sources.empty(); }
    bool wants_any(Prefix senders) const;
    bool operator==(const SourceFilter&) const = default;
};

/// Which links have members of which groups. IGMP writes it, and the routing protocols read it.
class MemberTable {
public:
    struct Members {
        const Link* link = nullptr;
        SourceFilter filter;
    };
    using Table = std::map<std::pair<Group, LinkId>, Members>;

    /// An empty filter ends the membership. All of a link's must end before the link is removed.
    void set(const Link& link, Group group, SourceFilter filter);

    bool wants_any(const Link& link, Prefix senders, Group group) const;
    /// The links that have members of `group`.
    auto of(Group group) const {
        return std::ranges::subrange(table_.lower_bound({group, LinkId{0}}),
                                     table_.upper_bound({group, LinkId{~0U}})) |
               std::views::values;
    }
    const Table& all() const { return table_; }

    Signal<const Link&, Group, const SourceFilter&> changed;

private:
    Table table_;
};

}  // namespace ramify::control
