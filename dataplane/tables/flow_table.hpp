#pragma once

#include <array>
#include <atomic>
#include <bit>
#include <cstring>

#include <nmmintrin.h>

#include "common/address.hpp"
#include "dataplane/tables/action.hpp"
#include "dataplane/tables/rcu.hpp"

namespace ramify {

/// A source and a group as they lie side by side in an IPv4 header. Never zero.
class FlowKey {
public:
    explicit FlowKey(Flow flow)
        : bits_(std::byteswap(std::uint64_t{flow.source.bits()} << 32U |
                              flow.group.address().bits())) {}

    /// `addresses` points at the source field of a multicast packet.
    static FlowKey from_wire(const std::uint8_t* addresses) {
        std::uint64_t bits = 0;
        std::memcpy(&bits, addresses, sizeof bits);
        return FlowKey(bits);
    }

    /// The key of (*,G). Its group has lost its top bit, so no packet's own key equals it.
    FlowKey any_source() const { return FlowKey(bits_ & 0xffff'ff7f'0000'0000); }

    /// For a packet's key only.
    Flow flow() const {
        const std::uint64_t host = std::byteswap(bits_);
        return {Address(static_cast<std::uint32_t>(host >> 32U)),
                Group(Address(static_cast<std::uint32_t>(host)))};
    }

    std::uint64_t bits() const { return bits_; }
    bool operator==(const FlowKey&) const = default;

private:
    explicit FlowKey(std::uint64_t bits) : bits_(bits) {}

    std::uint64_t bits_;
};

/// A hash whose collisions senders cannot compute: CRC alone is linear, so a secret multiplier
/// goes first.
class FlowHasher {
public:
    explicit FlowHasher(std::uint64_t seed) : multiplier_((seed * 0x9e37'79b9'7f4a'7c15) | 1U) {}

    std::uint32_t operator()(std::uint64_t bits) const {
        return static_cast<std::uint32_t>(_mm_crc32_u64(0, bits * multiplier_));
    }

private:
    std::uint64_t multiplier_;
};

/// The (S,G) and (*,G) routes: a hash table for one writer and readers that never wait or retry.
///
/// A bucket is one cache line with four keys and their actions, so nearly every hit reads just
/// that line. A key that finds its bucket full goes to the next, and each bucket counts the keys
/// that passed it. Entries therefore never move, and deleting leaves no tombstone.
class FlowTable {
public:
    /// Has room for `capacity` keys and `spare_slots` more that are erased and not yet reclaimed.
    FlowTable(std::size_t capacity, std::uint64_t seed, Rcu& rcu);

    static constexpr std::size_t spare_slots = 8192;
    static std::size_t bytes_needed(std::size_t capacity);

    struct alignas(64) Bucket {
        static constexpr unsigned slots = 4;

        std::array<std::atomic<std::uint64_t>, slots> keys;
        std::array<std::atomic<Action>, slots> actions;

        /// A bit for the slot that holds `key`, or 0.
        unsigned match(FlowKey key) const {
            const __m128i wanted = _mm_set1_epi64x(static_cast<long long>(key.bits()));
            const auto* pairs = reinterpret_cast<const __m128i*>(keys.data());
            const __m128 low = _mm_castsi128_ps(_mm_cmpeq_epi64(_mm_load_si128(pairs), wanted));
            const __m128 high =
                _mm_castsi128_ps(_mm_cmpeq_epi64(_mm_load_si128(pairs + 1), wanted));
            const int found = _mm_movemask_ps(_mm_shuffle_ps(low, high, _MM_SHUFFLE(2, 0, 2, 0)));
            std::atomic_thread_fence(std::memory_order_acquire);
            return static_cast<unsigned>(found);
        }

        /// The action of `key`, if it is in this bucket. If not, the next one is the place to look.
        Action find(FlowKey key) const {
            const unsigned found = match(key);
            if (found == 0) [[unlikely]] {
                __builtin_prefetch(this + 1);
                return {};
            }
            return actions[static_cast<unsigned>(std::countr_zero(found))].load(
                std::memory_order_acquire);
        }
    };

    /// Finds a key's own bucket. Copy it into a local to keep it in registers.
    struct Locator {
        FlowHasher hash;
        std::size_t mask;
        const Bucket* buckets;

        std::size_t index(FlowKey key) const { return hash(key.bits()) & mask; }
        const Bucket* prefetch(FlowKey key) const {
            const Bucket* bucket = buckets + index(key);
            __builtin_prefetch(bucket);
            return bucket;
        }
    };

    const Locator& locator() const { return locator_; }
    Action find(FlowKey key) const;

    /// Adds the key or replaces its action.
    void set(FlowKey key, Action action);
    void erase(FlowKey key);

private:
    struct Place {
        std::size_t bucket;
        unsigned slot;
    };

    std::optional<Place> locate(FlowKey key) const;
    std::size_t after(std::size_t bucket) const { return (bucket + 1) & locator_.mask; }

    PageArray<Bucket> buckets_;
    PageArray<std::atomic<std::uint32_t>> passed_;
    Locator locator_;
    Rcu& rcu_;
};

}  // namespace ramify
