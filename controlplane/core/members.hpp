#pragma once

#include <map>
#include <ranges>
#include <set>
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
    /// The filter and the reporters change in one step, so nobody judges one by the other's past.
    void set(const Link& link, Group group, SourceFilter filter,
             std::vector<Address> reporters = {});
    /// The hosts that have asked for it, in rising order; on links of a gateway only. The router's
    /// own address stands for a static group.
    const std::vector<Address>& reporters(const Link& link, Group group) const;

    bool has(const Link& link, Group group) const { return table_.contains({group, link.id}); }
    bool wants_any(const Link& link, Prefix senders, Group group) const;
    /// The links that have members of `group`.
    auto of(Group group) const {
        return std::ranges::subrange(table_.lower_bound({group, LinkId{0}}),
                                     table_.upper_bound({group, LinkId{~0U}})) |
               std::views::values;
    }
    const Table& all() const { return table_; }

    /// Whether another router has won the link's querier election. It must be false again before
    /// the link is removed.
    void set_outranked(const Link& link, bool outranked);
    bool is_outranked(const Link& link) const { return outranked_.contains(link.id); }

    Signal<const Link&, Group, const SourceFilter&> changed;
    Signal<const Link&> rank_changed;

private:
    Table table_;
    std::map<Table::key_type, std::vector<Address>> reporters_;  ///< None is empty.
    std::set<LinkId> outranked_;
};

}  // namespace ramify::control
