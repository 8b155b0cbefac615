#include "dataplane/tables/station_table.hpp"

namespace ramify {

/// With two stations a bucket at most, one in twenty buckets is full, and no search gets long.
StationTable::StationTable(std::size_t capacity, FlowHasher hash)
    : buckets_(std::bit_ceil(std::max((capacity + 1) / 2, longest_search)), Access::sparse),
      last_(static_cast<std::uint32_t>(buckets_.size() - 1)),
      hash_(hash),
      capacity_(capacity) {}

bool StationTable::add(WireMac mac, Home home, PortNumber port, Tenths now) {
    std::size_t before = size();
    do {
        if (before >= capacity_) {
            return false;
        }
    } while (!size_.compare_exchange_weak(before, before + 1));

    for (std::size_t step = 0; step < longest_search; ++step) {
        Bucket& bucket = buckets_[(index_of(home) + step) & last_];
        for (std::size_t slot = 0; slot < slots; ++slot) {
            if (bucket.words[slot].load() != 0) {
                continue;
            }
            // First, so that the station never looks old. A rival for the slot means the same time.
            bucket.heard[slot].store(now.count());
            if (std::uint64_t free = 0;
                bucket.words[slot].compare_exchange_strong(free, word_of(mac, port))) {
                // Of two workers that add one station at once, at least one sees both copies.
                remove_copies(mac, 1);
                return true;
            }
        }
        ++bucket.passed;
    }
    release(home, longest_search);
    return false;
}

bool StationTable::remove(std::size_t index, std::size_t slot, std::uint64_t word) {
    const Home home = home_of(mac_in(word));
    if (!buckets_[index].words[slot].compare_exchange_strong(word, 0)) {
        return false;
    }
    release(home, (index - index_of(home)) & last_);
    return true;
}

/// Keeps the first few, which are those that a search finds.
void StationTable::remove_copies(WireMac mac, std::size_t kept) {
    std::size_t seen = 0;
    const std::size_t home = index_of(home_of(mac));
    for (std::size_t step = 0; step < longest_search; ++step) {
        const std::size_t index = (home + step) & last_;
        for (std::size_t slot = 0; slot < slots; ++slot) {
            std::uint64_t word = buckets_[index].words[slot].load();
            if (mac_in(word) != mac || ++seen <= kept) {
                continue;
            }
            while (mac_in(word) == mac && !remove(index, slot, word)) {  // It has just moved.
                word = buckets_[index].words[slot].load();
            }
        }
        if (buckets_[index].passed.load() == 0) {
            return;
        }
    }
}

/// Gives back the room of a station that lay `steps` buckets from its home.
void StationTable::release(Home home, std::size_t steps) {
    for (std::size_t step = 0; step < steps; ++step) {
        --buckets_[(index_of(home) + step) & last_].passed;
    }
    --size_;
}

}  // namespace ramify
