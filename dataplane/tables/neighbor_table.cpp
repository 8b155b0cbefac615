#include "dataplane/tables/neighbor_table.hpp"

namespace ramify {

void NeighborTable::put(const Neighbor& neighbor, Claim claim, Instant now) {
    const auto [place, is_new] = records_.try_emplace(neighbor.key);
    if (is_new) {
        interfaces_.use(neighbor.key.interface);
    }
    if (is_new || place->second.mac != neighbor.mac) {
        resolved_.set(stored_key(neighbor.key), neighbor.mac, now);
    }
    place->second = {neighbor.mac, claim};
}

void NeighborTable::erase(const NeighborKey& key) {
    const Key stored = stored_key(key);
    resolved_.erase(stored);
    interfaces_.release(stored.interface);
    records_.erase(key);
}

const Claim* NeighborTable::claim_of(const NeighborKey& key) const {
    const auto found = records_.find(key);
    return found != records_.end() ? &found->second.claim : nullptr;
}

NeighborTable::Key NeighborTable::stored_key(const NeighborKey& key) const {
    return {interfaces_.find(key.interface)->state->id, key.address};
}

}  // namespace ramify
