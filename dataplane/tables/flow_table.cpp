#include "dataplane/tables/flow_table.hpp"

#include <algorithm>

namespace ramify {
namespace {

/// Enough that at most half of the slots are in use.
std::size_t bucket_count(std::size_t capacity) {
    return std::bit_ceil(std::max(capacity, FlowTable::spare_slots) * 2 / FlowTable::Bucket::slots);
}

}  // namespace

FlowTable::FlowTable(std::size_t capacity, std::uint64_t seed, Rcu& rcu)
    : buckets_(bucket_count(capacity), Access::random),
      passed_(buckets_.size(), Access::random),
      locator_{FlowHasher(seed), buckets_.size() - 1, &buckets_[0]},
      rcu_(rcu) {}

std::size_t FlowTable::bytes_needed(std::size_t capacity) {
    return bucket_count(capacity) * (sizeof(Bucket) + sizeof(std::uint32_t));
}

std::optional<FlowTable::Place> FlowTable::locate(FlowKey key) const {
    std::size_t bucket = locator_.index(key);
    for (std::size_t tried = 0; tried < buckets_.size(); ++tried, bucket = after(bucket)) {
        if (const unsigned found = buckets_[bucket].match(key)) {
            return Place{bucket, static_cast<unsigned>(std::countr_zero(found))};
        }
        // The second bucket is likelier to be in the cache than the first one's count.
        if (tried != 0 && passed_[bucket].load(std::memory_order_relaxed) == 0) {
            break;
        }
    }
    return std::nullopt;
}

Action FlowTable::find(FlowKey key) const {
    const auto place = locate(key);
    return place ? buckets_[place->bucket].actions[place->slot].load(std::memory_order_acquire)
                 : Action{};
}

void FlowTable::set(FlowKey key, Action action) {
    if (const auto place = locate(key)) {
        buckets_[place->bucket].actions[place->slot].store(action, std::memory_order_release);
        return;
    }
    for (std::size_t index = locator_.index(key);; index = after(index)) {
        Bucket& bucket = buckets_[index];
        for (unsigned slot = 0; slot < Bucket::slots; ++slot) {
            if (!bucket.actions[slot].load(std::memory_order_relaxed)) {
                bucket.actions[slot].store(action, std::memory_order_release);
                bucket.keys[slot].store(key.bits(), std::memory_order_release);
                return;
            }
        }
        ++passed_[index];
    }
}

void FlowTable::erase(FlowKey key) {
    const auto place = locate(key);
    if (!place) {
        return;
    }
    buckets_[place->bucket].keys[place->slot].store(0, std::memory_order_release);
    for (std::size_t index = locator_.index(key); index != place->bucket; index = after(index)) {
        --passed_[index];
    }
    // A reader that has just matched the key still reads the action, so the slot stays taken.
    rcu_.retire([action = &buckets_[place->bucket].actions[place->slot]] {
        action->store(Action{}, std::memory_order_relaxed);
    });
}

}  // namespace ramify
