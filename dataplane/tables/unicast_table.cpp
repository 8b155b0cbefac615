#include "dataplane/tables/unicast_table.hpp"

#include <algorithm>

namespace ramify {
namespace {

/// Beyond the limit, so that a full table need not wait for the workers at each change.
constexpr std::size_t id_capacity = limits::unicast_routes + 1024;

}  // namespace

UnicastTable::UnicastTable(InterfaceTable& interfaces, FlowHasher hash, Rcu& rcu)
    : trie_(limits::unicast_routes, rcu),
      by_id_(id_capacity, Access::sparse),
      hash_(hash),
      ids_(id_capacity, rcu),
      interfaces_(interfaces),
      rcu_(rcu) {}

UnicastTable::Replaced UnicastTable::put(const UnicastRoute& route, Claim claim) {
    const auto [place, is_new] = records_.try_emplace(route.prefix);
    const Record previous = std::exchange(place->second, {acquire(route), claim});
    const bool changed = is_new || previous.treatment != place->second.treatment;
    if (changed) {
        trie_.set(route.prefix, place->second.treatment);
    }
    if (!is_new) {
        release(previous.treatment);
    }
    return {changed, is_new ? claim.owner : previous.claim.owner};
}

void UnicastTable::erase(Prefix prefix) {
    trie_.erase(prefix);
    release(records_.at(prefix).treatment);
    records_.erase(prefix);
}

const Claim* UnicastTable::claim_of(Prefix prefix) const {
    const auto found = records_.find(prefix);
    return found != records_.end() ? &found->second.claim : nullptr;
}

UnicastRoute UnicastTable::route(Prefix prefix) const {
    const Treatment& treatment = *by_id_[records_.at(prefix).treatment];
    UnicastRoute route{prefix, treatment.action};
    for (const StoredHop hop : treatment.hops) {
        route.next_hops.push_back(
            {interfaces_.at(hop.interface).entry.name,
             hop.gateway != Address() ? std::optional(hop.gateway) : std::nullopt});
    }
    return route;
}

bool UnicastTable::uses(const Record& record, InterfaceId interface) const {
    return std::ranges::count(by_id_[record.treatment].load()->hops, interface,
                              &StoredHop::interface) != 0;
}

PrefixTrie::Value UnicastTable::acquire(const UnicastRoute& route) {
    Treatment wanted{route.action};
    for (const NextHop& hop : route.next_hops) {
        wanted.hops.push_back({interfaces_.use(hop.interface), hop.gateway.value_or(Address())});
    }
    auto& [treatment, use] = *treatments_.try_emplace(std::move(wanted)).first;
    if (use.routes++ == 0) {
        use.id = ids_.take();
        by_id_[use.id] = &treatment;
    }
    return use.id;
}

void UnicastTable::release(PrefixTrie::Value id) {
    const auto place = treatments_.find(*by_id_[id]);
    for (const StoredHop hop : place->first.hops) {
        interfaces_.release(hop.interface);
    }
    if (--place->second.routes == 0) {
        rcu_.retire([kept_for_readers = treatments_.extract(place)] {});
        ids_.retire(id);
    }
}

}  // namespace ramify
