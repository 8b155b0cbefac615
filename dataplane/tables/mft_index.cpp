#include "dataplane/tables/mft_index.hpp"

#include <random>

namespace ramify {
namespace {

/// Enough that at most half of the slots are in use.
std::size_t mft_buckets(std::size_t capacity) {
    return std::bit_ceil((capacity * 2 / MftIndex::Bucket::slots) + 1);
}

}  // namespace

MftIndex::MftIndex(std::size_t capacity, std::uint64_t seed)
    : buckets_(mft_buckets(capacity), Access::random) {
    std::mt19937_64 random(seed);
    locator_ = {random() | 1U, random() | 1U, buckets_.size() - 1, &buckets_[0]};
}

std::size_t MftIndex::bytes_needed(std::size_t capacity) {
    return mft_buckets(capacity) * sizeof(Bucket);
}

MftIndex::Place MftIndex::locate(WireKey key) const {
    const std::uint16_t tag = locator_(key).tag;
    std::size_t index = home_of(key);
    for (std::size_t tried = 0; tried < buckets_.size(); ++tried, index = after(index)) {
        const Bucket& bucket = buckets_[index];
        for (unsigned matches = bucket.match(tag); matches != 0; matches &= matches - 1) {
            if (const MftRow* row = bucket.first_of(matches); row != nullptr && row->has(key)) {
                return {row, index, static_cast<unsigned>(std::countr_zero(matches)) / 2};
            }
        }
        if (bucket.passed.load(std::memory_order_relaxed) == 0) {
            break;
        }
    }
    return {};
}

void MftIndex::set(const MftRow& row) {
    const WireKey key{row.addresses, row.ports};
    if (const Place place = locate(key); place.row != nullptr) {
        buckets_[place.bucket].rows[place.slot].store(&row, std::memory_order_release);
        return;
    }
    for (std::size_t index = home_of(key);; index = after(index)) {
        Bucket& bucket = buckets_[index];
        if (const unsigned free = bucket.match(0)) {
            const unsigned slot = std::countr_zero(free) / 2;
            bucket.rows[slot].store(&row, std::memory_order_release);
            bucket.tags[slot].store(locator_(key).tag, std::memory_order_release);
            return;
        }
        ++bucket.passed;
    }
}

void MftIndex::erase(WireKey key) {
    const Place place = locate(key);
    buckets_[place.bucket].tags[place.slot].store(0, std::memory_order_release);
    buckets_[place.bucket].rows[place.slot].store(nullptr, std::memory_order_release);
    for (std::size_t index = home_of(key); index != place.bucket; index = after(index)) {
        --buckets_[index].passed;
    }
}

}  // namespace ramify
