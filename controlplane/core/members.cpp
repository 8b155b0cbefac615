#include "controlplane/core/members.hpp"

#include <algorithm>

namespace ramify::control {

bool SourceFilter::wants_any(Prefix senders) const {
    const auto first = std::ranges::lower_bound(sources, senders.address());
    const bool is_listed = first != sources.end() && senders.contains(*first);
    return exclude ? !(is_listed && senders.is_single()) : is_listed;
}

void MemberTable::set(const Link& link, Group group, SourceFilter filter,
                      std::vector<Address> reporters) {
    const Table::key_type key{group, link.id};
    const auto found = table_.find(key);
    if (found == table_.end()
            ? filter.empty()
            : found->second.filter == filter && this->reporters(link, group) == reporters) {
        return;
    }
    if (filter.empty() || reporters.empty()) {
        reporters_.erase(key);
    } else {
        reporters_[key] = std::move(reporters);
    }
    if (filter.empty()) {
        table_.erase(found);
        changed(link, group, filter);
    } else {
        Members& members = table_[key] = {&link, std::move(filter)};
        changed(link, group, members.filter);
    }
}

const std::vector<Address>& MemberTable::reporters(const Link& link, Group group) const {
    static const std::vector<Address> nobody;
    const auto found = reporters_.find({group, link.id});
    return found != reporters_.end() ? found->second : nobody;
}

void MemberTable::set_outranked(const Link& link, bool outranked) {
    if (outranked ? outranked_.insert(link.id).second : outranked_.erase(link.id) != 0) {
        rank_changed(link);
    }
}

bool MemberTable::wants_any(const Link& link, Prefix senders, Group group) const {
    const auto found = table_.find({group, link.id});
    return found != table_.end() && found->second.filter.wants_any(senders);
}

}  // namespace ramify::control
