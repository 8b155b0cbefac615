#include "dataplane/tables/neighbor_table.hpp"

namespace ramify {

void NeighborTable::put(const Neighbor& neighbor, Claim claim, Instant now) {
    const auto [place, is_new] = records_.try_emplace(neighbor.key);
    if (is_new) {
        interfaces_.use(neighbor.key.interface);
    }
    if (is_new || place->second.mac != neighbor.mac) {
        const Key key = stored_key(neighbor.key);
        resolved_.set(key, neighbor.mac, is_new ? take_id(key) : find(key)->id(), now);
        ++paths_.neighbors;
    }
    place->second = {neighbor.mac, claim};
}

void NeighborTable::erase(const NeighborKey& key) {
    const Key stored = stored_key(key);
    if (const NeighborId id = find(stored)->id(); id != NeighborId{}) {
        spent_ids_.push_back(id);
    }
    resolved_.erase(stored);
    ++paths_.neighbors;
    interfaces_.release(stored.interface);
    records_.erase(key);
}

const Claim* NeighborTable::claim_of(const NeighborKey& key) const {
    const auto found = records_.find(key);
    return found != records_.end() ? &found->second.claim : nullptr;
}

/// Spent ids come back all at once, since that has every MFT row resolved again.
NeighborId NeighborTable::take_id(Key key) {
    if (next_id_ < id_end) {
        free_ids_.push_back(static_cast<NeighborId>(next_id_++));
    } else if (free_ids_.empty() && !spent_ids_.empty()) {
        ++paths_.routes;
        rcu_.synchronize();
        std::swap(free_ids_, spent_ids_);
    }
    if (free_ids_.empty()) {
        return {};
    }
    const NeighborId id = free_ids_.back();
    free_ids_.pop_back();
    keys_[index_of(id)] = key;
    return id;
}

NeighborTable::Key NeighborTable::stored_key(const NeighborKey& key) const {
    return {interfaces_.find(key.interface)->state->id, key.address};
}

}  // namespace ramify
