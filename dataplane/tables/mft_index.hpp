#pragma once

#include <nmmintrin.h>

#include "dataplane/tables/mft_row.hpp"
#include "drivers/memory.hpp"

namespace ramify {

/// Finds MFT rows: a hash table for one writer and readers that never wait or retry.
///
/// A bucket is one cache line with six rows and a 16-bit tag of each key, so a packet that has no
/// entry reads just that line. Full buckets overflow as FlowTable's do. The key itself is in the
/// row, so a slot can be used again at once.
class MftIndex {
public:
    MftIndex(std::size_t capacity, std::uint64_t seed);

    static std::size_t bytes_needed(std::size_t capacity);

    struct alignas(64) Bucket {
        static constexpr unsigned slots = 6;

        std::array<std::atomic<std::uint16_t>, slots> tags;  ///< 0 for a free slot.
        std::atomic<std::uint32_t> passed;  ///< How many keys found it full, and lie further on.
        std::array<std::atomic<const MftRow*>, slots> rows;

        /// Bit 2n is set if slot n has `tag`.
        unsigned match(std::uint16_t tag) const {
            const __m128i all = _mm_load_si128(reinterpret_cast<const __m128i*>(this));
            const int found =
                _mm_movemask_epi8(_mm_cmpeq_epi16(all, _mm_set1_epi16(static_cast<short>(tag))));
            std::atomic_thread_fence(std::memory_order_acquire);
            return static_cast<unsigned>(found) & 0x555U;
        }

        /// The row of the lowest match, or null if that has just been erased.
        const MftRow* first_of(unsigned matches) const {
            return rows[static_cast<unsigned>(std::countr_zero(matches)) / 2].load(
                std::memory_order_acquire);
        }
    };

    struct Home {
        const Bucket* bucket;
        std::uint16_t tag;
    };

    /// Finds a key's own bucket. Copy it into a local to keep it in registers.
    struct Locator {
        /// Secret, so that senders cannot compute collisions.
        std::uint64_t port_multiplier;
        std::uint64_t multiplier;
        std::size_t mask;
        const Bucket* buckets;

        Home operator()(WireKey key) const {
            const std::uint64_t mixed =
                (key.addresses + (key.ports * port_multiplier)) * multiplier;
            return {buckets + (_mm_crc32_u64(0, mixed) & mask),
                    static_cast<std::uint16_t>(mixed >> 48U | 1U)};
        }
    };

    const Locator& locator() const { return locator_; }
    const MftRow* find(WireKey key) const { return locate(key).row; }

    /// Adds the row, or puts it in the place of the one with its key.
    void set(const MftRow& row);
    /// For a key that is there.
    void erase(WireKey key);

private:
    struct Place {
        const MftRow* row = nullptr;
        std::size_t bucket = 0;
        unsigned slot = 0;
    };

    Place locate(WireKey key) const;
    std::size_t home_of(WireKey key) const { return locator_(key).bucket - locator_.buckets; }
    std::size_t after(std::size_t bucket) const { return (bucket + 1) & locator_.mask; }

    PageArray<Bucket> buckets_;
    Locator locator_;
};

}  // namespace ramify
